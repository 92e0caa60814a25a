//! Counting and finding bits in a range.

use std::ops::Range;

use super::bit;
use crate::commands::strings::clamp_range;
use crate::engine::{Args, Context, Error, Outcome, args};

/// How many bits one step of a range's ends stands for.
fn parse_unit(word: Option<&&[u8]>) -> Result<usize, Error> {
    match word.map(|word| args::keyword(word)).as_deref() {
        None | Some("byte") => Ok(8),
        Some("bit") => Ok(1),
        Some(_) => Err(Error::SYNTAX),
    }
}

fn bit_range(bytes: &[u8], first: i64, last: i64, unit: usize) -> Range<usize> {
    let steps = clamp_range(first, last, bytes.len() * 8 / unit);
    steps.start * unit..steps.end * unit
}

/// The bits before the first whole byte, the whole bytes, and the bits after them.
fn split_at_bytes(bits: Range<usize>) -> [Range<usize>; 3] {
    let start = bits.start.next_multiple_of(8).min(bits.end);
    let end = (bits.end / 8 * 8).max(start);
    [bits.start..start, start / 8..end / 8, end..bits.end]
}

fn count(bytes: &[u8], bits: Range<usize>) -> usize {
    let [head, whole, tail] = split_at_bytes(bits);
    let (words, rest) = bytes[whole].as_chunks();
    let in_words = words.iter().map(|word| u64::from_ne_bytes(*word).count_ones());
    let in_whole: usize =
        in_words.chain(rest.iter().map(|byte| byte.count_ones())).map(|ones| ones as usize).sum();
    in_whole + head.chain(tail).filter(|&offset| bit(bytes, offset)).count()
}

fn find(bytes: &[u8], bits: Range<usize>, wanted: bool) -> Option<usize> {
    let [head, whole, _] = split_at_bytes(bits.clone());
    let unwanted = if wanted { 0 } else { 0xFF };
    let (words, _) = bytes[whole].as_chunks();
    let skipped = words.iter().take_while(|word| **word == [unwanted; 8]).count() * 64;
    head.clone().chain(head.end + skipped..bits.end).find(|&offset| bit(bytes, offset) == wanted)
}

pub fn bitcount(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (first, last, unit) = match args.len() {
        2 => (0, -1, 8),
        4 | 5 => (args::integer(args[2])?, args::integer(args[3])?, parse_unit(args.get(4))?),
        _ => return Err(Error::SYNTAX),
    };
    let bytes = cx.keys.read_string(args[1])?.unwrap_or_default();
    let is_reversed = last < first && first < 0;
    cx.reply.count(if is_reversed { 0 } else { count(bytes, bit_range(bytes, first, last, unit)) });
    Ok(())
}

pub fn bitpos(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let wanted = match args::integer(args[2])? {
        number @ (0 | 1) => number == 1,
        _ => return Err(Error::fixed("ERR The bit argument must be 1 or 0.")),
    };
    if args.len() > 6 {
        return Err(Error::SYNTAX);
    }
    let index = |at: usize| args.get(at).map(|text| args::integer(text)).transpose();
    let (first, unit, last) = (index(3)?, parse_unit(args.get(5))?, index(4)?);
    let found = match cx.keys.read_string(args[1])? {
        None => (!wanted).then_some(0),
        Some(bytes) => {
            let bits = bit_range(bytes, first.unwrap_or(0), last.unwrap_or(-1), unit);
            // Without an end, the string counts as followed by zeros.
            let past_end = (!wanted && last.is_none() && !bits.is_empty()).then_some(bits.end);
            find(bytes, bits, wanted).or(past_end)
        }
    };
    cx.reply.integer(found.map_or(-1, |offset| offset as i64));
    Ok(())
}
