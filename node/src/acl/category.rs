//! The groups of commands that a rule can name with `@`.

use crate::request::{Signature, flag};

pub struct Category {
    pub name: &'static str,
    pub holds: fn(&Signature) -> bool,
}

const fn category(name: &'static str, holds: fn(&Signature) -> bool) -> Category {
    Category { name, holds }
}

/// In Redis's order.
pub const CATEGORIES: &[Category] = &[
    category("keyspace", |row| row.is(flag::KEYSPACE)),
    category("read", |row| row.is(flag::READ) && !row.is(flag::SCRIPTING)),
    category("write", |row| row.is(flag::WRITE)),
    category("set", |row| row.is(flag::SET)),
    category("sortedset", |row| row.is(flag::SORTED_SET)),
    category("list", |row| row.is(flag::LIST)),
    category("hash", |row| row.is(flag::HASH)),
    category("string", |row| row.is(flag::STRING)),
    category("bitmap", |row| row.is(flag::BITMAP)),
    category("hyperloglog", |row| row.is(flag::HYPERLOGLOG)),
    category("geo", |row| row.is(flag::GEO)),
    category("stream", |row| row.is(flag::STREAM)),
    category("pubsub", |row| row.is(flag::PUBSUB)),
    category("admin", |row| row.is(flag::ADMIN)),
    category("fast", |row| row.is(flag::FAST)),
    category("slow", |row| !row.is(flag::FAST)),
    category("blocking", |row| row.is(flag::BLOCKING)),
    category("dangerous", |row| row.is(flag::ADMIN | flag::DANGEROUS)),
    category("connection", |row| row.is(flag::CONNECTION)),
    category("transaction", |row| row.is(flag::TRANSACTION)),
    category("scripting", |row| row.is(flag::SCRIPTING)),
];

impl Category {
    pub fn find(name: &[u8]) -> Option<&'static Self> {
        CATEGORIES.iter().find(|category| name.eq_ignore_ascii_case(category.name.as_bytes()))
    }
}

/// The names of the categories that hold a command.
pub fn categories(command: &Signature) -> impl Iterator<Item = &'static str> {
    CATEGORIES.iter().filter(|category| (category.holds)(command)).map(|category| category.name)
}
