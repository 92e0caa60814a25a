//! Removes entries, with or without regard for the groups that still refer to them.
//!
//! Such regard came with Redis 8.2. It is logged as plain XTRIM, XDEL and XACK, for older replicas.

use std::collections::BTreeMap;

use super::effects::replicate_with_ids;
use super::ids;
use crate::config::EventClasses;
use crate::engine::args::is;
use crate::engine::{Args, Context, Error, Outcome};
use crate::number::parse_i64;
use crate::value::Stream;
use crate::value::stream::{Keep, StreamId, Trim};

/// What to do about an entry that a group has pending or has yet to read.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum References {
    /// KEEPREF: remove it, and leave the pending lists alone.
    #[default]
    Keep,
    /// DELREF: remove it from the pending lists too.
    Delete,
    /// ACKED: spare it.
    Respect,
}

impl References {
    pub fn named(word: &[u8]) -> Option<Self> {
        let names = [("keepref", Self::Keep), ("delref", Self::Delete), ("acked", Self::Respect)];
        names.into_iter().find(|(name, _)| is(word, name)).map(|(_, references)| references)
    }

    fn spare(self, stream: &Stream, id: StreamId) -> bool {
        let mut groups = stream.groups().values();
        self == Self::Respect
            && groups.any(|group| group.cursor.last_id < id || group.pending().contains_key(&id))
    }
}

/// How XDELEX and XACKDEL report on each ID.
#[derive(Clone, Copy)]
enum Fate {
    Missing = -1,
    Deleted = 1,
    Spared = 2,
}

/// What was removed from one stream.
#[derive(Default)]
pub struct Removal {
    count: usize,
    /// The length after the oldest entries were cut off, if any were.
    new_length: Option<usize>,
    deleted: Vec<StreamId>,
    acknowledged: BTreeMap<Box<[u8]>, Vec<StreamId>>,
}

impl Removal {
    pub fn trim(stream: &mut Stream, trim: Trim, references: Option<References>, is_from_log: bool) -> Self {
        let (mut removal, references) = (Self::default(), references.unwrap_or_default());
        if references == References::Keep {
            removal.cut(stream, trim);
            return removal;
        }
        let doomed = stream.entries.ids_to_trim(trim, |id| !references.spare(stream, id));
        if references == References::Delete {
            doomed.iter().for_each(|id| removal.acknowledge_everywhere(stream, *id));
        }
        let all = stream.entries.range(StreamId::ZERO, StreamId::MAX);
        let oldest = all.zip(&doomed).take_while(|(entry, id)| entry.id == **id).count();
        let keep = Keep::Newest((stream.len() - oldest) as u64);
        removal.cut(stream, Trim { keep, approximate: false, limit: None });
        // The rest lie behind a spared entry. Our replicas take them for deletions, but a Redis primary did not.
        let history = stream.entries.history;
        doomed[oldest..].iter().for_each(|id| _ = removal.delete(stream, *id, References::Keep));
        if is_from_log {
            stream.entries.history = history;
        }
        removal
    }

    /// For a caller that logs the cut itself.
    pub fn take_new_length(&mut self) -> Option<usize> {
        self.new_length.take()
    }

    /// Announces and logs the removal, and returns the number of entries that went.
    pub fn declare(self, cx: &mut Context<'_>, key: &[u8], event: &str) -> usize {
        if self.count > 0 {
            cx.changed(key, EventClasses::STREAM, event);
        }
        if let Some(length) = self.new_length {
            cx.replicate(&[
                b"XTRIM".as_slice(),
                key,
                b"MAXLEN",
                itoa::Buffer::new().format(length).as_bytes(),
            ]);
        }
        replicate_with_ids(cx, &[b"XDEL", key], self.deleted, &[]);
        for (group, ids) in self.acknowledged {
            cx.changed_data();
            replicate_with_ids(cx, &[b"XACK", key, &group], ids, &[]);
        }
        self.count
    }

