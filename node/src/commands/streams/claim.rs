//! Pending entries: acknowledging, listing and taking them over.

use super::effects::Turn;
use super::{ids, is_from_log, no_key_or_group, replies};
use crate::engine::args::{integer, is};
use crate::engine::{Args, Context, Error, Outcome};
use crate::number::parse_i64;
use crate::reply::Reply;
use crate::value::Stream;
use crate::value::stream::{Cursor, Delivery, Entries, Group, StreamId};

/// XAUTOCLAIM looks at no more than this many pending entries for each that it is asked for.
const LOOKS_PER_CLAIM: usize = 10;
const DEFAULT_CLAIMS: usize = 100;
const MAX_CLAIMS: i64 = i64::MAX / 16;

pub fn xack(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let acknowledge = |group: &mut Group, _: &Entries| {
        ids::all_exact(&args[3..]).map(|ids| ids.into_iter().filter(|id| group.acknowledge(*id)).count())
    };
    let stream = cx.keys.write_as::<Stream>(args[1])?;
    let count = stream.and_then(|stream| stream.change_group(args[2], acknowledge)).unwrap_or(Ok(0))?;
    if count > 0 {
        cx.changed_data();
    }
    cx.reply.count(count);
    Ok(())
}

/// The part of the pending list that XPENDING asks for.
struct Listing<'a> {
    min_idle_ms: u64,
    start: StreamId,
    end: StreamId,
    count: usize,
    consumer: Option<&'a [u8]>,
}

impl<'a> Listing<'a> {
    fn parse(args: Args<'a>) -> Result<Option<Self>, Error> {
        let (min_idle_ms, rest) = match args {
            [] => return Ok(None),
            _ if !(3..=6).contains(&args.len()) => return Err(Error::SYNTAX),
            [word, ms, rest @ ..] if is(word, "idle") => (integer(ms)?.max(0) as u64, rest),
            _ => (0, args),
        };
        let [start, end, count, rest @ ..] = rest else { return Err(Error::SYNTAX) };
        let count = integer(count)?.max(0) as usize;
        let (start, end) = (ids::start(start)?, ids::end(end)?);
        Ok(Some(Self { min_idle_ms, start, end, count, consumer: rest.first().copied() }))
    }

    fn reply(&self, reply: &mut Reply, group: &Group, now_ms: u64) {
        let pending: Box<dyn Iterator<Item = _>> = match self.consumer {
            None => Box::new(group.pending().range(self.start..)),
            Some(name) => {
                let held = group
                    .consumers()
                    .get(name)
                    .into_iter()
                    .flat_map(|held| held.pending().range(self.start..));
                Box::new(held.map(|id| (id, &group.pending()[id])))
            }
        };
        let within = pending.take_while(|(id, _)| **id <= self.end);
        let idle = within.filter(|(_, pending)| pending.delivery.idle_ms(now_ms) >= self.min_idle_ms);
        replies::array_of(reply, idle.take(self.count), |reply, (id, pending)| {
            reply.array(4);
            replies::id(reply, *id);
            reply.bulk(&pending.consumer);
            reply.integer(pending.delivery.idle_ms(now_ms) as i64);
            reply.integer(pending.delivery.count as i64);
        });
    }
}

pub fn xpending(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (listing, now_ms) = (Listing::parse(&args[3..])?, cx.keys.now_ms());
    let group = cx.keys.read_as::<Stream>(args[1])?.and_then(|stream| stream.groups().get(args[2]));
    let group = group.ok_or_else(|| no_key_or_group(args[1], args[2]))?;
    match listing {
        Some(listing) => listing.reply(cx.reply, group, now_ms),
        None => summarize(cx.reply, group),
    }
    Ok(())
}

fn summarize(reply: &mut Reply, group: &Group) {
    let pending = group.pending();
    reply.array(4);
    reply.count(pending.len());
    reply.bulk_or_null(pending.keys().next().map(|id| id.text()));
    reply.bulk_or_null(pending.keys().next_back().map(|id| id.text()));
    if pending.is_empty() {
        return reply.null_array();
    }
    let holders = group.consumers().iter().filter(|(_, consumer)| !consumer.pending().is_empty());
    replies::array_of(reply, holders, |reply, (name, consumer)| {
        reply.bulks([name, itoa::Buffer::new().format(consumer.pending().len()).as_bytes()]);
    });
}

/// The terms on which entries change hands.
#[derive(Default)]
struct Claim {
    now_ms: u64,
    min_idle_ms: u64,
    /// The time of delivery to record, if not now.
    at_ms: Option<u64>,
    /// The number of deliveries to record, if not one more.
    count: Option<u64>,
    /// Claim an entry even if it is not pending.
    force: bool,
    just_ids: bool,
    last_id: StreamId,
}

fn claim_number(arg: &[u8], what: &str, command: &str) -> Result<i64, Error> {
    parse_i64(arg).ok_or_else(|| Error::new(format_args!("Invalid {what} argument for {command}")))
}

impl Claim {
    fn new(min_idle: &[u8], command: &str, now_ms: u64) -> Result<Self, Error> {
        let min_idle_ms = claim_number(min_idle, "min-idle-time", command)?.max(0) as u64;
        Ok(Self { now_ms, min_idle_ms, ..Self::default() })
    }

