//! Members drawn by chance: HRANDFIELD, SRANDMEMBER, ZRANDMEMBER and SPOP.

use foldhash::HashSet;

use super::{Member, Members, reply_members, signed_count};
use crate::engine::{Args, Error, Outcome, args};
use crate::reply::Reply;

const OUT_OF_RANGE: Error = Error::fixed("ERR value is out of range");
/// With repeats, a request of a few bytes can ask for a reply of any size.
const MAX_REPEATED_REPLY_BYTES: usize = 512 * 1024 * 1024;
const LEAST_MEMBER_BYTES: usize = "$0\r\n\r\n".len();
/// Up to this size a collection may be packed, where each single draw is a pass over it.
const MAX_PACKED_MEMBERS: usize = 512;

/// Up to `count` different members, in time that is proportional to `count`.
pub fn distinct(members: &impl Members, count: usize) -> Vec<Member<'_>> {
    let length = members.count();
    if count >= length {
        return members.all().collect();
    }
    if count > length / 3 || length <= MAX_PACKED_MEMBERS {
        let mut chosen = fastrand::choose_multiple(members.all(), count);
        fastrand::shuffle(&mut chosen);
        return chosen;
    }
    let mut seen = HashSet::default();
    std::iter::from_fn(|| members.any()).filter(|member| seen.insert(member.name)).take(count).collect()
}

pub struct Draw {
    /// A negative count allows repeats.
    count: Option<i64>,
    with_details: bool,
}

impl Draw {
    /// `keyword` is the option that asks for values or scores, where there is one.
    pub fn parse(words: Args<'_>, keyword: Option<&str>) -> Result<Self, Error> {
        if keyword.is_none() && words.len() > 1 {
            return Err(Error::SYNTAX);
        }
        let count = words.first().map(|count| signed_count(count)).transpose()?;
        let with_details = match words {
            [] | [_] => false,
            [_, word] if keyword.is_some_and(|keyword| args::is(word, keyword)) => true,
            _ => return Err(Error::SYNTAX),
        };
        if with_details && count.is_some_and(|count| count.abs() > i64::MAX / 2) {
            return Err(OUT_OF_RANGE);
        }
        Ok(Self { count, with_details })
    }

    pub fn reply(&self, reply: &mut Reply, members: Option<&impl Members>) -> Outcome {
        match (members, self.count) {
            (_, None) => reply.bulk_or_null(members.and_then(Members::any).map(|member| member.name)),
            (None, Some(_)) => reply.array(0),
            (Some(members), Some(count @ 0..)) => {
                let chosen = distinct(members, count as usize);
                reply_members(reply, chosen.len(), chosen, self.with_details);
            }
            (Some(members), Some(count)) => self.repeat(reply, members, count.unsigned_abs() as usize)?,
        }
        Ok(())
    }

    fn repeat(&self, reply: &mut Reply, members: &impl Members, count: usize) -> Outcome {
        if count > MAX_REPEATED_REPLY_BYTES / LEAST_MEMBER_BYTES {
            return Err(OUT_OF_RANGE);
        }
        let limit = reply.bytes().len() + MAX_REPEATED_REPLY_BYTES;
        let is_packed = members.count() <= MAX_PACKED_MEMBERS;
        let unpacked: Vec<_> = if is_packed { members.all().collect() } else { Vec::new() };
        let draw = || fastrand::choice(&unpacked).copied().or_else(|| members.any());
        Member::start_array(reply, count, self.with_details);
        for member in std::iter::from_fn(draw).take(count) {
            member.reply(reply, self.with_details);
            if reply.bytes().len() > limit {
                return Err(OUT_OF_RANGE);
            }
        }
        Ok(())
    }
}