    fn cut(&mut self, stream: &mut Stream, trim: Trim) {
        self.count = stream.entries.trim(trim);
        self.new_length = (self.count > 0).then(|| stream.len());
    }

    fn delete(&mut self, stream: &mut Stream, id: StreamId, references: References) -> Fate {
        if references.spare(stream, id) {
            return Fate::Spared;
        }
        if references == References::Delete {
            self.acknowledge_everywhere(stream, id);
        }
        if !stream.entries.delete(id) {
            return Fate::Missing;
        }
        self.count += 1;
        self.deleted.push(id);
        Fate::Deleted
    }

    fn acknowledge(&mut self, stream: &mut Stream, group: &[u8], id: StreamId) -> bool {
        let was_pending = stream.change_group(group, |group, _| group.acknowledge(id)) == Some(true);
        if was_pending {
            self.acknowledged.entry(group.into()).or_default().push(id);
        }
        was_pending
    }

    fn acknowledge_everywhere(&mut self, stream: &mut Stream, id: StreamId) {
        let holders = stream.groups().iter().filter(|(_, group)| group.pending().contains_key(&id));
        for name in holders.map(|(name, _)| name.clone()).collect::<Vec<_>>() {
            self.acknowledge(stream, &name, id);
        }
    }
}

pub fn xdel(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let mut removal = Removal::default();
    if let Some(stream) = cx.keys.write_as::<Stream>(args[1])? {
        for id in ids::all_exact(&args[2..])? {
            removal.delete(stream, id, References::Keep);
        }
    }
    let deleted = removal.declare(cx, args[1], "xdel");
    cx.reply.count(deleted);
    Ok(())
}

pub fn xdelex(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    delete_each(cx, args[1], None, &args[2..])
}

pub fn xackdel(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    delete_each(cx, args[1], Some(args[2]), &args[3..])
}

/// With a `group`, only the entries that it has pending are deleted, and acknowledged first.
fn delete_each(cx: &mut Context<'_>, key: &[u8], group: Option<&[u8]>, options: Args<'_>) -> Outcome {
    let stream = cx.keys.write_as::<Stream>(key)?;
    let (references, ids) = parse_deletion(options)?;
    let (mut removal, mut fates) = (Removal::default(), vec![Fate::Missing; ids.len()]);
    if let Some(stream) =
        stream.filter(|stream| group.is_none_or(|group| stream.groups().contains_key(group)))
    {
        for (id, fate) in ids::all_exact(ids)?.into_iter().zip(&mut fates) {
            if group.is_none_or(|group| removal.acknowledge(stream, group, id)) {
                *fate = match removal.delete(stream, id, references) {
                    Fate::Missing if group.is_some() => Fate::Deleted,
                    fate => fate,
                };
            }
        }
    }
    removal.declare(cx, key, "xdel");
    cx.reply.array(fates.len());
    fates.into_iter().for_each(|fate| cx.reply.integer(fate as i64));
    Ok(())
}

fn parse_deletion(mut rest: Args<'_>) -> Result<(References, Args<'_>), Error> {
    let (mut references, mut ids) = (None, None);
    while let [word, more @ ..] = rest {
        rest = more;
        if references.is_none() && References::named(word).is_some() {
            references = References::named(word);
        } else if let (true, [count, more @ ..]) = (is(word, "ids"), more) {
            let count = parse_i64(count).filter(|count| *count > 0);
            let count = count.ok_or(Error::fixed("ERR Number of IDs must be a positive integer"))?;
            let mismatch = Error::fixed("ERR The `numids` parameter must match the number of arguments");
            let (listed, more) = more.split_at_checked(count as usize).ok_or(mismatch)?;
            (ids, rest) = (Some(listed), more);
        } else {
            return Err(Error::SYNTAX);
        }
    }
    Ok((references.unwrap_or_default(), ids.ok_or(Error::fixed("ERR IDS option is required"))?))
}
