//! Generates the tables of docs/node-configuration.md. `make generate` writes them.

use std::fmt::Write;

use super::Config;
use super::directive::{Directive, Rules};
use super::directives::DIRECTIVES;
use super::ignored::IGNORED;

fn in_backticks<'a>(names: impl IntoIterator<Item = &'a &'static str>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

fn tables() -> String {
    let defaults = Config::default();
    let mut page = String::from(
        "\n## Directives\n\n| Directive | Default | `CONFIG SET` | Meaning |\n|---|---|---|---|\n",
    );
    for row in DIRECTIVES {
        let directive = Directive::Used(row);
        let default = Some(directive.show(&defaults)).filter(|value| !value.is_empty());
        let default = default.map(|value| format!("`{value}`")).unwrap_or_default();
        let change = match [Rules::FIXED, Rules::PROTECTED, Rules::OPERATOR].map(|rule| directive.is(rule)) {
            [true, ..] => "no",
            [_, true, true] => "protected, unmanaged",
            [_, true, _] => "protected",
            [_, _, true] => "unmanaged",
            _ => "yes",
        };
        writeln!(page, "| {} | {default} | {change} | {} |", in_backticks(row.names), row.help.trim())
            .unwrap();
    }
    let ignored =
        IGNORED.iter().filter(|ignored| ignored.refusal.is_none()).flat_map(|ignored| ignored.names);
    page.push_str("\n## Accepted without effect\n\nThese take any value, which `CONFIG GET` gives back.\n\n");
    page + &in_backticks(ignored) + "\n"
}

#[test]
fn the_manual_lists_every_directive() {
    crate::manual::keep_fresh("node-configuration.md", "node/src/config", &tables());
}
