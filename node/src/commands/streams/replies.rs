//! How IDs and entries look in replies.

use crate::reply::Reply;
use crate::value::stream::{Entry, StreamId};

pub fn id(reply: &mut Reply, id: StreamId) {
    reply.bulk(id.text());
}

pub fn ids(reply: &mut Reply, ids: &[StreamId]) {
    reply.bulks(ids.iter().map(|id| id.text()));
}

pub fn entry(reply: &mut Reply, entry: Entry<'_>) {
    let mut digits = itoa::Buffer::new();
    reply.array(2);
    id(reply, entry.id);
    reply.array(2 * entry.fields.len());
    for (name, value) in entry.fields {
        reply.bulk(name.text(&mut digits));
        reply.bulk(value.text(&mut digits));
    }
}

pub fn entries<'a>(reply: &mut Reply, entries: impl Iterator<Item = Entry<'a>>) {
    array_of(reply, entries, entry);
}

/// An array of items whose number is not known beforehand.
pub fn array_of<T>(reply: &mut Reply, items: impl Iterator<Item = T>, mut write: impl FnMut(&mut Reply, T)) {
    let (start, mut count) = (reply.defer(), 0);
    for item in items {
        write(reply, item);
        count += 1;
    }
    reply.finish_array(start, count);
}
