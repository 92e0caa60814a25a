//! What reading and claiming did to a group, in commands that every Redis from 7.0 on applies alike.
//!
//! Redis itself leaves some of it out: new consumers, second deliveries and, in 7.0, the count of
//! entries read. A promoted replica would then show other pending lists and another lag.

use smallvec::SmallVec;

use crate::config::EventClasses;
use crate::engine::Context;
use crate::value::stream::{Cursor, Delivery, Group, IdText, StreamId};

/// One consumer's turn at a group. Changes made through it are remembered, to be declared at the end.
pub struct Turn<'a> {
    key: &'a [u8],
    group: &'a [u8],
    consumer: &'a [u8],
    now_ms: u64,
    is_new_consumer: bool,
    assigned: Vec<(StreamId, Delivery)>,
    dropped: Vec<StreamId>,
    cursor: Option<Cursor>,
}

impl<'a> Turn<'a> {
    pub fn new(key: &'a [u8], group: &'a [u8], consumer: &'a [u8], now_ms: u64) -> Self {
        let (assigned, dropped) = (Vec::new(), Vec::new());
        Self { key, group, consumer, now_ms, is_new_consumer: false, assigned, dropped, cursor: None }
    }

    pub fn begin(&mut self, group: &mut Group) {
        self.is_new_consumer = group.add_consumer(self.consumer, self.now_ms);
        group.mark_seen(self.consumer, self.now_ms, None);
    }

    /// Gives the consumer an entry that is new to it, or taken from another.
    pub fn deliver(&mut self, group: &mut Group, id: StreamId, delivery: Delivery) {
        if self.assigned.is_empty() {
            group.mark_seen(self.consumer, self.now_ms, Some(self.now_ms));
        }
        self.repeat(group, id, delivery);
    }

    /// Gives the consumer an entry that it holds already, which does not count as activity.
    pub fn repeat(&mut self, group: &mut Group, id: StreamId, delivery: Delivery) {
        group.assign(id, self.consumer, delivery);
        self.assigned.push((id, delivery));
    }

    /// Forgets a pending entry that the stream no longer has.
    pub fn drop_pending(&mut self, group: &mut Group, id: StreamId) {
        if group.acknowledge(id) {
            self.dropped.push(id);
        }
    }

    pub fn move_cursor(&mut self, group: &mut Group, cursor: Cursor) {
        if group.cursor != cursor {
            (group.cursor, self.cursor) = (cursor, Some(cursor));
        }
    }

    pub fn dropped(&self) -> &[StreamId] {
        &self.dropped
    }

    pub fn declare(self, cx: &mut Context<'_>) {
        let Self { key, group, consumer, .. } = self;
        if self.is_new_consumer {
            cx.changed(key, EventClasses::STREAM, "xgroup-createconsumer");
            cx.replicate(&[b"XGROUP".as_slice(), b"CREATECONSUMER", key, group, consumer]);
        }
        if !self.assigned.is_empty() || !self.dropped.is_empty() || self.cursor.is_some() {
            cx.changed_data();
        }
        for alike in self.assigned.chunk_by(|(_, one), (_, other)| one == other) {
            let (mut time, mut count) = (itoa::Buffer::new(), itoa::Buffer::new());
            let (time, count) = (time.format(alike[0].1.at_ms), count.format(alike[0].1.count));
            let options = ["TIME", time, "RETRYCOUNT", count, "FORCE", "JUSTID"].map(str::as_bytes);
            let ids = alike.iter().map(|(id, _)| *id);
            replicate_with_ids(cx, &[b"XCLAIM", key, group, consumer, b"0"], ids, &options);
        }
        replicate_with_ids(cx, &[b"XACK", key, group], self.dropped, &[]);
        if let Some(cursor) = self.cursor {
            replicate_cursor(cx, &[b"XGROUP", b"SETID", key, group], cursor, &[]);
        }
    }
}

/// Logs `head`, the IDs and `tail` as one command, unless there are no IDs.
pub fn replicate_with_ids(
    cx: &mut Context<'_>,
    head: &[&[u8]],
    ids: impl IntoIterator<Item = StreamId>,
    tail: &[&[u8]],
) {
    let ids: SmallVec<[IdText; 1]> = ids.into_iter().map(StreamId::text).collect();
    if !ids.is_empty() {
        let words = head.iter().copied().chain(ids.iter().map(IdText::as_ref)).chain(tail.iter().copied());
        cx.replicate(&words.collect::<SmallVec<[_; 16]>>());
    }
}

/// Logs `head`, the cursor as XGROUP takes it, and `tail` as one command.
pub fn replicate_cursor(cx: &mut Context<'_>, head: &[&[u8]], cursor: Cursor, tail: &[&[u8]]) {
    let mut digits = itoa::Buffer::new();
    let read = digits.format(cursor.entries_read.and_then(|read| i64::try_from(read).ok()).unwrap_or(-1));
    replicate_with_ids(cx, head, [cursor.last_id], &[&[b"ENTRIESREAD", read.as_bytes()], tail].concat());
}
