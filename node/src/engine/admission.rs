//! Whether the node's state lets a command run.

use super::flag::{self, Flags};
use super::{Command, Error, Mode, Node, Outcome, Session};
use crate::config::Config;

const REFUSING: Mode = Mode::REPLICA
    .union(Mode::IMPORTING)
    .union(Mode::LOADING)
    .union(Mode::TOO_FEW_REPLICAS)
    .union(Mode::NO_QUORUM)
    .union(Mode::OUT_OF_MEMORY)
    .union(Mode::DISK_FAILING);

#[inline]
pub fn check(flags: Flags, mode: Mode, config: &Config) -> Outcome {
    if !mode.intersects(REFUSING) {
        return Ok(());
    }
    let is = |flag: Flags| flags & flag != 0;
    let is_replica = mode.contains(Mode::REPLICA);
    let refusal = if mode.contains(Mode::LOADING) && !is(flag::WHILE_LOADING) {
        "LOADING Redis is loading the dataset in memory"
    } else if is(flag::WRITE) && is_replica && (config.replica_read_only || config.is_managed()) {
        "READONLY You can't write against a read only replica."
    } else if is(flag::WRITE) && mode.contains(Mode::IMPORTING) {
        "READONLY The store copies spec.replication.source, and takes writes once that is removed."
    } else if is(flag::WRITE) && mode.contains(Mode::DISK_FAILING) {
        "MISCONF The node cannot write to its disk, so it takes no changes. Its log has the cause."
    } else if is(flag::WRITE) && !is_replica && mode.intersects(Mode::TOO_FEW_REPLICAS | Mode::NO_QUORUM) {
        "NOREPLICAS Not enough good replicas to write."
    } else if is(flag::READ) && mode.contains(Mode::NO_QUORUM) {
        "MASTERDOWN Too few replicas confirm this primary, so its data may be out of date."
    } else if is(flag::READ) && mode.contains(Mode::NO_DATA) {
        "MASTERDOWN This node has not had the store's data yet."
    } else if mode.contains(Mode::STALE) && !config.replica_serve_stale_data && !is(flag::WHILE_STALE) {
        "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'."
    } else if is(flag::GROWS) && mode.contains(Mode::OUT_OF_MEMORY) {
        "OOM command not allowed when used memory > 'maxmemory'."
    } else {
        return Ok(());
    };
    Err(Error::fixed(refusal))
}

/// The refusal of a command that would have to wait for a slow script.
#[inline]
pub fn busy(node: &Node, command: &Command) -> Option<Error> {
    (node.mode.is(Mode::BUSY) && !command.is(flag::WHILE_BUSY)).then(|| node.slow_script.busy_error())?
}

/// Whether the connection's own state lets the command run.
#[inline]
pub fn check_session(command: &Command, session: &Session, resp3: bool) -> Outcome {
    if session.subscriptions.is_some() && !resp3 && !command.is(flag::WHILE_SUBSCRIBED) {
        return Err(Error::new(format_args!(
            "Can't execute '{}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in \
             this context",
            command.name
        )));
    }
    if session.monitoring.is_some() && command.is(flag::READ | flag::WRITE | flag::MAY_REPLICATE) {
        return Err(Error::fixed("ERR Replica can't interact with the keyspace"));
    }
    if session.transaction.is_some() && command.is(flag::NO_MULTI) {
        return Err(Error::fixed("ERR Command not allowed inside a transaction"));
    }
    Ok(())
}

#[inline]
pub fn must_wait(flags: Flags, mode: Mode) -> bool {
    mode.contains(Mode::ALL_PAUSED)
        || (mode.contains(Mode::WRITES_PAUSED) && flags & (flag::WRITE | flag::MAY_REPLICATE) != 0)
}
