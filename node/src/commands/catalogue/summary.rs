//! One sentence on each command, for COMMAND DOCS and the manual.

use std::sync::LazyLock;

use foldhash::HashMap;

use crate::engine::Command;

/// Each paragraph is `[group]`, and then lines of a command's name and its sentence.
const TEXT: &str = include_str!("summaries.txt");

pub struct Group {
    /// As Redis names it.
    pub name: &'static str,
    lines: &'static str,
}

impl Group {
    pub fn all() -> impl Iterator<Item = Self> {
        TEXT.split("\n\n").filter_map(|paragraph| {
            let (heading, lines) = paragraph.split_once('\n')?;
            let name = heading.strip_prefix('[')?.strip_suffix(']')?;
            Some(Self { name, lines })
        })
    }

    /// The names of its commands, with their sentences.
    pub fn summaries(&self) -> impl Iterator<Item = (&'static str, &'static str)> + use<> {
        self.lines.lines().filter_map(|line| line.split_once(' '))
    }
}

/// The command's group and its sentence.
pub fn of(command: &Command) -> Option<(&'static str, &'static str)> {
    static BY_NAME: LazyLock<HashMap<&str, (&str, &str)>> = LazyLock::new(|| {
        let of_group = |group: Group| group.summaries().map(move |(name, text)| (name, (group.name, text)));
        Group::all().flat_map(of_group).collect()
    });
    match command.name.strip_suffix("|help") {
        Some(parent) => Some((BY_NAME.get(parent)?.0, "Lists the subcommands.")),
        None => BY_NAME.get(command.name).copied(),
    }
}
