//! ZADD and ZINCRBY.

use smallvec::SmallVec;

use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::value::SortedSet;

bitflags::bitflags! {
    #[derive(Clone, Copy)]
    struct Options: u8 {
        const NX = 1;
        const XX = 1 << 1;
        const GT = 1 << 2;
        const LT = 1 << 3;
        const CH = 1 << 4;
        const INCR = 1 << 5;
    }
}

impl Options {
    /// Adds the options that `words` start with, and returns the pairs of score and member that follow.
    #[inline]
    fn parse<'a>(&mut self, mut words: Args<'a>) -> Result<&'a [[&'a [u8]; 2]], Error> {
        let named = |word| Self::all().iter_names().find(|(name, _)| args::is(word, name));
        while let [word @ [b'A'..=b'z', ..], rest @ ..] = words
            && let Some((_, option)) = named(word)
        {
            (*self, words) = (*self | option, rest);
        }
        let (pairs @ [_, ..], []) = words.as_chunks() else { return Err(Error::SYNTAX) };
        if self.contains(Self::NX | Self::XX) {
            Err(Error::fixed("ERR XX and NX options at the same time are not compatible"))
        } else if self.intersection(Self::NX | Self::GT | Self::LT).bits().count_ones() > 1 {
            Err(Error::fixed("ERR GT, LT, and/or NX options at the same time are not compatible"))
        } else if self.contains(Self::INCR) && pairs.len() > 1 {
            Err(Error::fixed("ERR INCR option supports a single increment-element pair"))
        } else {
            Ok(pairs)
        }
    }

    /// The score that the member gets, or `None` if an option forbids the change.
    #[inline]
    fn new_score(self, set: &SortedSet, member: &[u8], given: f64) -> Result<Option<f64>, Error> {
        if self.difference(Self::CH).is_empty() {
            return Ok(Some(given));
        }
        let Some(old) = set.score(member) else { return Ok((!self.contains(Self::XX)).then_some(given)) };
        if self.contains(Self::NX) {
            return Ok(None);
        }
        let new = if self.contains(Self::INCR) { old + given } else { given };
        if new.is_nan() {
            return Err(Error::fixed("ERR resulting score is not a number (NaN)"));
        }
        let is_forbidden = (self.contains(Self::GT) && new <= old) || (self.contains(Self::LT) && new >= old);
        Ok((!is_forbidden).then_some(new))
    }
}

pub fn zadd(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    add(cx, args, Options::empty())
}

pub fn zincrby(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    add(cx, args, Options::INCR)
}

fn add(cx: &mut Context<'_>, args: Args<'_>, mut options: Options) -> Outcome {
    let (key, pairs) = (args[1], options.parse(&args[2..])?);
    let scores: SmallVec<[f64; 16]> =
        pairs.iter().map(|[score, _]| args::float(score)).collect::<Result<_, _>>()?;
    let set = match options.contains(Options::XX) {
        true => cx.keys.write_as::<SortedSet>(key)?,
        false => Some(cx.keys.write_or_create(key)?),
    };
    let (mut added, mut updated, mut last_score) = (0, 0, None);
    if let Some(set) = set {
        for ([_, member], given) in pairs.iter().zip(scores) {
            last_score = options.new_score(set, member, given)?;
            let Some(score) = last_score else { continue };
            match set.insert(member, score) {
                None => added += 1,
                Some(old) => updated += usize::from(old != score),
            }
        }
    }
    let is_increment = options.contains(Options::INCR);
    if added + updated > 0 {
        cx.changed(key, EventClasses::ZSET, if is_increment { "zincr" } else { "zadd" });
    }
    match last_score {
        Some(score) if is_increment => cx.reply.double(score),
        None if is_increment => cx.reply.null(),
        _ => cx.reply.count(if options.contains(Options::CH) { added + updated } else { added }),
    }
    Ok(())
}
