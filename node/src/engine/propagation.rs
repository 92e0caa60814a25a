//! Puts a command's changes in the log, and finds how much of the log its reply depends on.

use super::{Args, Command, Context, Node, Request, flag};
use crate::barrier::Ticket;
use crate::table::hash;

/// Appends what the command did to the log, and returns the new end.
#[inline]
pub(super) fn log(cx: &mut Context<'_>, source: Option<(&Command, &Request<'_>)>) -> Option<u64> {
    let (log, db) = (&cx.node.log, cx.session.db);
    let effects = &mut cx.keys.journal.effects;
    match source.filter(|_| cx.run.is_logged_as_sent()) {
        Some((_, request)) if effects.count() == 0 && !request.bytes.is_empty() => {
            return Some(log.append((db, db), &[request.bytes]));
        }
        Some((_, request)) => effects.add(db, request.args),
        None => {}
    }
    match effects.count() {
        0 => None,
        2.. if source.is_some() => Some(
            log.append(effects.dbs(), &[b"*1\r\n$5\r\nMULTI\r\n", effects.bytes(), b"*1\r\n$4\r\nEXEC\r\n"]),
        ),
        _ => Some(log.append(effects.dbs(), &[effects.bytes()])),
    }
}

/// A letter may tell of any change so far, so it waits for all of them.
pub(super) fn post_letters(cx: &mut Context<'_>, term: Option<u32>, written: Option<u64>) {
    let ticket = (term.is_some() || written.is_some()).then(|| Ticket {
        term,
        seen: cx.node.log.span().last_write,
        written: written.unwrap_or(0),
    });
    cx.run.outbox.drain(..).for_each(|(client, letter)| client.post(letter, ticket));
}

/// A message, or the expiry that a read came across, is no reason to wait for the disk.
#[inline]
pub(super) fn must_be_stored(source: Option<(&Command, &Request<'_>)>) -> bool {
    source.is_some_and(|(command, _)| !command.is(flag::READ | flag::PUBSUB))
}

/// Administrative commands, such as INFO, must answer while the quorum is away.
#[inline]
pub(super) fn tells_of_data(command: &Command) -> bool {
    command.is(flag::READ | flag::WRITE)
        || (command.is(flag::EXCLUSIVE) && command.is(flag::TRANSACTION | flag::SCRIPTING))
}

#[inline]
pub(super) fn note_writes(cx: &Context<'_>, logged: Option<u64>) {
    let (Some(end), journal) = (logged, &cx.keys.journal) else { return };
    journal.written.iter().for_each(|&hash| cx.node.barrier.note_write(hash, end));
    if journal.wrote_everywhere {
        cx.node.barrier.note_write_everywhere(end);
    }
}

#[inline]
pub(super) fn last_write_seen(node: &Node, command: &Command, args: Args<'_>) -> u64 {
    let of_keys = || command.keys.keys(args).map(|key| node.barrier.last_write(hash(key))).max();
    (!command.is(flag::EXCLUSIVE)).then(of_keys).flatten().unwrap_or_else(|| node.log.span().last_write)
}
