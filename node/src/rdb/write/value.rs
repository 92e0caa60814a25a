//! Writes a value, one element after another. Each reader packs small collections in its own way.

use super::Encoder;
use crate::rdb::codes::kind;
use crate::rdb::{Family, Format, Needs};
use crate::value::{Hash, ValueRef};

#[inline]
pub fn kind_of(value: ValueRef, format: Format) -> u8 {
    debug_assert!(format.holds(Needs::of(value)), "{format} cannot hold this {}", value.type_name());
    match value {
        ValueRef::String(_) => kind::STRING,
        ValueRef::List(_) => kind::LIST,
        ValueRef::Set(_) => kind::SET,
        ValueRef::SortedSet(_) => kind::SORTED_SET,
        ValueRef::Hash(hash) => match (hash.next_deadline(), format.family()) {
            (None, _) => kind::HASH,
            (Some(_), Family::Redis) => kind::REDIS_HASH_DEADLINES,
            (Some(_), Family::Valkey) => kind::VALKEY_HASH_DEADLINES,
        },
        ValueRef::Stream(_) if format.holds(Needs::FieldDeadlines) => kind::STREAM_3,
        ValueRef::Stream(_) => kind::STREAM_2,
    }
}

impl Encoder<'_> {
    #[inline]
    pub fn value(&mut self, value: ValueRef, format: Format) {
        match value {
            ValueRef::String(string) => self.string(string),
            ValueRef::List(list) => {
                self.count(list.len());
                list.iter().for_each(|element| self.string(&element));
            }
            ValueRef::Set(set) => {
                self.count(set.len());
                set.iter().for_each(|member| self.string(&member));
            }
            ValueRef::SortedSet(set) => {
                self.count(set.len());
                for (member, score) in set.iter() {
                    self.string(&member);
                    self.bytes(&score.to_le_bytes());
                }
            }
            ValueRef::Hash(hash) => self.hash(hash, format.family()),
            ValueRef::Stream(stream) => self.stream(stream, kind_of(value, format)),
        }
    }

    fn hash(&mut self, hash: &Hash, family: Family) {
        let least_deadline = hash.next_deadline();
        if let (Some(least), Family::Redis) = (least_deadline, family) {
            self.time(least);
        }
        self.count(hash.len());
        for field in hash.iter() {
            if let (Some(least), Family::Redis) = (least_deadline, family) {
                self.length(field.deadline.map_or(0, |deadline| deadline - least + 1));
            }
            self.string(&field.name);
            self.string(&field.value);
            if let (Some(_), Family::Valkey) = (least_deadline, family) {
                self.time(field.deadline.unwrap_or(u64::MAX));
            }
        }
    }
}
