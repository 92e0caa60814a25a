//! Generates the tables of docs/commands.md. `make generate` writes them.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::summary::{self, Group};
use crate::{acl, commands, manual};

fn tables() -> String {
    let mut page = String::new();
    for group in Group::all() {
        writeln!(page, "\n### {}\n\n| Command | What it does | ACL categories |\n|---|---|---|", group.name)
            .unwrap();
        for (name, text) in group.summaries() {
            let row =
                commands::all().find(|row| row.name == name).unwrap_or_else(|| panic!("{name} has no row"));
            let (name, categories) =
                (name.to_uppercase().replace('|', " "), Vec::from_iter(acl::categories(row)));
            writeln!(page, "| `{name}` | {text} | {} |", categories.join(", ")).unwrap();
        }
    }
    page
}

#[test]
fn the_manual_lists_every_command() {
    let unlisted: BTreeSet<_> =
        commands::all().filter(|row| summary::of(row).is_none()).map(|row| row.name).collect();
    assert!(unlisted.is_empty(), "summaries.txt lacks {unlisted:?}");
    manual::keep_fresh("commands.md", "node/src/commands", &tables());
}
