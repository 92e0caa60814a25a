//! XINFO.

use super::{no_group, replies, subcommand_syntax};
use crate::engine::args::{integer, is};
use crate::engine::{Args, Context, Error, Outcome};
use crate::reply::Reply;
use crate::value::Stream;
use crate::value::stream::{Consumer, Cursor, Delivery, Entries, Group, StreamId};

/// How many entries, and pending entries of each list, FULL shows unless it is told.
const DEFAULT_FULL_COUNT: usize = 10;

/// Writes the name of a map's field, and returns the place for its value.
fn field<'a>(reply: &'a mut Reply, name: &str) -> &'a mut Reply {
    reply.bulk(name);
    reply
}

fn integer_or_null(reply: &mut Reply, number: Option<i64>) {
    match number {
        Some(number) => reply.integer(number),
        None => reply.null(),
    }
}

pub fn stream(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let stream = cx.keys.read_as::<Stream>(args[2])?.ok_or(Error::NO_SUCH_KEY)?;
    match &args[3..] {
        [] => overview(cx.reply, stream),
        [full] if is(full, "full") => in_full(cx.reply, stream, DEFAULT_FULL_COUNT),
        [full, word, count] if is(full, "full") && is(word, "count") => match integer(count)? {
            ..0 => in_full(cx.reply, stream, DEFAULT_FULL_COUNT),
            0 => in_full(cx.reply, stream, usize::MAX),
            count => in_full(cx.reply, stream, count as usize),
        },
        _ => return Err(subcommand_syntax(args)),
    }
    Ok(())
}

/// Starts the map of a stream, which gets `more` fields from the caller.
fn counters(reply: &mut Reply, entries: &Entries, more: usize) {
    reply.map(7 + more);
    field(reply, "length").count(entries.len());
    // There is no radix tree. Its keys would be the blocks, and it would have at least a root besides.
    field(reply, "radix-tree-keys").count(entries.blocks().len());
    field(reply, "radix-tree-nodes").count(entries.blocks().len() + 1);
    replies::id(field(reply, "last-generated-id"), entries.history.last_id);
    replies::id(field(reply, "max-deleted-entry-id"), entries.history.max_deleted_id);
    field(reply, "entries-added").integer(entries.history.added as i64);
    replies::id(field(reply, "recorded-first-entry-id"), entries.first_id());
}

fn overview(reply: &mut Reply, stream: &Stream) {
    counters(reply, &stream.entries, 3);
    field(reply, "groups").count(stream.groups().len());
    for (name, entry) in [("first-entry", stream.entries.first()), ("last-entry", stream.entries.last())] {
        match entry {
            Some(entry) => replies::entry(field(reply, name), entry),
            None => field(reply, name).null(),
        }
    }
}

fn in_full(reply: &mut Reply, stream: &Stream, count: usize) {
    counters(reply, &stream.entries, 2);
    replies::entries(
        field(reply, "entries"),
        stream.entries.range(StreamId::ZERO, StreamId::MAX).take(count),
    );
    field(reply, "groups").array(stream.groups().len());
    for (name, group) in stream.groups() {
        reply.map(7);
        field(reply, "name").bulk(name);
        progress(reply, group.cursor, &stream.entries);
        field(reply, "pel-count").count(group.pending().len());
        replies::array_of(
            field(reply, "pending"),
            group.pending().iter().take(count),
            |reply, (id, pending)| {
                reply.array(4);
                replies::id(reply, *id);
                reply.bulk(&pending.consumer);
                delivery(reply, pending.delivery);
            },
        );
        field(reply, "consumers").array(group.consumers().len());
        for (name, consumer) in group.consumers() {
            consumer_in_full(reply, group, name, consumer, count);
        }
    }
}

fn consumer_in_full(reply: &mut Reply, group: &Group, name: &[u8], consumer: &Consumer, count: usize) {
    reply.map(5);
    field(reply, "name").bulk(name);
    field(reply, "seen-time").integer(consumer.seen_ms as i64);
    field(reply, "active-time").integer(consumer.active_ms.map_or(-1, |ms| ms as i64));
    field(reply, "pel-count").count(consumer.pending().len());
    replies::array_of(field(reply, "pending"), consumer.pending().iter().take(count), |reply, id| {
        reply.array(3);
        replies::id(reply, *id);
        delivery(reply, group.pending()[id].delivery);
    });
}

fn delivery(reply: &mut Reply, delivery: Delivery) {
    reply.integer(delivery.at_ms as i64);
    reply.integer(delivery.count as i64);
}

/// Three fields of a group's map.
fn progress(reply: &mut Reply, cursor: Cursor, entries: &Entries) {
    replies::id(field(reply, "last-delivered-id"), cursor.last_id);
    integer_or_null(field(reply, "entries-read"), cursor.entries_read.map(|read| read as i64));
    integer_or_null(field(reply, "lag"), cursor.lag(entries));
}

pub fn groups(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let stream = cx.keys.read_as::<Stream>(args[2])?.ok_or(Error::NO_SUCH_KEY)?;
    replies::array_of(cx.reply, stream.groups().iter(), |reply, (name, group)| {
        reply.map(6);
        field(reply, "name").bulk(name);
        field(reply, "consumers").count(group.consumers().len());
        field(reply, "pending").count(group.pending().len());
        progress(reply, group.cursor, &stream.entries);
    });
    Ok(())
}

pub fn consumers(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let now_ms = cx.keys.now_ms();
    let since = |ms: u64| now_ms.saturating_sub(ms) as i64;
    let stream = cx.keys.read_as::<Stream>(args[2])?.ok_or(Error::NO_SUCH_KEY)?;
    let group = stream.groups().get(args[3]).ok_or_else(|| no_group(args[2], args[3]))?;
    replies::array_of(cx.reply, group.consumers().iter(), |reply, (name, consumer)| {
        reply.map(4);
        field(reply, "name").bulk(name);
        field(reply, "pending").count(consumer.pending().len());
        field(reply, "idle").integer(since(consumer.seen_ms));
        field(reply, "inactive").integer(consumer.active_ms.map_or(-1, since));
    });
    Ok(())
}

pub fn help(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.lines(&[
        "XINFO <subcommand> [<arg> ...]. Subcommands are:",
        "STREAM <key> [FULL [COUNT <count>]]",
        "    Describe the stream. FULL adds its entries, groups and pending lists.",
        "GROUPS <key>",
        "    List the groups of the stream.",
        "CONSUMERS <key> <group>",
        "    List the consumers of the group.",
        "HELP",
        "    Print this help.",
    ]);
    Ok(())
}
