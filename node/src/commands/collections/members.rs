//! One view of hashes, sets and sorted sets, for the commands that they have alike.

use crate::reply::Reply;
use crate::table::Rank;
use crate::value::{Element, Field, LiveHash, Scored, Set, SortedSet};

#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub name: Element<'a>,
    pub detail: Detail<'a>,
}

/// What a collection holds beside a name.
#[derive(Clone, Copy)]
pub enum Detail<'a> {
    None,
    Value(Element<'a>),
    Score(f64),
}

impl<'a> From<Element<'a>> for Member<'a> {
    fn from(name: Element<'a>) -> Self {
        Self { name, detail: Detail::None }
    }
}

impl<'a> From<Field<'a>> for Member<'a> {
    fn from(field: Field<'a>) -> Self {
        Self { name: field.name, detail: Detail::Value(field.value) }
    }
}

impl<'a> From<Scored<'a>> for Member<'a> {
    fn from((name, score): Scored<'a>) -> Self {
        Self { name, detail: Detail::Score(score) }
    }
}

impl Member<'_> {
    /// Starts an array of `count` members. With details, RESP3 has a pair for each, and RESP2 a flat list.
    pub fn start_array(reply: &mut Reply, count: usize, with_details: bool) {
        reply.array(if with_details && !reply.is_resp3() { 2 * count } else { count });
    }

    #[inline]
    pub fn reply(self, reply: &mut Reply, with_details: bool) {
        if with_details && reply.is_resp3() {
            reply.array(2);
        }
        reply.bulk(self.name);
        match self.detail {
            Detail::Value(value) if with_details => reply.bulk(value),
            Detail::Score(score) if with_details => reply.double(score),
            _ => {}
        }
    }
}

/// `members` yields `count` items.
pub fn reply_members<'a>(
    reply: &mut Reply,
    count: usize,
    members: impl IntoIterator<Item: Into<Member<'a>>>,
    with_details: bool,
) {
    Member::start_array(reply, count, with_details);
    members.into_iter().for_each(|member| member.into().reply(reply, with_details));
}

pub trait Members {
    fn count(&self) -> usize;
    fn all(&self) -> impl Iterator<Item = Member<'_>>;
    fn any(&self) -> Option<Member<'_>>;
    fn some(&self, from: Rank, count: usize) -> (impl Iterator<Item = Member<'_>>, Option<Rank>);
}

macro_rules! members {
    ($type:ty) => {
        impl Members for $type {
            fn count(&self) -> usize {
                self.len()
            }

            fn all(&self) -> impl Iterator<Item = Member<'_>> {
                self.iter().map(Member::from)
            }

            fn any(&self) -> Option<Member<'_>> {
                self.random().map(Member::from)
            }

            fn some(&self, from: Rank, count: usize) -> (impl Iterator<Item = Member<'_>>, Option<Rank>) {
                let (page, next) = self.page(from, count);
                (page.map(Member::from), next)
            }
        }
    };
}

members!(LiveHash<'_>);
members!(Set);
members!(SortedSet);
