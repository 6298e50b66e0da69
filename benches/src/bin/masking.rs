//! What masking costs: at start-up, with many secrets or patterns, on near-matches, on a find, and as a layer.

use std::hint::black_box;
use std::io;
use std::time::Instant;

use hedgelog::mask::{MaskLayer, Masker};
use hedgelog::{Output, format::Json};
use hedgelog_benches::timing::{Contender, logging, race};
use hedgelog_benches::{require_secrets, secrets, workloads};
use tracing::{Dispatch, info};
use tracing_subscriber::prelude::*;
use tracing_subscriber::{fmt, registry};

/// With and without literal starts, anchors and word boundaries.
const PATTERNS: [&str; 10] = [
    r"TKT-[0-9]{8}",
    r"\b\d{3}-\d{2}-\d{4}\b",
    r"(?i)\bord-\d{6}\b",
    r"PIN (?<secret>\S+)",
    r"acct_[a-z0-9]{16}",
    r"\b[A-Z]{2}\d{2}[A-Z0-9]{18}\b",
    r"^EMP\d{6}$",
    r"lic-[A-F0-9]{8}-[A-F0-9]{8}",
    r"MRN:\s*\d{7}",
    r"\+1-\d{3}-\d{3}-\d{4}",
];

fn main() -> io::Result<()> {
    require_secrets()?;
    let (before, start) = (resident_kib(), Instant::now());
    let masker = Masker::from_env();
    black_box(masker.mask("the first use builds the index"));
    println!("start-up with 20 secrets: {:.2?}", start.elapsed());
    if let Some((before, after)) = before.zip(resident_kib()) {
        println!("memory with 20 secrets: {} KiB", after.saturating_sub(before));
    }

    let many = Masker::from_env();
    for (index, (_, value)) in secrets().cycle().take(980).enumerate() {
        let stride = 2 * (index / 20) + 3;
        let mixed = (0..32).map(|at| char::from(value.as_bytes()[(at * stride + index) % 31]));
        many.add_secret("MORE", mixed.collect::<String>());
    }
    println!("\n1,000 secrets against 20");
    for workload in workloads::ALL {
        compare(
            workload.name,
            [&masker, &many].map(|masker| logging(|| hedgelog(masker), workload.run)),
        );
    }

    let (_, secret) = secrets().next().expect("there are twenty");
    let with_patterns =
        PATTERNS.iter().fold(Masker::builder(), |builder, regex| builder.pattern("own", regex));
    let with_patterns = with_patterns.build().map_err(io::Error::other)?;
    println!("\nten patterns against none");
    for workload in workloads::ALL {
        compare(
            workload.name,
            [&masker, &with_patterns].map(|masker| logging(|| hedgelog(masker), workload.run)),
        );
    }

    println!("\n1 MiB of near-matches against 100 KiB");
    for (name, unit) in [("secret", &secret[..19]), ("prefix", " ghp_a1"), ("pair", "token: the ")]
    {
        compare(
            name,
            [100 << 10, 1 << 20].map(|bytes| masking(&masker, unit.repeat(bytes / unit.len()))),
        );
    }

    println!("\na record that holds a secret against a clean one");
    let log = |word: &str| {
        let word = word.to_owned();
        logging(|| hedgelog(&masker), move |times| (0..times).for_each(|_| info!("refused {word}")))
    };
    compare("message", [log("0123456789abcdef0123456789abcdef"), log(&secret)]);

    println!("\nMaskLayer round the stock JSON layer against that layer alone");
    for workload in workloads::ALL {
        let stock = || fmt::layer().json().with_writer(io::sink);
        let alone = logging(|| registry().with(stock()).into(), workload.run);
        let wrapped = || registry().with(MaskLayer::new(masker.clone(), stock())).into();
        compare(workload.name, [alone, logging(wrapped, workload.run)]);
    }
    Ok(())
}

fn hedgelog(masker: &Masker) -> Dispatch {
    let output = Output::writer(io::sink).format(Json::new());
    let built = hedgelog::builder().masker(masker.clone()).output(output).build();
    let (layer, _guard) = built.expect("the set-up is valid");
    registry().with(layer).into()
}

/// Masks a long text, at most twice a turn.
fn masking(masker: &Masker, text: String) -> Contender<'_> {
    Box::new(move |times| {
        let (start, runs) = (Instant::now(), times.min(2));
        (0..runs).for_each(|_| drop(black_box(masker.mask(&text))));
        start.elapsed().mul_f64(times as f64 / runs as f64)
    })
}

fn compare(name: &str, contenders: [Contender<'_>; 2]) {
    let times = race(&contenders);
    let ratio = times[1] / times[0];
    println!("  {name:<8} {:>10.0} ns against {:>10.0} ns  {ratio:>5.2}x", times[1], times[0]);
}

/// The memory that the process has written to, where the system tells.
fn resident_kib() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:"))?;
    line.split_whitespace().next()?.parse().ok()
}
