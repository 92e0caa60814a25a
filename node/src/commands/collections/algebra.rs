//! Intersections and differences, in which sets and sorted sets may meet.

use either::Either;
use foldhash::HashSet;

use super::at_least;
use crate::engine::{Args, Error, args};
use crate::keyspace::{Keys, WrongType};
use crate::value::{Scored, Set, SortedSet, ValueRef};

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Union,
    Intersection,
    Difference,
}

/// The members of a plain set have the score 1.
#[derive(Clone, Copy)]
pub enum Operand<'a> {
    Missing,
    Set(&'a Set),
    Sorted(&'a SortedSet),
}

impl<'a> Operand<'a> {
    pub fn read_all(
        keys: &'a mut Keys<'_>,
        names: Args<'_>,
        may_be_sorted: bool,
    ) -> Result<Vec<Self>, WrongType> {
        let operand = |value| match value {
            None => Ok(Self::Missing),
            Some(ValueRef::Set(set)) => Ok(Self::Set(set)),
            Some(ValueRef::SortedSet(set)) if may_be_sorted => Ok(Self::Sorted(set)),
            Some(_) => Err(WrongType),
        };
        keys.read_many(names).into_iter().map(operand).collect()
    }

    pub fn size(self) -> usize {
        match self {
            Self::Missing => 0,
            Self::Set(set) => set.len(),
            Self::Sorted(set) => set.len(),
        }
    }

    pub fn score(self, member: &[u8]) -> Option<f64> {
        match self {
            Self::Missing => None,
            Self::Set(set) => set.contains(member).then_some(1.0),
            Self::Sorted(set) => set.score(member),
        }
    }

    pub fn members(self) -> impl Iterator<Item = Scored<'a>> {
        let members = match self {
            Self::Missing => None,
            Self::Set(set) => Some(Either::Left(set.iter().map(|member| (member, 1.0)))),
            Self::Sorted(set) => Some(Either::Right(set.iter())),
        };
        members.into_iter().flatten()
    }
}

/// The members that all operands have, found by a pass over the smallest. There is at least one operand.
pub fn intersection(mut operands: Vec<Operand<'_>>) -> impl Iterator<Item = Scored<'_>> {
    operands.sort_by_key(|operand| operand.size());
    let smallest = operands[0].members();
    smallest.filter(move |(member, _)| operands[1..].iter().all(|other| other.score(member).is_some()))
}

/// The members that only the first operand has.
pub fn difference<'a>(operands: &[Operand<'a>]) -> Vec<Scored<'a>> {
    // Each other operand costs the lesser of its own size and the first's: it is either listed or asked.
    let (listed, asked): (Vec<Operand>, Vec<Operand>) =
        operands[1..].iter().partition(|other| other.size() < operands[0].size() / 2);
    let listed: HashSet<_> =
        listed.into_iter().flat_map(Operand::members).map(|(member, _)| member).collect();
    let is_alone = |(member, _): &Scored| {
        !listed.contains(member) && asked.iter().all(|other| other.score(member).is_none())
    };
    operands[0].members().filter(is_alone).collect()
}

/// How far SINTERCARD and ZINTERCARD count.
pub fn count_limit(options: Args<'_>) -> Result<usize, Error> {
    let mut limit = 0;
    for option in options.chunks(2) {
        limit = match option {
            [word, limit] if args::is(word, "limit") => {
                at_least(0, limit, Error::fixed("ERR LIMIT can't be negative"))?
            }
            _ => return Err(Error::SYNTAX),
        };
    }
    Ok(if limit == 0 { usize::MAX } else { limit })
}
