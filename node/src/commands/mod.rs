//! Every command, by family. Each family has a table of rows beside its handlers.

mod acl;
mod bitmaps;
mod catalogue;
mod collections;
mod config;
mod connection;
mod geo;
mod hashes;
mod hyperloglog;
mod info;
mod introspection;
mod keys;
mod lists;
mod out_of_scope;
mod persistence;
mod pubsub;
mod replication;
mod scripting;
mod sets;
mod sorted_sets;
mod streams;
mod strings;
mod transactions;
mod waiting;

use crate::engine::Command;

const FAMILIES: &[&[Command]] = &[
    acl::COMMANDS,
    bitmaps::COMMANDS,
    catalogue::COMMANDS,
    config::COMMANDS,
    connection::COMMANDS,
    connection::client::COMMANDS,
    geo::COMMANDS,
    hashes::COMMANDS,
    hyperloglog::COMMANDS,
    info::COMMANDS,
    introspection::COMMANDS,
    keys::COMMANDS,
    lists::COMMANDS,
    out_of_scope::COMMANDS,
    persistence::COMMANDS,
    pubsub::COMMANDS,
    replication::COMMANDS,
    scripting::COMMANDS,
    sets::COMMANDS,
    sorted_sets::COMMANDS,
    streams::COMMANDS,
    strings::COMMANDS,
    transactions::COMMANDS,
    waiting::COMMANDS,
];

pub fn all() -> impl Iterator<Item = &'static Command> {
    FAMILIES.iter().copied().flatten()
}
