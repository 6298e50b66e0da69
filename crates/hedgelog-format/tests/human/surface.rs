use hedgelog_format::internal::detect_surface;

use crate::support::in_child;

#[test]
#[cfg(unix)]
fn the_environment_decides_unless_the_program_does() {
    let describe = || {
        let is_set = |name| std::env::var_os(name).is_some();
        let forced = std::env::var("FORCED").ok().map(|forced| forced == "on");
        let surface = detect_surface(!is_set("PIPE"), Some(80), forced);
        let characters = if surface.is_ascii() { "ascii" } else { "unicode" };
        format!("{:?} {characters} {}", surface.colors(), surface.width().unwrap_or(0))
    };
    let cases = [
        ("TERM=xterm", "Ansi16 unicode 80"),
        ("TERM=tmux-256color LANG=en_GB.UTF-8", "Ansi256 unicode 80"),
        ("TERM=xterm COLORTERM=truecolor", "Rgb unicode 80"),
        ("TERM=dumb", "None ascii 0"),
        ("NO_COLOR=1", "None unicode 80"),
        ("NO_COLOR=", "Ansi16 unicode 80"),
        ("CLICOLOR=0", "None unicode 80"),
        ("NO_COLOR=1 CLICOLOR_FORCE=1", "None unicode 80"),
        ("NO_COLOR=1 FORCED=on", "Ansi16 unicode 80"),
        ("CLICOLOR_FORCE=1 FORCED=off", "None unicode 80"),
        ("PIPE=1 COLORTERM=truecolor LANG=C", "None unicode 0"),
        ("PIPE=1 CLICOLOR_FORCE=1", "Ansi16 unicode 0"),
        ("PIPE=1 CLICOLOR_FORCE=0", "None unicode 0"),
        ("LC_ALL=C LANG=C.utf8", "Ansi16 ascii 80"),
        ("LANG=de_DE.ISO-8859-1", "Ansi16 ascii 80"),
    ];
    for (environment, expected) in cases {
        let variables: Vec<_> =
            environment.split(' ').filter_map(|pair| pair.split_once('=')).collect();
        let test = "surface::the_environment_decides_unless_the_program_does";
        assert_eq!(in_child(test, &variables, describe), expected, "{environment}");
    }
}
