//! No row of the command table goes untested.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::LazyLock;

use standfast_node::commands;
use standfast_node::engine::{self, CommandTable};

use super::template::Command;

static TABLE: LazyLock<CommandTable> = LazyLock::new(|| CommandTable::new(commands::all()));

/// The rows that no generated command reaches, by the file that tests them. The name of a command stands for
/// those of its subcommands that the file names.
const TESTED_ELSEWHERE: &[(&str, &str)] = &[
    ("node/tests/node/acl.rs", "client|info"),
    ("node/tests/node/clients.rs", "client|setinfo client|unpause hello info"),
    ("node/tests/node/configuration.rs", "config"),
    (
        "node/tests/node/introspection.rs",
        "asking cluster command latency|doctor memory module readonly readwrite",
    ),
    ("node/tests/node/keys.rs", "pfselftest"),
    ("node/tests/node/managed/mod.rs", "psync standfast.peer standfast.restore"),
    ("node/tests/node/persistence/crashes.rs", "bgrewriteaof"),
    ("node/tests/node/persistence/saving.rs", "bgsave lastsave save"),
    ("node/tests/node/persistence/shutdown.rs", "shutdown"),
    ("node/tests/node/protocol.rs", "quit"),
    ("node/tests/node/replication/commands.rs", "failover role slaveof wait"),
    ("node/tests/node/replication/full_sync.rs", "replconf sync"),
    ("node/tests/node/replication/restarts.rs", "replicaof waitaof"),
    ("tests/interop/dialogues/acl.rs", "acl auth"),
    ("tests/interop/dialogues/clients.rs", "client"),
    ("tests/interop/dialogues/introspection.rs", "debug latency lolwut memory module|list monitor slowlog"),
    (
        "tests/interop/dialogues/pubsub.rs",
        "psubscribe publish pubsub punsubscribe spublish ssubscribe subscribe sunsubscribe unsubscribe",
    ),
    ("tests/interop/dialogues/tracking.rs", "client"),
    ("tests/interop/dialogues/transactions.rs", "discard exec multi reset unwatch watch"),
    ("tests/interop/migration.rs", "migrate"),
    ("tests/interop/scripting/api.rs", "eval eval_ro evalsha evalsha_ro script"),
    ("tests/interop/scripting/functions.rs", "fcall fcall_ro function"),
];

/// The row that runs a command, unless its name or its number of words is wrong.
pub fn row_of(command: &Command) -> Option<&'static engine::Command> {
    TABLE.find(&command.iter().map(Vec::as_slice).collect::<Vec<_>>()).ok()
}

/// Whether the source holds the row's name as whole words, and in capitals if it is one of Redis's.
fn names(source: &str, row: &str) -> bool {
    let source = source.replace(r"\n", " ").replace(r"\r", " ");
    let is_separator = |c: char| !c.is_ascii_alphanumeric() && !"_-.".contains(c);
    let words: Vec<_> = source.split(is_separator).filter(|word| !word.is_empty()).collect();
    let name = if row.starts_with("standfast.") { row.to_owned() } else { row.to_ascii_uppercase() };
    let name: Vec<_> = name.split('|').collect();
    words.windows(name.len()).any(|window| window == name)
}

fn tested_elsewhere() -> BTreeSet<&'static str> {
    let mut tested = BTreeSet::new();
    for (file, listed) in TESTED_ELSEWHERE {
        let source = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(file));
        let source = source.unwrap_or_else(|error| panic!("{file}: {error}"));
        for name in listed.split(' ') {
            let rows = TABLE.rows().iter().map(|row| row.name);
            let meant = rows.filter(|row| *row == name || row.split('|').next() == Some(name));
            let named: Vec<_> = meant.filter(|row| names(&source, row)).collect();
            assert!(!named.is_empty(), "{file} is listed for {name}, but names no such row");
            tested.extend(named);
        }
    }
    tested
}

#[track_caller]
pub fn assert_complete(exercised: &BTreeSet<&'static str>) {
    let tested = exercised | &tested_elsewhere();
    // A command that is nothing but its subcommands is tested through them.
    let is_parent =
        |name: &str| tested.iter().any(|row| row.split_once('|').is_some_and(|(parent, _)| parent == name));
    let rows = TABLE.rows().iter().map(|row| row.name);
    let untested: Vec<_> = rows.filter(|row| !tested.contains(row) && !is_parent(row)).collect();
    assert!(
        untested.is_empty(),
        "{untested:?} need a case in a family, or a test that TESTED_ELSEWHERE lists"
    );
}

#[test]
fn the_files_that_are_listed_name_their_rows() {
    assert!(names(r#"run("CLIENT NO-TOUCH on")"#, "client|no-touch") && !names("UNWATCH; watch", "watch"));
    assert!(tested_elsewhere().contains("acl|setuser"));
}
