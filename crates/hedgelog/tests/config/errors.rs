//! What a faulty file is told.

use hedgelog::Config;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::sample::SAMPLE;
use crate::support::{Dir, error};

#[test]
fn an_error_names_its_line_and_key() {
    assert_eq!(
        error("[[output]]\nto = 'stderr'\n\n[[output]]\nto = 'file'\npath = 'a'\nmax_sise = '1MB'"),
        "config, line 7, key `output[2].max_sise`: unknown key; did you mean `max_size`?"
    );
}

#[test]
fn each_sort_of_fault_has_its_cause() {
    let file = |rest: &str| format!("[[output]]\nto = 'file'\npath = 'a'\n{rest}");
    for (config, cause) in [
        ("Level = 'info'".into(), "did you mean `level`?"),
        ("[[outputs]]".into(), "did you mean `output`?"),
        ("zebra = 1".into(), "the keys here are version, profile, kinds, level"),
        ("level = debug".into(), "line 1, column 9: not valid TOML"),
        ("level = 'a'\nlevel = 'b'".into(), "line 2, column 1: not valid TOML: duplicate key"),
        ("version = 2\nzebra = 1".into(), "reads version 1"),
        (
            "level = 'info,db=debgu'".into(),
            "key `level`: unknown level (did you mean `debug`?) at column 9",
        ),
        ("filter = ['a = 1',\n 'b >']".into(), "line 2, key `filter[2]`: expected a number"),
        ("fields = 3".into(), "expected a table, found a number"),
        ("fields.a = '${'".into(), "expected `${NAME}`"),
        ("span_close = 'maybe'".into(), "expected true or false"),
        ("reload = 5".into(), "a time such as"),
        ("limits.depth = 500".into(), "the most is 128"),
        ("kinds.a.level = 300".into(), "from 0 to 254"),
        ("throttle.rate_limit = { records = 5 }".into(), "the key `per` is missing"),
        ("throttle.sample.one_in = 0".into(), "above 0"),
        ("enrich.process.hots = false".into(), "did you mean `host`?"),
        ("mask.names = ['a']".into(), "did you mean `secret_names`?"),
        ("[mask.patterns]\na = 'a'\nb = '('".into(), "line 3, key `mask.patterns.b`"),
        ("mask.env_files = 'no such file'".into(), "key `mask.env_files`"),
        ("[profile.a]\nlevle = 1".into(), "line 2, key `profile.a.levle`"),
        ("[profile.a.profile.b]".into(), "cannot have profiles"),
        ("[[output]]\nlevel = 'info'".into(), "line 1, key `output[1]`: the key `to` is missing"),
        ("[[output]]\nto = 'fiel'".into(), "did you mean `file`?"),
        (
            "[[output]]\nto = 'file'\npth = 'a'".into(),
            "line 3, key `output[1].pth`: unknown key; did you mean `path`?",
        ),
        ("[[output]]\nto = 'stderr'\nkeep = 1".into(), "key `output[1].keep`: unknown key"),
        ("[[output]]\nto = 'stderr'\noverflow = 'drop'".into(), "needs `background = true`"),
        ("[[output]]\nto = 'file'\npath = \"C:\\new\"".into(), "single quotes"),
        (file("max_size = '10 parsecs'"), "expected a size"),
        (file("max_size = '1,5 MB'"), "expected a size"),
        (file("max_size = '99999999999 TB'"), "too large"),
        (file("max_age = 7"), "with its unit"),
        (file("keep = -1"), "a whole number"),
        (file("mode = 600"), "text such as \"600\""),
        (file("time_zone = 'Mars/Olympus'"), "key `output[1].time_zone`"),
        (file("format = 'jsno'"), "unknown format `jsno`"),
        (file("format = 'template'"), "the key `template` is missing"),
        (file("template = '{mesage}'"), "key `output[1].template`"),
        (file("pretty.dat = true"), "did you mean `date`?"),
        (
            file("name = 'x'\n") + &file("name = 'x'"),
            "line 8, key `output[2].name`: another output",
        ),
        (file("name = 'audit'\n[scopes.db]\noutputs = ['audti']"), "did you mean `audit`?"),
    ] {
        let error = error(&config);
        assert!(error.contains(cause), "{config:?} gave: {error}");
    }
}

#[test]
fn another_profile_may_need_what_this_machine_lacks() {
    let config = "[profile.prod]\nfields.a = '${NOT_SET_HERE}'\n[profile.ci]\nmask.secret_paths = 'no such file'";
    assert_eq!(config.parse::<Config>().unwrap().profiles().count(), 2);
    assert!(Config::load_profile(Dir::with(config).path("log.toml"), "prod").is_err());
}

#[test]
fn no_error_holds_a_secret_of_the_file() {
    let secret = ["correct", "Horse9battery"].concat();
    for config in [
        "mask.secrets.a = 'S' x",
        "mask.secrets.a = S",
        "mask.secrets.a = \"S\\q\"",
        "mask.secrets = 'S'",
        "mask.secrets.a = 'S'\nspan_level = 'S'",
        "mask.secrets.a = 'S'\nS = 1",
        "mask.patterns.a = 'S('",
        "filter = 'password = S or'",
        "output = { to = 'http', url = 'me:S@127.0.0.1' }",
        "output = { to = 'http', url = 'http://127.0.0.1', headers = 'Authorization: S' }",
    ] {
        let error = error(&config.replace('S', &secret));
        assert!(!error.contains(&secret[4..16]), "{error}");
    }
    let config: Config = format!("mask.secrets.a = '{secret}'").parse().unwrap();
    assert!(!format!("{config:?}").contains(&secret));
}

#[test]
fn sizes_and_nesting_past_the_limits_are_refused() {
    let nested = |depth| format!("fields.a = {}{}", "[".repeat(depth), "]".repeat(depth));
    assert!(nested(15).parse::<Config>().is_ok());
    let dotted = |depth| ["a"; 100_000][..depth].join(".");
    let both = format!("a = {}1{}", format!("{{{} = ", dotted(70)).repeat(70), "}".repeat(70));
    for config in [nested(16), nested(100_000), format!("[{}]", dotted(100_000)), both] {
        assert!(error(&config).contains("nested more than 16 deep"), "{}", error(&config));
    }
    assert!(error(&"#".repeat((1 << 20) + 1)).contains("limit of 1 MiB"));
    assert!(error(&"[[output]]\nto = 'stderr'\n".repeat(65)).contains("more than 64 outputs"));
    let profiles: String = (0..33).map(|number| format!("[profile.p{number}]\n")).collect();
    assert!(error(&profiles).contains("more than 32 profiles"));
    assert!(error(&format!("{} = 1", "k".repeat(100_000))).len() < 1100);
    #[cfg(unix)]
    assert!(Config::load("/dev/zero").unwrap_err().to_string().contains("limit of 1 MiB"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_file_is_read_or_refused_with_its_line(
        line in 0..SAMPLE.lines().count(),
        value in r#"-?[0-9]{1,20}|nan|true|\[\]|\{\}|\[\[1\]\]|1979-05-27|'[${}:a-c0-9 é.%-]{0,8}'"#,
    ) {
        let mut lines: Vec<String> = SAMPLE.lines().map(str::to_owned).collect();
        lines[line] = format!("{}= {value}", lines[line].split('=').next().unwrap());
        if let Err(error) = lines.join("\n").parse::<Config>() {
            prop_assert!(error.to_string().starts_with("config, line "), "{error}");
        }
    }
}
