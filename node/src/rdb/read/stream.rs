//! Reads a stream with its consumer groups.

use std::collections::BTreeMap;
use std::io::BufRead;

use super::input::{Input, Result};
use crate::rdb::Problem::Damaged;
use crate::rdb::codes::kind;
use crate::value::stream::{Block, Cursor, Delivery, Entries, Group, History, Stream, StreamId};

/// The most that XCLAIM, by which a claim reaches the replicas, can say.
const MAX_DELIVERIES: u64 = i64::MAX as u64;

pub fn stream(input: &mut Input<impl BufRead>, kind: u8) -> Result<Stream> {
    let mut stream = Stream::default();
    stream.entries = entries(input, kind)?;
    for _ in 0..input.length()? {
        let name = input.owned_string()?;
        let group = group(input, kind, &stream.entries)?;
        if !stream.add_group(&name, group) {
            return Err(Damaged("a stream has the same group twice"));
        }
    }
    Ok(stream)
}

fn entries(input: &mut Input<impl BufRead>, kind: u8) -> Result<Entries> {
    let mut entries = Entries::default();
    let mut buffer = Vec::new();
    for _ in 0..input.length()? {
        let base = input.string(&mut buffer)?.try_into().map_err(|_| Damaged("a stream ID is malformed"))?;
        let block = Block::from_listpack(StreamId::from_be_bytes(base), input.string(&mut buffer)?);
        if !entries.push_block(block.ok_or(Damaged("a block of stream entries is malformed"))?) {
            return Err(Damaged("the entries of a stream are out of order"));
        }
    }
    let length = input.length()?;
    entries.history = History { last_id: id(input)?, max_deleted_id: StreamId::ZERO, added: length };
    if kind >= kind::STREAM_2 {
        // The first ID, which the entries show as well.
        id(input)?;
        entries.history.max_deleted_id = id(input)?;
        entries.history.added = input.length()?;
    }
    if length != entries.len() as u64 || entries.last().is_some_and(|last| last.id > entries.history.last_id)
    {
        return Err(Damaged("the length or the last ID of a stream does not fit its entries"));
    }
    Ok(entries)
}

fn group(input: &mut Input<impl BufRead>, kind: u8, entries: &Entries) -> Result<Group> {
    let last_id = id(input)?;
    let entries_read = if kind >= kind::STREAM_2 {
        Some(input.length()?).filter(|read| *read != u64::MAX)
    } else {
        entries.added_up_to(last_id)
    };
    let mut group = Group::new(Cursor { last_id, entries_read });
    let mut unowned = BTreeMap::new();
    for _ in 0..input.length()? {
        let id = StreamId::from_be_bytes(input.array()?);
        let delivery =
            Delivery { at_ms: input.time()?.unwrap_or(0), count: input.length()?.min(MAX_DELIVERIES) };
        if unowned.insert(id, delivery).is_some() {
            return Err(Damaged("a stream entry is pending twice"));
        }
    }
    for _ in 0..input.length()? {
        let name = input.owned_string()?;
        let seen_ms = input.time()?.unwrap_or(0);
        let active_ms = if kind >= kind::STREAM_3 { input.time()? } else { Some(seen_ms) };
        if !group.add_consumer(&name, seen_ms) {
            return Err(Damaged("a group has the same consumer twice"));
        }
        group.mark_seen(&name, seen_ms, active_ms);
        for _ in 0..input.length()? {
            let id = StreamId::from_be_bytes(input.array()?);
            let delivery =
                unowned.remove(&id).ok_or(Damaged("a consumer holds an entry that is not pending"))?;
            group.assign(id, &name, delivery);
        }
    }
    if unowned.is_empty() { Ok(group) } else { Err(Damaged("a pending entry has no consumer")) }
}

fn id(input: &mut Input<impl BufRead>) -> Result<StreamId> {
    Ok(StreamId { ms: input.length()?, seq: input.length()? })
}
