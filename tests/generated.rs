//! The files that `make generate` writes match the types.

use standfast::api::{crd_yaml, reference_markdown};

#[test]
fn generated_files_are_current() {
    for (path, expected) in [
        ("crds/replicatedstores.yaml", crd_yaml()),
        ("charts/standfast/files/replicatedstores.yaml", crd_yaml()),
        ("docs/resource.md", reference_markdown()),
    ] {
        assert!(std::fs::read_to_string(path).unwrap() == expected, "{path} is stale: run `make generate`");
    }
}
