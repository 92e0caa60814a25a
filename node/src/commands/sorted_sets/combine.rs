//! Unions, intersections and differences of sorted sets and sets.

use foldhash::HashMap;

use crate::commands::collections::algebra::{Operand, Operation, count_limit, difference, intersection};
use crate::commands::collections::{self, reply_members};
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::keyspace::Keys;
use crate::number::parse_f64;
use crate::value::{Scored, SortedSet};

/// Infinity times zero, and the sum of opposite infinities, count as zero.
fn or_zero(score: f64) -> f64 {
    if score.is_nan() { 0.0 } else { score }
}

#[derive(Clone, Copy)]
enum Aggregate {
    Sum,
    Min,
    Max,
}

impl Aggregate {
    fn parse(word: &[u8]) -> Result<Self, Error> {
        let names = [("sum", Self::Sum), ("min", Self::Min), ("max", Self::Max)];
        names.into_iter().find(|(name, _)| args::is(word, name)).map(|(_, way)| way).ok_or(Error::SYNTAX)
    }

    fn apply(self, total: f64, score: f64) -> f64 {
        match self {
            Self::Sum => or_zero(total + score),
            Self::Min if score < total => score,
            Self::Max if score > total => score,
            _ => total,
        }
    }
}

/// Reads the keys that `words` count and name, and returns the options that follow.
fn operands<'a, 'w>(
    keys: &'a mut Keys<'_>,
    command: &[u8],
    words: Args<'w>,
) -> Result<(Vec<Operand<'a>>, Args<'w>), Error> {
    let count =
        usize::try_from(args::integer(words[0])?).ok().filter(|count| *count > 0).ok_or_else(|| {
            Error::new(format_args!(
                "at least 1 input key is needed for '{}' command",
                args::keyword(command)
            ))
        })?;
    let (names, options) = words[1..].split_at_checked(count).ok_or(Error::SYNTAX)?;
    Ok((Operand::read_all(keys, names, true)?, options))
}

struct Combination<'a> {
    operation: Operation,
    weighted: Vec<(Operand<'a>, f64)>,
    aggregate: Aggregate,
    with_scores: bool,
}

impl<'a> Combination<'a> {
    fn parse(
        keys: &'a mut Keys<'_>,
        args: Args<'_>,
        operation: Operation,
        is_stored: bool,
    ) -> Result<Self, Error> {
        let (operands, mut rest) = operands(keys, args[0], &args[1 + usize::from(is_stored)..])?;
        let mut weighted: Vec<_> = operands.into_iter().map(|operand| (operand, 1.0)).collect();
        let (mut aggregate, mut with_scores) = (Aggregate::Sum, false);
        let merges_scores = operation != Operation::Difference;
        while let Some(word) = rest.split_off_first() {
            if merges_scores && args::is(word, "weights") {
                let texts = rest.split_off(..weighted.len()).ok_or(Error::SYNTAX)?;
                for ((_, weight), text) in weighted.iter_mut().zip(texts) {
                    *weight = parse_f64(text).ok_or(Error::fixed("ERR weight value is not a float"))?;
                }
            } else if merges_scores && args::is(word, "aggregate") {
                aggregate = Aggregate::parse(rest.split_off_first().ok_or(Error::SYNTAX)?)?;
            } else if !is_stored && args::is(word, "withscores") {
                with_scores = true;
            } else {
                return Err(Error::SYNTAX);
            }
        }
        if merges_scores {
            // The order of a sum decides its last bit, and Redis starts with the smallest operand.
            weighted.sort_by_key(|(operand, _)| operand.size());
        }
        Ok(Self { operation, weighted, aggregate, with_scores })
    }

    /// The result, in order.
    fn compute(&self) -> Vec<Scored<'a>> {
        let mut members = match self.operation {
            Operation::Union => self.union(),
            Operation::Intersection => self.intersection(),
            Operation::Difference => {
                difference(&self.weighted.iter().map(|(operand, _)| *operand).collect::<Vec<_>>())
            }
        };
        // Adding zero makes -0 and 0 equal.
        members.sort_unstable_by(|a, b| (a.1 + 0.0).total_cmp(&(b.1 + 0.0)).then_with(|| a.0.cmp(&b.0)));
        members
    }

    fn union(&self) -> Vec<Scored<'a>> {
        let mut totals = HashMap::default();
        for (operand, weight) in &self.weighted {
            for (member, score) in operand.members() {
                let score = or_zero(score * weight);
                totals
                    .entry(member)
                    .and_modify(|total| *total = self.aggregate.apply(*total, score))
                    .or_insert(score);
            }
        }
        totals.into_iter().collect()
    }

    fn intersection(&self) -> Vec<Scored<'a>> {
        let (smallest, weight) = self.weighted[0];
        let total = |(member, score): Scored<'a>| {
            let add = |total, (other, weight): &(Operand, f64)| {
                Some(self.aggregate.apply(total, other.score(&member)? * weight))
            };
            Some((member, self.weighted[1..].iter().try_fold(or_zero(score * weight), add)?))
        };
        smallest.members().filter_map(total).collect()
    }
}

pub fn reply(cx: &mut Context<'_>, args: Args<'_>, operation: Operation) -> Outcome {
    let combination = Combination::parse(&mut cx.keys, args, operation, false)?;
    let members = combination.compute();
    reply_members(cx.reply, members.len(), members, combination.with_scores);
    Ok(())
}

pub fn store(cx: &mut Context<'_>, args: Args<'_>, operation: Operation) -> Outcome {
    let set: SortedSet =
        Combination::parse(&mut cx.keys, args, operation, true)?.compute().into_iter().collect();
    let event = match operation {
        Operation::Union => "zunionstore",
        Operation::Intersection => "zinterstore",
        Operation::Difference => "zdiffstore",
    };
    collections::store(cx, args[1], set, EventClasses::ZSET, event);
    Ok(())
}

pub fn zintercard(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (operands, options) = operands(&mut cx.keys, args[0], &args[1..])?;
    cx.reply.count(intersection(operands).take(count_limit(options)?).count());
    Ok(())
}
