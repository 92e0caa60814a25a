//! Unions, intersections and differences of sets.

use foldhash::HashSet;

use crate::commands::collections::algebra::{Operand, Operation, count_limit, difference, intersection};
use crate::commands::collections::{self, at_least};
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome};
use crate::keyspace::Keys;
use crate::value::{Element, Set};

fn combine<'a>(
    keys: &'a mut Keys<'_>,
    names: Args<'_>,
    operation: Operation,
) -> Result<Vec<Element<'a>>, Error> {
    let operands = Operand::read_all(keys, names, false)?;
    Ok(match operation {
        Operation::Union => {
            let mut seen = HashSet::default();
            let all = operands.into_iter().flat_map(Operand::members).map(|(member, _)| member);
            all.filter(|member| seen.insert(*member)).collect()
        }
        Operation::Intersection => intersection(operands).map(|(member, _)| member).collect(),
        Operation::Difference => difference(&operands).into_iter().map(|(member, _)| member).collect(),
    })
}

pub fn reply(cx: &mut Context<'_>, args: Args<'_>, operation: Operation) -> Outcome {
    let members = combine(&mut cx.keys, &args[1..], operation)?;
    cx.reply.set(members.len());
    members.into_iter().for_each(|member| cx.reply.bulk(member));
    Ok(())
}

pub fn store(cx: &mut Context<'_>, args: Args<'_>, operation: Operation) -> Outcome {
    let set: Set = combine(&mut cx.keys, &args[2..], operation)?.into_iter().collect();
    let event = match operation {
        Operation::Union => "sunionstore",
        Operation::Intersection => "sinterstore",
        Operation::Difference => "sdiffstore",
    };
    collections::store(cx, args[1], set, EventClasses::SET, event);
    Ok(())
}

pub fn sintercard(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let count = at_least(1, args[1], Error::fixed("ERR numkeys should be greater than 0"))?;
    let too_many = Error::fixed("ERR Number of keys can't be greater than number of args");
    let (names, options) = args[2..].split_at_checked(count).ok_or(too_many)?;
    let limit = count_limit(options)?;
    cx.reply.count(intersection(Operand::read_all(&mut cx.keys, names, false)?).take(limit).count());
    Ok(())
}
