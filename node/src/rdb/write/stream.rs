//! Writes a stream with its consumer groups.

use super::Encoder;
use crate::rdb::codes::kind;
use crate::value::stream::{Group, Stream, StreamId};

/// Stands for a count or a time that is not known.
const UNKNOWN: u64 = u64::MAX;

impl Encoder<'_> {
    /// `kind` is [`kind::STREAM_2`] or [`kind::STREAM_3`].
    pub(super) fn stream(&mut self, stream: &Stream, kind: u8) {
        let entries = &stream.entries;
        let mut listpack = Vec::new();
        self.count(entries.blocks().len());
        for block in entries.blocks() {
            listpack.clear();
            block.write_listpack(&mut listpack);
            self.raw_string(&block.base().to_be_bytes());
            self.string(&listpack);
        }
        self.count(entries.len());
        self.id(entries.history.last_id);
        self.id(entries.first_id());
        self.id(entries.history.max_deleted_id);
        self.length(entries.history.added);
        self.count(stream.groups().len());
        for (name, group) in stream.groups() {
            self.string(name);
            self.group(group, kind);
        }
    }

    fn group(&mut self, group: &Group, kind: u8) {
        self.id(group.cursor.last_id);
        self.length(group.cursor.entries_read.unwrap_or(UNKNOWN));
        self.count(group.pending().len());
        for (id, pending) in group.pending() {
            self.bytes(&id.to_be_bytes());
            self.time(pending.delivery.at_ms);
            self.length(pending.delivery.count);
        }
        self.count(group.consumers().len());
        for (name, consumer) in group.consumers() {
            self.string(name);
            self.time(consumer.seen_ms);
            if kind == kind::STREAM_3 {
                self.time(consumer.active_ms.unwrap_or(UNKNOWN));
            }
            self.count(consumer.pending().len());
            consumer.pending().iter().for_each(|id| self.bytes(&id.to_be_bytes()));
        }
    }

    fn id(&mut self, id: StreamId) {
        self.length(id.ms);
        self.length(id.seq);
    }
}
