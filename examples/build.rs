//! Makes a documented module of the README and of each page in `docs/`, so that `cargo test`
//! compiles and runs their code.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let directory = |name| env::var_os(name).map(PathBuf::from).ok_or(io::ErrorKind::NotFound);
    let root = directory("CARGO_MANIFEST_DIR")?.join("..");
    println!("cargo::rerun-if-changed=../docs");
    let mut pages = vec![root.join("README.md")];
    for entry in fs::read_dir(root.join("docs"))? {
        pages.push(entry?.path());
    }
    let modules: String = pages.iter().filter_map(|page| module(page)).collect();
    fs::write(directory("OUT_DIR")?.join("pages.rs"), modules)
}

fn module(page: &Path) -> Option<String> {
    let name = page.file_name()?.to_str()?.strip_suffix(".md")?.to_lowercase().replace('-', "_");
    Some(format!("#[doc = include_str!({page:?})]\nmod {name} {{}}\n"))
}
