//! BITOP.

use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::keyspace::Kind;
use crate::value::Value;

#[derive(Clone, Copy)]
enum Operation {
    And,
    Or,
    Xor,
    Not,
    /// In exactly one source.
    One,
    /// A function of the first source and the union of the others.
    AgainstRest(fn(u8, u8) -> u8),
}

impl Operation {
    fn parse(name: &[u8], sources: usize) -> Result<Self, Error> {
        let name = args::keyword(name);
        let operation = match name.as_str() {
            "and" => Self::And,
            "or" => Self::Or,
            "xor" => Self::Xor,
            "not" => Self::Not,
            "one" => Self::One,
            "diff" => Self::AgainstRest(|first, rest| first & !rest),
            "diff1" => Self::AgainstRest(|first, rest| !first & rest),
            "andor" => Self::AgainstRest(|first, rest| first & rest),
            _ => return Err(Error::SYNTAX),
        };
        match (operation, sources) {
            (Self::Not, 2..) => Err(Error::fixed("ERR BITOP NOT must be called with a single source key.")),
            (Self::AgainstRest(_), 1) => Err(Error::new(format!(
                "BITOP {} must be called with at least two source keys.",
                name.to_uppercase()
            ))),
            _ => Ok(operation),
        }
    }

    /// Short sources count as padded with zeros.
    fn apply(self, sources: &[&[u8]]) -> Vec<u8> {
        let length = sources.iter().map(|source| source.len()).max().unwrap_or(0);
        match self {
            Self::And => fold(sources, length, |a, b| a & b),
            Self::Or => fold(sources, length, |a, b| a | b),
            Self::Xor => fold(sources, length, |a, b| a ^ b),
            Self::Not => sources[0].iter().map(|byte| !byte).collect(),
            Self::AgainstRest(combine) => {
                fold(&[sources[0], &fold(&sources[1..], length, |a, b| a | b)], length, combine)
            }
            Self::One => {
                let (mut once, mut ever) = (vec![0; length], vec![0; length]);
                for source in sources {
                    for ((once, ever), byte) in once.iter_mut().zip(&mut ever).zip(*source) {
                        (*once, *ever) = (*once & !byte | byte & !*ever, *ever | byte);
                    }
                }
                once
            }
        }
    }
}

fn fold(sources: &[&[u8]], length: usize, combine: impl Fn(u8, u8) -> u8) -> Vec<u8> {
    let mut result = sources[0].to_vec();
    result.resize(length, 0);
    for source in &sources[1..] {
        let (overlap, beyond) = result.split_at_mut(source.len());
        overlap.iter_mut().zip(*source).for_each(|(byte, other)| *byte = combine(*byte, *other));
        beyond.iter_mut().for_each(|byte| *byte = combine(*byte, 0));
    }
    result
}

pub fn bitop(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (operation, destination) = (Operation::parse(args[1], args.len() - 3)?, args[2]);
    let values = cx.keys.read_many(&args[3..]).into_iter();
    let sources: Vec<_> =
        values.map(|value| value.map_or(Ok(&[][..]), Vec::<u8>::of)).collect::<Result<_, _>>()?;
    let result = operation.apply(&sources);
    cx.reply.count(result.len());
    if result.is_empty() {
        if cx.keys.remove(destination) {
            cx.changed(destination, EventClasses::GENERIC, "del");
            cx.replicate(&[b"DEL", destination]);
        }
        return Ok(());
    }
    // Replicas before Redis 8.2 would skip these operations in silence.
    if matches!(operation, Operation::One | Operation::AgainstRest(_)) {
        // If the destination has expired, its DEL must be logged first.
        cx.keys.peek(destination);
        cx.replicate(&[b"SET", destination, &result]);
    }
    cx.keys.insert(destination, Value::String(result), None);
    cx.changed(destination, EventClasses::STRING, "set");
    Ok(())
}
