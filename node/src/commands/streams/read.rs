//! Reads entries as they arrive, alone or as a member of a group.

use std::ops::Bound::{Excluded, Unbounded};
use std::time::Duration;

use super::effects::Turn;
use super::{ids, no_key_or_group, replies};
use crate::engine::args::{integer, is, timeout_ms};
use crate::engine::{Args, Context, Error, OnTimeout, Outcome, Wait};
use crate::reply::Reply;
use crate::value::Stream;
use crate::value::stream::{Delivery, Entries, Group, IdText, StreamId};

/// The arguments of XREAD or XREADGROUP.
#[derive(Default)]
struct Request<'a> {
    count: Option<usize>,
    blocks: bool,
    timeout: Option<Duration>,
    /// The group and the consumer.
    member: Option<(&'a [u8], &'a [u8])>,
    no_ack: bool,
    keys: Args<'a>,
    ids: Args<'a>,
}

impl<'a> Request<'a> {
    fn parse(args: Args<'a>, is_grouped: bool) -> Result<Self, Error> {
        let only_grouped = |option| {
            let complaint = format_args!(
                "The {option} option is only supported by XREADGROUP. You called XREAD instead."
            );
            if is_grouped { Ok(()) } else { Err(Error::new(complaint)) }
        };
        let (mut request, mut rest) = (Self::default(), &args[1..]);
        let streams = loop {
            rest = match rest {
                [word, streams @ ..] if is(word, "streams") && !streams.is_empty() => break streams,
                [word, ms, more @ ..] if is(word, "block") => {
                    (request.blocks, request.timeout) = (true, timeout_ms(ms)?);
                    more
                }
                [word, count, more @ ..] if is(word, "count") => {
                    request.count = integer(count)?.try_into().ok().filter(|count| *count > 0);
                    more
                }
                [word, group, consumer, more @ ..] if is(word, "group") => {
                    only_grouped("GROUP")?;
                    request.member = Some((group, consumer));
                    more
                }
                [word, more @ ..] if is(word, "noack") => {
                    only_grouped("NOACK")?;
                    request.no_ack = true;
                    more
                }
                _ => return Err(Error::SYNTAX),
            };
        };
        if streams.len() % 2 == 1 {
            let (name, ids) =
                if is_grouped { ("xreadgroup", "an ID or '>'") } else { ("xread", "an ID, '+', or '$'") };
            let complaint = format_args!(
                "Unbalanced '{name}' list of streams: for each stream key {ids} must be specified."
            );
            return Err(Error::new(complaint));
        }
        (request.keys, request.ids) = streams.split_at(streams.len() / 2);
        Ok(request)
    }

    fn count(&self) -> usize {
        self.count.unwrap_or(usize::MAX)
    }

    /// Ends a read that found nothing.
    fn wait(&self, cx: &mut Context<'_>, retry: Args<'_>, wanted: Option<&'static str>) -> Outcome {
        if !self.blocks {
            cx.reply.null_array();
            return Ok(());
        }
        cx.block(Wait {
            keys: self.keys,
            wanted,
            retry,
            timeout: self.timeout,
            at_once: OnTimeout::NullArray,
        })
    }
}

/// Where the keys of XREAD and XREADGROUP are.
pub fn keys(args: Args<'_>) -> Vec<usize> {
    let count = Request::parse(args, true).map_or(0, |request| request.keys.len());
    (args.len() - 2 * count..args.len() - count).collect()
}

/// The streams that had something to say, which cannot be counted before they are read.
struct Findings {
    streams: usize,
    body: Reply,
}

impl Findings {
    fn new(cx: &Context<'_>) -> Self {
        Self { streams: 0, body: cx.later_reply() }
    }

    /// Starts a stream's part, and returns the place for its entries.
    fn of(&mut self, key: &[u8]) -> &mut Reply {
        self.streams += 1;
        if !self.body.is_resp3() {
            self.body.array(2);
        }
        self.body.bulk(key);
        &mut self.body
    }

    /// False if there is nothing to reply.
    fn send(self, reply: &mut Reply) -> bool {
        match self.streams {
            0 => return false,
            streams if reply.is_resp3() => reply.map(streams),
            streams => reply.array(streams),
        }
        reply.raw(self.body.bytes());
        true
    }
}