    fn parse_options(&mut self, mut rest: Args<'_>) -> Outcome {
        while let Some(word) = rest.split_off_first() {
            if is(word, "force") {
                self.force = true;
                continue;
            }
            if is(word, "justid") {
                self.just_ids = true;
                continue;
            }
            let number = |arg, option| claim_number(arg, option, "XCLAIM");
            match rest.split_off_first() {
                Some(ms) if is(word, "idle") => {
                    self.at_ms = self.now_ms.checked_sub_signed(number(ms, "IDLE option")?)
                }
                Some(ms) if is(word, "time") => self.at_ms = number(ms, "TIME option")?.try_into().ok(),
                Some(count) if is(word, "retrycount") => {
                    self.count = number(count, "RETRYCOUNT option")?.try_into().ok()
                }
                Some(id) if is(word, "lastid") => self.last_id = ids::exact(id)?,
                _ => {
                    return Err(Error::new(format_args!(
                        "Unrecognized XCLAIM option '{}'",
                        String::from_utf8_lossy(word)
                    )));
                }
            }
        }
        Ok(())
    }

    /// Whether the entry changed hands. One that the stream no longer has is dropped instead.
    fn take(&self, turn: &mut Turn<'_>, group: &mut Group, entries: &Entries, id: StreamId) -> bool {
        if entries.get(id).is_none() {
            turn.drop_pending(group, id);
            return false;
        }
        let earlier = match group.pending().get(&id) {
            Some(pending) if pending.delivery.idle_ms(self.now_ms) >= self.min_idle_ms => pending.delivery,
            None if self.force => Delivery { at_ms: self.now_ms, count: 1 },
            _ => return false,
        };
        let counted = if self.just_ids { earlier } else { earlier.again(self.now_ms) };
        let delivery =
            Delivery { at_ms: self.at_ms.unwrap_or(self.now_ms), count: self.count.unwrap_or(counted.count) };
        turn.deliver(group, id, delivery);
        true
    }

    fn reply(&self, reply: &mut Reply, entries: &Entries, claimed: &[StreamId]) {
        if self.just_ids {
            replies::ids(reply, claimed);
        } else {
            replies::entries(reply, claimed.iter().filter_map(|id| entries.get(*id)));
        }
    }
}

pub fn xclaim(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, name, now_ms, is_from_log) = (args[1], args[2], cx.keys.now_ms(), is_from_log(cx));
    let mut turn = Turn::new(key, name, args[3], now_ms);
    let run = |group: &mut Group, entries: &Entries| {
        let mut claim = Claim::new(args[4], "XCLAIM", now_ms)?;
        let mut ids: Vec<StreamId> = args[5..].iter().map_while(|arg| ids::exact(arg).ok()).collect();
        claim.parse_options(&args[5 + ids.len()..])?;
        // A client's clock may run ahead. The primary's may too, but replicas must record what it did.
        claim.at_ms = claim.at_ms.filter(|at_ms| *at_ms <= now_ms || is_from_log);
        turn.begin(group);
        turn.move_cursor(group, Cursor { last_id: group.cursor.last_id.max(claim.last_id), ..group.cursor });
        ids.retain(|id| claim.take(&mut turn, group, entries, *id));
        claim.reply(cx.reply, entries, &ids);
        Ok(())
    };
    let outcome = cx.keys.write_as::<Stream>(key)?.and_then(|stream| stream.change_group(name, run));
    turn.declare(cx);
    outcome.unwrap_or_else(|| Err(no_key_or_group(key, name)))
}

pub fn xautoclaim(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (key, name, now_ms) = (args[1], args[2], cx.keys.now_ms());
    let mut claim = Claim::new(args[4], "XAUTOCLAIM", now_ms)?;
    let (start, mut count, mut rest) = (ids::start(args[5])?, DEFAULT_CLAIMS, &args[6..]);
    while let Some(word) = rest.split_off_first() {
        if is(word, "justid") {
            claim.just_ids = true;
        } else {
            let number = rest.split_off_first().filter(|_| is(word, "count")).ok_or(Error::SYNTAX)?;
            let number = parse_i64(number).filter(|number| (1..=MAX_CLAIMS).contains(number));
            count = number.ok_or(Error::fixed("ERR COUNT must be > 0"))? as usize;
        }
    }
    let mut turn = Turn::new(key, name, args[3], now_ms);
    let run = |group: &mut Group, entries: &Entries| {
        turn.begin(group);
        let first_from = |group: &Group, start| group.pending().range(start..).next().map(|(id, _)| *id);
        let (mut next, mut claimed) = (first_from(group, start), Vec::new());
        for _ in 0..count * LOOKS_PER_CLAIM {
            let Some(id) = next.filter(|_| claimed.len() + turn.dropped().len() < count) else { break };
            claimed.extend(claim.take(&mut turn, group, entries, id).then_some(id));
            next = id.successor().and_then(|after| first_from(group, after));
        }
        cx.reply.array(3);
        replies::id(cx.reply, next.unwrap_or_default());
        claim.reply(cx.reply, entries, &claimed);
        replies::ids(cx.reply, turn.dropped());
    };
    let found = cx.keys.write_as::<Stream>(key)?.and_then(|stream| stream.change_group(name, run));
    turn.declare(cx);
    found.ok_or_else(|| no_key_or_group(key, name))
}
