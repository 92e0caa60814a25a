//! The three ways to name a stretch of a sorted set. Each comes down to ranks.

use std::ops::Range;

use crate::commands::collections::positions;
use crate::engine::{Error, args};
use crate::number::parse_f64_saturating;
use crate::value::SortedSet;

#[derive(Clone, Copy, PartialEq)]
pub enum By {
    Rank,
    Score,
    Lex,
}

/// A place between two members.
#[derive(Clone, Copy)]
pub enum Cut<'a> {
    Start,
    End,
    BeforeScore(f64),
    AfterScore(f64),
    BeforeName(&'a [u8]),
    AfterName(&'a [u8]),
}

impl<'a> Cut<'a> {
    fn of_score(bound: &[u8], is_upper: bool) -> Result<Self, Error> {
        let excluded = bound.strip_prefix(b"(");
        let score = match excluded.unwrap_or(bound) {
            [] => 0.0,
            digits => parse_f64_saturating(digits.trim_ascii_start())
                .ok_or(Error::fixed("ERR min or max is not a float"))?,
        };
        Ok(if excluded.is_some() == is_upper { Self::BeforeScore(score) } else { Self::AfterScore(score) })
    }

    fn of_name(bound: &'a [u8], is_upper: bool) -> Result<Self, Error> {
        match (bound, is_upper) {
            (b"-", _) => Ok(Self::Start),
            (b"+", _) => Ok(Self::End),
            ([b'[', name @ ..], false) | ([b'(', name @ ..], true) => Ok(Self::BeforeName(name)),
            ([b'[' | b'(', name @ ..], _) => Ok(Self::AfterName(name)),
            _ => Err(Error::fixed("ERR min or max not valid string range item")),
        }
    }

    fn rank(self, set: &SortedSet) -> usize {
        match self {
            Self::Start => 0,
            Self::End => set.len(),
            Self::BeforeScore(cut) => set.partition_point(|_, score| score < cut),
            Self::AfterScore(cut) => set.partition_point(|_, score| score <= cut),
            Self::BeforeName(cut) => set.partition_point(|name, _| *name < *cut),
            Self::AfterName(cut) => set.partition_point(|name, _| *name <= *cut),
        }
    }
}

pub enum Bounds<'a> {
    Ranks(i64, i64),
    Between(Cut<'a>, Cut<'a>),
}

impl<'a> Bounds<'a> {
    pub fn parse(by: By, lower: &'a [u8], upper: &'a [u8]) -> Result<Self, Error> {
        Ok(match by {
            By::Rank => Self::Ranks(args::integer(lower)?, args::integer(upper)?),
            By::Score => Self::Between(Cut::of_score(lower, false)?, Cut::of_score(upper, true)?),
            By::Lex => Self::Between(Cut::of_name(lower, false)?, Cut::of_name(upper, true)?),
        })
    }

    pub fn ranks(&self, set: &SortedSet) -> Range<usize> {
        match *self {
            Self::Ranks(first, last) => positions(first, last, set.len()),
            Self::Between(lower, upper) => {
                let end = upper.rank(set);
                lower.rank(set).min(end)..end
            }
        }
    }
}