pub fn xread(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let request = Request::parse(args, false)?;
    let (mut findings, mut resolved) = (Findings::new(cx), Vec::new());
    for (key, id) in request.keys.iter().zip(request.ids) {
        let entries = cx.keys.read_as::<Stream>(key)?.map(|stream| &stream.entries);
        let after = match *id {
            b"$" => entries.map(|entries| entries.history.last_id).unwrap_or_default(),
            b"+" => entries.and_then(|entries| entries.last()?.id.predecessor()).unwrap_or_default(),
            b">" => {
                return Err(Error::new(
                    "The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option.",
                ));
            }
            id => ids::exact(id)?,
        };
        let mut news = entries.into_iter().flat_map(|entries| entries.after(after)).peekable();
        if news.peek().is_some() {
            replies::entries(findings.of(key), news.take(request.count()));
        }
        resolved.push(after);
    }
    if findings.send(cx.reply) {
        return Ok(());
    }
    // When the command is tried again, `$` must still mean what it means now.
    let resolved: Vec<IdText> = resolved.into_iter().map(StreamId::text).collect();
    let before_ids = args[..args.len() - resolved.len()].iter().copied();
    let retry: Vec<&[u8]> = before_ids.chain(resolved.iter().map(IdText::as_ref)).collect();
    request.wait(cx, &retry, Some("stream"))
}

pub fn xreadgroup(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let request = Request::parse(args, true)?;
    let (name, consumer) = request.member.ok_or(Error::fixed("ERR Missing GROUP option for XREADGROUP"))?;
    let mut histories = Vec::with_capacity(request.keys.len());
    for (key, id) in request.keys.iter().zip(request.ids) {
        if !cx.keys.read_as::<Stream>(key)?.is_some_and(|stream| stream.groups().contains_key(name)) {
            return Err(Error::coded(format!(
                "{} in XREADGROUP with GROUP option",
                no_key_or_group(key, name)
            )));
        }
        histories.push(history_start(id)?);
    }
    let (mut findings, now_ms) = (Findings::new(cx), cx.keys.now_ms());
    for (key, history) in request.keys.iter().zip(histories) {
        let mut turn = Turn::new(key, name, consumer, now_ms);
        let Some(stream) = cx.keys.write_as::<Stream>(key)? else { continue };
        stream.change_group(name, |group, entries| {
            turn.begin(group);
            let mut reader = Reader { request: &request, turn: &mut turn, group, entries, now_ms };
            match history {
                Some(after) => reader.read_history(consumer, after, findings.of(key)),
                None => reader.read_news(key, &mut findings),
            }
        });
        turn.declare(cx);
    }
    // Any change is worth another try: a client whose stream or group is gone must hear of it.
    if findings.send(cx.reply) { Ok(()) } else { request.wait(cx, args, None) }
}

/// `None` for `>`, which asks for new entries.
fn history_start(id: &[u8]) -> Result<Option<StreamId>, Error> {
    match id {
        b">" => Ok(None),
        [sign @ (b'$' | b'+')] => Err(Error::new(format_args!(
            "The {0} ID is meaningless in the context of XREADGROUP: you want to read the history of this consumer \
             by specifying a proper ID, or use the > ID to get new messages. The {0} ID would just return an empty \
             result set.",
            char::from(*sign)
        ))),
        _ => ids::exact(id).map(Some),
    }
}

/// XREADGROUP at one of its streams.
struct Reader<'a, 'r> {
    request: &'a Request<'r>,
    turn: &'a mut Turn<'r>,
    group: &'a mut Group,
    entries: &'a Entries,
    now_ms: u64,
}

impl Reader<'_, '_> {
    fn read_news(&mut self, key: &[u8], findings: &mut Findings) {
        let mut cursor = self.group.cursor;
        let mut news = self.entries.after(cursor.last_id).take(self.request.count()).peekable();
        if news.peek().is_none() {
            return;
        }
        let news = news.inspect(|entry| {
            cursor.advance(entry.id, self.entries);
            if !self.request.no_ack {
                self.turn.deliver(self.group, entry.id, Delivery { at_ms: self.now_ms, count: 1 });
            }
        });
        replies::entries(findings.of(key), news);
        self.turn.move_cursor(self.group, cursor);
    }

    fn read_history(&mut self, consumer: &[u8], after: StreamId, reply: &mut Reply) {
        let held = self.group.consumers()[consumer].pending().range((Excluded(after), Unbounded));
        let held: Vec<StreamId> = held.take(self.request.count()).copied().collect();
        reply.array(held.len());
        for id in held {
            if let Some(entry) = self.entries.get(id) {
                let delivery = self.group.pending()[&id].delivery.again(self.now_ms);
                self.turn.repeat(self.group, id, delivery);
                replies::entry(reply, entry);
            } else {
                reply.array(2);
                replies::id(reply, id);
                reply.null_array();
            }
        }
    }
}
