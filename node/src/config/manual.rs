//! Generates the tables of docs/node-configuration.md. `UPDATE_DOCS=1 cargo test` writes them.

use std::fmt::Write;
use std::{env, fs};

use super::Config;
use super::directive::{Directive, Rules};
use super::directives::DIRECTIVES;
use super::ignored::IGNORED;

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/node-configuration.md");
const MARK: &str = "<!-- The rest is generated from node/src/config by `UPDATE_DOCS=1 cargo test`. -->\n";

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
    let page = fs::read_to_string(PAGE).unwrap();
    let (introduction, _) = page.split_once(MARK).unwrap();
    let fresh = [introduction, MARK, &tables()].concat();
    if env::var_os("UPDATE_DOCS").is_some() {
        fs::write(PAGE, fresh).unwrap();
    } else {
        assert!(page == fresh, "docs/node-configuration.md is stale; run the tests with UPDATE_DOCS=1");
    }
}
