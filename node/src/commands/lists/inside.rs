//! Reads and changes a list by index or by value.

use either::Either;

use crate::commands::collections::{at_least, positions, signed_count};
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Origin, Outcome, args};
use crate::value::{End, List};

/// The place of an index that counts from the end if negative.
fn place(list: &List, index: &[u8]) -> Result<Option<usize>, Error> {
    let index = args::integer(index)?;
    Ok(positions(index, index, list.len()).next())
}

pub fn llen(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.reply.count(cx.keys.read_as::<List>(args[1])?.map_or(0, List::len));
    Ok(())
}

pub fn lindex(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    match cx.keys.read_as::<List>(args[1])? {
        Some(list) => cx.reply.bulk_or_null(place(list, args[2])?.and_then(|place| list.get(place))),
        None => cx.reply.null(),
    }
    Ok(())
}

pub fn lrange(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (first, last) = (args::integer(args[2])?, args::integer(args[3])?);
    let list = cx.keys.read_as::<List>(args[1])?;
    let wanted = positions(first, last, list.map_or(0, List::len));
    cx.reply.array(wanted.len());
    if let Some(list) = list {
        list.range(wanted).for_each(|element| cx.reply.bulk(element));
    }
    Ok(())
}

/// The options of LPOS. A `count` or `most_compared` of 0 sets no limit.
struct Search {
    rank: i64,
    count: Option<usize>,
    most_compared: usize,
}

impl Search {
    fn parse(options: Args<'_>) -> Result<Self, Error> {
        let mut search = Self { rank: 1, count: None, most_compared: 0 };
        for option in options.chunks(2) {
            match option {
                [word, rank] if args::is(word, "rank") => search.rank = signed_count(rank)?,
                [word, count] if args::is(word, "count") => {
                    search.count = Some(at_least(0, count, Error::fixed("ERR COUNT can't be negative"))?);
                }
                [word, most] if args::is(word, "maxlen") => {
                    search.most_compared = at_least(0, most, Error::fixed("ERR MAXLEN can't be negative"))?;
                }
                _ => return Err(Error::SYNTAX),
            }
            if search.rank == 0 {
                return Err(Error::new(
                    "RANK can't be zero: use 1 to start from the first match, 2 from the second ... or use \
                     negative to start from the end of the list",
                ));
            }
        }
        Ok(search)
    }

    fn run(&self, list: &List, wanted: &[u8]) -> Vec<usize> {
        let limit = |limit| if limit == 0 { usize::MAX } else { limit };
        let elements = match self.rank {
            0.. => Either::Left((0..list.len()).zip(list.iter())),
            _ => Either::Right((0..list.len()).rev().zip(list.iter().rev())),
        };
        let matches = elements.take(limit(self.most_compared)).filter(|(_, element)| **element == *wanted);
        let skipped = self.rank.unsigned_abs() as usize - 1;
        matches.map(|(place, _)| place).skip(skipped).take(self.count.map_or(1, limit)).collect()
    }
}

pub fn lpos(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let search = Search::parse(&args[3..])?;
    let places = cx.keys.read_as::<List>(args[1])?.map(|list| search.run(list, args[2])).unwrap_or_default();
    if search.count.is_some() {
        cx.reply.array(places.len());
    } else if places.is_empty() {
        cx.reply.null();
    }
    places.into_iter().for_each(|place| cx.reply.count(place));
    Ok(())
}

pub fn lset(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let list = cx.keys.write_as::<List>(args[1])?.ok_or(Error::NO_SUCH_KEY)?;
    list.set(place(list, args[2])?.ok_or(Error::fixed("ERR index out of range"))?, args[3]);
    cx.changed(args[1], EventClasses::LIST, "lset");
    cx.reply.ok();
    Ok(())
}

pub fn linsert(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let is_after = args::is(args[2], "after");
    if !is_after && !args::is(args[2], "before") {
        return Err(Error::SYNTAX);
    }
    let Some(list) = cx.keys.write_as::<List>(args[1])? else {
        cx.reply.count(0);
        return Ok(());
    };
    let Some(pivot) = list.iter().position(|element| *element == *args[3]) else {
        cx.reply.integer(-1);
        return Ok(());
    };
    list.insert(pivot + usize::from(is_after), args[4]);
    cx.reply.count(list.len());
    cx.changed(args[1], EventClasses::LIST, "linsert");
    Ok(())
}

pub fn lrem(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    // Redis 7.0 also takes the one number that has no opposite.
    let count = if cx.session.origin == Origin::Log { args::integer(args[2]) } else { signed_count(args[2]) };
    let (from, limit) = match count? {
        0 => (End::Left, usize::MAX),
        count => (if count > 0 { End::Left } else { End::Right }, count.unsigned_abs() as usize),
    };
    let removed =
        cx.keys.write_as::<List>(args[1])?.map_or(0, |list| list.remove_equal(args[3], from, limit));
    if removed > 0 {
        cx.changed(args[1], EventClasses::LIST, "lrem");
    }
    cx.reply.count(removed);
    Ok(())
}

pub fn ltrim(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (first, last) = (args::integer(args[2])?, args::integer(args[3])?);
    if let Some(list) = cx.keys.write_as::<List>(args[1])? {
        let kept = positions(first, last, list.len());
        list.remove_range(kept.end..list.len());
        list.remove_range(0..kept.start);
        cx.changed(args[1], EventClasses::LIST, "ltrim");
    }
    cx.reply.ok();
    Ok(())
}
