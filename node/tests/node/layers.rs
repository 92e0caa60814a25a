//! Dependencies between the node's modules run one way, but for two hubs. docs/architecture.md gives the reasons.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// A module may name only those before it.
const ORDER: &str = "
    clock dial glob input manual memory number shutdown socket token version
    listpack reply table config logging net process tls
    log value rdb keyspace
    node engine
    pubsub tracking acl activity eviction scripting snapshot persistence replication sentinel authority
    commands server";

/// The cycles that remain: each hub, and the later modules that it names.
const HUBS: [(&str, &str); 2] = [
    // `Node` holds the state of every part, and every part is handed the `Node`.
    ("node", "engine pubsub tracking acl activity scripting snapshot persistence replication authority"),
    // A command passes through these without a virtual call, or its session holds their state.
    ("engine", "pubsub tracking acl activity eviction replication"),
];

/// The code of a file or a folder, without its comments.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    text.lines().filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line, "\n"]).collect()
}

/// The words that follow `crate::`, alone or in braces.
fn named_in(code: &str) -> impl Iterator<Item = &str> {
    code.split("crate::").skip(1).flat_map(|path| {
        let is_group = path.starts_with('{');
        let words = path.split(';').next().unwrap().split(|c: char| !c.is_alphanumeric() && c != '_');
        words.take(if is_group { usize::MAX } else { 1 })
    })
}

#[test]
fn only_the_two_hubs_name_later_modules() {
    let order: Vec<_> = ORDER.split_whitespace().collect();
    let mut upward = BTreeSet::new();
    for entry in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        let Some(place) = order.iter().position(|known| *known == module) else {
            assert!(["lib", "main"].contains(&module), "{module} has no place in the order");
            continue;
        };
        let code = code(&path);
        let later = order[place + 1..].iter().filter(|later| named_in(&code).any(|name| name == **later));
        upward.extend(later.map(|later| (order[place], *later)));
    }
    let allowed: BTreeSet<_> =
        HUBS.iter().flat_map(|(hub, parts)| parts.split(' ').map(|part| (*hub, part))).collect();
    let (added, gone): (Vec<_>, Vec<_>) =
        (upward.difference(&allowed).collect(), allowed.difference(&upward).collect());
    assert!(added.is_empty(), "these name a later module: {added:?}");
    assert!(gone.is_empty(), "these need no exception: {gone:?}");
}
