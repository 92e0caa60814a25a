//! What a family of commands declares: how to draw each, and how to compare its replies.

use standfast_test_harness::FrameExt;
use standfast_wire::resp::Frame;

use super::template::Command;

/// Relative deadlines differ by the time between the two servers' clock readings. Those that a run draws
/// lie more than a day apart, so an hour hides no mix-up.
pub const SLACK_SECONDS: u64 = 3600;
pub const SLACK_MS: u64 = SLACK_SECONDS * 1000;

pub struct Family {
    /// Named templates, which the cases of every family can use as `$name`.
    pub words: &'static [(&'static str, &'static str)],
    pub cases: &'static [Case],
}

#[derive(Clone, Copy)]
pub struct Case {
    pub template: &'static str,
    pub weight: u32,
    pub may_be_spoiled: bool,
    slack: u64,
    normalise: fn(&mut Frame),
    pub as_effect: fn(&Command, &Frame) -> Option<Command>,
}

/// A command whose replies must be equal.
pub const fn case(template: &'static str) -> Case {
    Case { template, weight: 10, may_be_spoiled: true, slack: 0, normalise: |_| {}, as_effect: |_, _| None }
}

impl Case {
    /// How often it is drawn; 10 unless set.
    pub const fn weight(self, weight: u32) -> Self {
        Self { weight, ..self }
    }

    /// Never sent with an argument dropped, added or garbled.
    pub const fn intact(self) -> Self {
        Self { may_be_spoiled: false, ..self }
    }

    /// Integers above `slack` may differ by that much.
    pub const fn near(self, slack: u64) -> Self {
        Self { slack, ..self }
    }

    /// Both replies go through `normalise` first: [`sort`], [`sort_pairs`], [`sort_page`], [`blank`] or another.
    pub const fn normalised(self, normalise: fn(&mut Frame)) -> Self {
        Self { normalise, ..self }
    }

    /// For a write that is left to chance or the clock. When `as_effect` makes a command of the node's
    /// reply, the oracle is sent that instead, and need only accept it.
    pub const fn followed_as(self, as_effect: fn(&Command, &Frame) -> Option<Command>) -> Self {
        Self { as_effect, ..self }
    }

    pub fn agree(&self, ours: &Frame, theirs: &Frame) -> bool {
        let [ours, theirs] = [ours, theirs].map(|reply| {
            let mut reply = reply.clone();
            (self.normalise)(&mut reply);
            reply
        });
        is_near(&ours, &theirs, self.slack)
    }
}

pub fn is_near(a: &Frame, b: &Frame, slack: u64) -> bool {
    match (a, b) {
        (Frame::Integer(a), Frame::Integer(b)) if *a.min(b) > slack as i64 => a.abs_diff(*b) <= slack,
        (Frame::Array(a), Frame::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_near(a, b, slack))
        }
        (Frame::Bulk(a), Frame::Bulk(b)) => a == b || is_one_double(a, b),
        _ => a == b,
    }
}

/// Redis now and then prints a double with more digits than it takes to read it back.
fn is_one_double(ours: &[u8], theirs: &[u8]) -> bool {
    let read = |text| str::from_utf8(text).ok()?.parse::<f64>().ok();
    theirs.len() > 16 && theirs.contains(&b'.') && read(ours).is_some() && read(ours) == read(theirs)
}

fn sort_items<T: PartialOrd>(items: &mut [T]) {
    items.sort_by(|a, b| a.partial_cmp(b).expect("no reply holds NaN"));
}

/// For an array, set or map in no particular order.
pub fn sort(reply: &mut Frame) {
    match reply {
        Frame::Array(items) | Frame::Set(items) => sort_items(items),
        Frame::Map(pairs) => sort_items(pairs),
        _ => {}
    }
}

/// For a map in no particular order, which RESP2 sends as a flat array.
pub fn sort_pairs(reply: &mut Frame) {
    match reply {
        Frame::Array(items) => sort_items(items.as_chunks_mut::<2>().0),
        _ => sort(reply),
    }
}

/// For a cursor and an array in no particular order. The cursors agree only if the page holds everything.
pub fn sort_page(reply: &mut Frame) {
    if let Frame::Array(parts) = reply {
        parts.iter_mut().for_each(sort);
    }
}

/// As [`sort_page`], for fields and their values.
pub fn sort_pair_page(reply: &mut Frame) {
    if let Frame::Array(parts) = reply {
        parts.iter_mut().for_each(sort_pairs);
    }
}

/// As [`sort_page`], for members and their scores. Redis prints those of a large set with more digits.
pub fn sort_scored_page(reply: &mut Frame) {
    sort_pair_page(reply);
    if let Frame::Array(parts) = reply
        && let [_, Frame::Array(flat)] = parts.as_mut_slice()
    {
        read_scores(flat);
    }
}

/// Turns every second item into a number.
pub fn read_scores(flat: &mut [Frame]) {
    flat.iter_mut()
        .skip(1)
        .step_by(2)
        .for_each(|score| *score = Frame::Double(score.text().parse().unwrap()));
}

/// For a reply that is left to chance: only its types, its lengths and its errors count.
pub fn blank(reply: &mut Frame) {
    match reply {
        Frame::Bulk(bytes) => bytes.clear(),
        Frame::Integer(number) => *number = 0,
        Frame::Double(number) => *number = 0.0,
        Frame::Array(items) | Frame::Set(items) => items.iter_mut().for_each(blank),
        Frame::Map(pairs) => pairs.iter_mut().flat_map(|(name, value)| [name, value]).for_each(blank),
        _ => {}
    }
}
