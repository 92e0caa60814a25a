//! Dependencies between the node's modules run one way.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// A module may name only those before it.
const ORDER: &str = "
    clock dial glob input manual memory number shutdown socket token version
    listpack reply table config logging net process tls
    log value rdb keyspace
    request barrier client pubsub tracking acl activity
    engine
    scripting snapshot persistence replication sentinel authority
    commands assembly server";

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// The code of a file or a folder, without its comments.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return entries(path).map(|inner| code(&inner)).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    text.lines().filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line, "\n"]).collect()
}

/// The name and the code of each.
fn modules() -> impl Iterator<Item = (String, String)> {
    entries(Path::new("src"))
        .map(|path| (path.file_stem().unwrap().to_str().unwrap().to_owned(), code(&path)))
        .filter(|(name, _)| !["lib", "main"].contains(&name.as_str()))
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|c: char| !c.is_alphanumeric() && c != '_')
}

fn types_in(code: &str) -> BTreeSet<&str> {
    let named_after = |keyword| code.split(keyword).skip(1).filter_map(|rest| words(rest).next());
    ["struct ", "enum "].into_iter().flat_map(named_after).filter(|name| !name.is_empty()).collect()
}

/// `Text` for `impl<P: Deref> Text<P> {`.
fn subject_of(header: &str) -> String {
    let mut depth = 0;
    let is_outside_generics = |c: &char| {
        depth += i32::from(*c == '<') - i32::from(*c == '>');
        depth == 0 && c.is_alphanumeric()
    };
    header.chars().skip("impl".len()).filter(is_outside_generics).collect()
}

/// The words that follow `crate::`, alone or in braces.
fn named_in(code: &str) -> impl Iterator<Item = &str> {
    code.split("crate::").skip(1).flat_map(|path| {
        words(path.split(';').next().unwrap()).take(if path.starts_with('{') { usize::MAX } else { 1 })
    })
}

#[test]
fn a_module_names_only_those_before_it() {
    let place = |name: &str| ORDER.split_whitespace().position(|known| known == name);
    for (module, code) in modules() {
        assert!(place(&module).is_some(), "{module} has no place in the order");
        let later = named_in(&code).find(|name| place(name) > place(&module));
        assert_eq!(later, None, "{module} names a later module");
    }
}

/// Such a method could be called from an earlier module, which would not have to name the later one.
#[test]
fn a_module_adds_methods_only_to_its_own_types() {
    let everything = code(Path::new("src"));
    let all_types = types_in(&everything);
    for (module, code) in modules() {
        let foreign = &all_types - &types_in(&code);
        for header in code.lines().filter(|line| line.starts_with("impl") && !line.contains(" for ")) {
            assert!(!foreign.contains(subject_of(header).as_str()), "{module} has `{header}`");
        }
    }
}
