//! The folders of src/ depend on each other one way.

use std::collections::BTreeSet;
use std::fs::{read_dir, read_to_string};
use std::path::{Path, PathBuf};

/// A folder may use only those of earlier layers.
const LAYERS: [&[&str]; 5] = [&["decide"], &["api"], &["resources", "status"], &["control", "cli"], &["bin"]];

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> {
    read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// The first name of each path from the crate's root. A `crate::{a, b}` gives an empty one, and so fails.
fn modules_used(path: &Path) -> BTreeSet<String> {
    if path.is_dir() {
        return entries(path).flat_map(|it| modules_used(&it)).collect();
    }
    let name = |rest: &str| rest.chars().take_while(|it| it.is_alphanumeric() || *it == '_').collect();
    read_to_string(path).unwrap().split("crate::").skip(1).map(name).collect()
}

#[test]
fn each_folder_uses_only_those_of_earlier_layers() {
    let layer_of = |name: &str| LAYERS.iter().position(|layer| layer.contains(&name));
    for path in entries(Path::new("src")).filter(|path| path.is_dir()) {
        let folder = path.file_name().unwrap().to_str().unwrap();
        let own = layer_of(folder).unwrap_or_else(|| panic!("src/{folder} has no layer"));
        for used in modules_used(&path).iter().filter(|used| *used != folder) {
            assert!(layer_of(used).is_some_and(|it| it < own), "src/{folder} may not use `crate::{used}`");
        }
    }
}
