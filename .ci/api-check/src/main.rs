//! `api-check RELEASE CHECKOUT [--added]` fails if the checkout breaks the release's public API,
//! exposes a third party's types, or has an item that the crate `hedgelog` does not re-export.

mod workspace;

use std::collections::BTreeSet;
use std::env;

use anyhow::{Result, bail, ensure};

use crate::workspace::{Item, Workspace};

/// The crates whose types may stand in any signature, beside our own.
const ALLOWED: [&str; 9] = [
    "std",
    "core",
    "alloc",
    "serde",
    "serde_core",
    "serde_json",
    "tracing",
    "tracing_core",
    "tracing_subscriber",
];

/// Those that may stand in the signatures of `hedgelog-web` too.
const ALLOWED_FOR_WEB: [&str; 5] = ["bytes", "http", "http_body", "tower_layer", "tower_service"];

/// Auto traits that are unstable, or follow from private fields too easily to be promised.
const UNPROMISED: [&str; 5] = ["Freeze", "Unpin", "UnsafeUnpin", "UnwindSafe", "RefUnwindSafe"];

fn main() -> Result<()> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let (release, checkout, lists_added) = match &arguments[..] {
        [release, checkout] => (release, checkout, false),
        [release, checkout, flag] if flag == "--added" => (release, checkout, true),
        _ => bail!("usage: .ci/api [--added]"),
    };
    let (release, checkout) =
        (Workspace::open(release.as_ref())?, Workspace::open(checkout.as_ref())?);

    let mut faults = BTreeSet::new();
    faults.extend(
        release.features().difference(&checkout.features()).map(|line| format!("removed: {line}")),
    );
    for features in ["--no-default-features", "--all-features"] {
        let (old, new) = (release.items(features)?, checkout.items(features)?);
        let (old_lines, new_lines) = (lines(&old), lines(&new));
        faults.extend(
            old_lines.difference(&new_lines).map(|line| format!("removed or changed: {line}")),
        );
        for Item { line, binding_parent, .. } in
            new.iter().filter(|item| !old_lines.contains(&*item.line))
        {
            if binding_parent.as_deref().is_some_and(|parent| old_lines.contains(parent)) {
                faults
                    .insert(format!("added to an item that users implement or spell out: {line}"));
            }
        }
        if features == "--all-features" {
            let promised = new.iter().filter(|item| new_lines.contains(&*item.line));
            faults.extend(promised.filter_map(third_party_type));
            faults.extend(missing_from_facade(&new_lines));
            if lists_added {
                new_lines.difference(&old_lines).for_each(|line| println!("added: {line}"));
            }
        }
    }
    faults.iter().for_each(|fault| println!("{fault}"));
    ensure!(faults.is_empty(), "the public API has {} faults", faults.len());
    Ok(())
}

fn lines(items: &[Item]) -> BTreeSet<&str> {
    let is_promised = |line: &&str| {
        !line.contains(" !core::")
            && !UNPROMISED.iter().any(|name| line.contains(&format!("::{name} for ")))
    };
    items.iter().map(|item| item.line.as_str()).filter(is_promised).collect()
}

fn third_party_type(Item { line, crates, .. }: &Item) -> Option<String> {
    let is_allowed = |name: &str| {
        name.starts_with("hedgelog")
            || ALLOWED.contains(&name)
            || (crates.contains("hedgelog_web") && ALLOWED_FOR_WEB.contains(&name))
    };
    let name = crates.iter().find(|name| !is_allowed(name))?;
    Some(format!("exposes a type of {name}: {line}"))
}

/// The facade lists its re-exports by name, so it could miss a new item of a part.
fn missing_from_facade(lines: &BTreeSet<&str>) -> Vec<String> {
    let re_exports = lines.iter().filter(|line| line.starts_with("pub use hedgelog::"));
    let sources: BTreeSet<_> =
        re_exports.filter_map(|line| Some(line.split_once(" = ")?.1)).collect();
    let items = lines.iter().filter(|line| !line.starts_with("impl")).filter_map(|line| {
        // An attribute is listed as `path::#[name]`.
        let path = line[line.find("hedgelog")?..].replace("#[", "");
        path.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c)).next().map(str::to_owned)
    });
    let is_missing = |path: &String| {
        path.starts_with("hedgelog_")
            && path.split("::").count() == 2
            && !sources.contains(path.trim_end_matches(':'))
    };
    items.filter(is_missing).map(|path| format!("not re-exported by hedgelog: {path}")).collect()
}
