//! Lists the public items of a workspace's published libraries, through `public-api`.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use public_api::PublicItem;
use public_api::tokens::Token;
use serde_json::Value;

/// A public item.
pub struct Item {
    /// Its signature, without what users cannot rely on: see [`signature`].
    pub line: String,
    /// The line of the trait that requires it, or of the enum or struct that users may spell out.
    pub binding_parent: Option<String>,
    /// The first segments of the paths in it.
    pub crates: BTreeSet<String>,
}

pub struct Workspace {
    root: PathBuf,
    target: PathBuf,
    /// The published libraries, each with its features and what they turn on.
    libraries: BTreeMap<String, BTreeMap<String, Vec<String>>>,
}

impl Workspace {
    pub fn open(root: &Path) -> Result<Self> {
        let metadata =
            cargo(root).args(["metadata", "--no-deps", "--format-version=1"]).output()?;
        ensure!(metadata.status.success(), "cargo metadata failed in {}", root.display());
        let metadata: Value = serde_json::from_slice(&metadata.stdout)?;
        let mut libraries = BTreeMap::new();
        for package in list(&metadata["packages"]) {
            let is_library =
                |target: &Value| matches!(target["kind"][0].as_str(), Some("lib" | "proc-macro"));
            if package["publish"].is_null() && list(&package["targets"]).iter().any(is_library) {
                let name = package["name"].as_str().context("a package has no name")?;
                libraries
                    .insert(name.to_owned(), serde_json::from_value(package["features"].clone())?);
            }
        }
        Ok(Self { root: root.to_owned(), target: root.join("target"), libraries })
    }

    /// A line for each feature, and for each other feature that it turns on.
    pub fn features(&self) -> BTreeSet<String> {
        let mut lines = BTreeSet::new();
        for (library, features) in &self.libraries {
            for name in features.keys().filter(|name| !name.starts_with('_')) {
                let mut reached = vec![name];
                while let Some(other) = reached.pop() {
                    let Some(next) = features.get(other) else { continue };
                    if !other.starts_with('_') {
                        lines.insert(format!("feature {library}/{name} includes {other}"));
                    }
                    reached.extend(next);
                }
            }
        }
        lines
    }

    /// The items of all libraries, when they are built with the option `features`.
    pub fn items(&self, features: &str) -> Result<Vec<Item>> {
        let json = |name: &String| self.target.join("doc").join(name.replace('-', "_") + ".json");
        // Cargo cannot tell which features an existing file was made with.
        self.libraries.keys().for_each(|name| _ = fs::remove_file(json(name)));
        // Only rustdoc gets RUSTC_BOOTSTRAP: build scripts that saw it would rebuild half the tree.
        let wrapper = env::current_exe()?.with_file_name("rustdoc-json");
        fs::write(&wrapper, "#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc \"$@\"\n")?;
        fs::set_permissions(&wrapper, fs::Permissions::from_mode(0o755))?;
        let status = cargo(&self.root)
            .args(["doc", "--quiet", "--locked", "--lib", "--no-deps", features])
            .args(self.libraries.keys().map(|name| format!("--package={name}")))
            .env("CARGO_TARGET_DIR", &self.target)
            .env("RUSTDOC", wrapper)
            .env("RUSTDOCFLAGS", "-Zunstable-options --output-format=json")
            .status()?;
        ensure!(status.success(), "rustdoc failed in {}", self.root.display());

        let mut items = Vec::new();
        for path in self.libraries.keys().map(json) {
            items.extend(read(&path).with_context(|| {
                format!("cannot read {}; does public-api's version suit this Rust?", path.display())
            })?);
        }
        Ok(items)
    }
}

fn cargo(root: &Path) -> Command {
    let mut command = Command::new("cargo");
    command.current_dir(root).stderr(Stdio::inherit());
    command
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn read(path: &Path) -> Result<Vec<Item>> {
    let api = public_api::Builder::from_rustdoc_json(path).omit_blanket_impls(true).build()?;
    let doc: Value = serde_json::from_slice(&fs::read(path)?)?;
    let raw = |item: &PublicItem| &doc["index"][item.id().0.to_string()]["inner"];
    let by_id: HashMap<_, _> = api.items().map(|item| (item.id(), item)).collect();
    let binds = |parent: &PublicItem, item: &PublicItem| {
        let is_exhaustive = !parent.to_string().contains("#[non_exhaustive]");
        let is_sealed = parent.to_string().contains("::sealed::Sealed");
        let (parent, item) = (raw(parent), raw(item));
        let has_only_public_fields =
            parent["struct"]["kind"]["plain"]["has_stripped_fields"] == false;
        let is_required = item["function"]["has_body"] == false || !item["assoc_type"].is_null();
        (is_required && !parent["trait"].is_null() && !is_sealed)
            || (is_exhaustive && !item["variant"].is_null())
            || (is_exhaustive && has_only_public_fields && !item["struct_field"].is_null())
    };
    let describe = |item: &PublicItem| {
        let (mut line, crates) = signature(item);
        // A re-export from another crate is listed by its name alone.
        if let Some(source) = raw(item)["use"]["source"].as_str() {
            line = format!("{line} = {source}");
        }
        let parent = item.parent_id().and_then(|id| by_id.get(&id));
        let binding_parent =
            parent.filter(|parent| binds(parent, item)).map(|parent| signature(parent).0);
        Item { line, binding_parent, crates }
    };
    // The methods of a trait's implementation follow from it, however they are spelt.
    let is_implied = |item: &&PublicItem| {
        let parent = item.parent_id().and_then(|id| by_id.get(&id));
        !raw(item)["function"].is_null()
            && parent.is_some_and(|parent| !raw(parent)["impl"]["trait"].is_null())
    };
    Ok(api.items().filter(|item| !is_implied(item)).map(describe).collect())
}

/// The text of `item`, and the crates that it names.
///
/// The names of parameters are left out. So are the modules in the paths of our own types: they say
/// where a type is defined, which is private.
fn signature(item: &PublicItem) -> (String, BTreeSet<String>) {
    let tokens: Vec<_> = item.tokens().collect();
    let text = |index: usize| tokens.get(index).map_or("", |token| token.text());
    let (mut line, mut crates) = (String::new(), BTreeSet::new());
    // But for an `impl`, the first path is the item's own.
    let mut is_first_path = text(0) != "impl";
    let (mut at, mut hides_modules) = (0, false);
    while let Some(token) = tokens.get(at) {
        let is_start = at == 0 || text(at - 1) != "::";
        match (token, text(at + 1)) {
            (Token::Identifier(_), ":") if is_start => at += 3,
            (Token::Identifier(_), "::") if !is_start && hides_modules => at += 2,
            (_, next) => {
                if let (Token::Identifier(name), "::", true) = (token, next, is_start) {
                    hides_modules =
                        !std::mem::take(&mut is_first_path) && name.starts_with("hedgelog");
                    crates.insert(name.clone());
                }
                line.push_str(token.text());
                at += 1;
            }
        }
    }
    (line, crates)
}
