//! Cuts what was read into requests, finds their rows, and prefetches their keys.

use smallvec::SmallVec;
use standfast_wire::resp::{Limits, Parsed, ProtocolError, RequestParser};

use super::{Args, Command, CommandTable, Error};
use crate::keyspace::Access;
use crate::table::hash;

/// About as many cache misses as a core keeps in flight.
const MAX_REQUESTS: usize = 32;

pub struct Request<'a> {
    /// Never empty.
    pub args: Args<'a>,
    /// As it arrived, which is how a deterministic write enters the log. Empty if it did not come as RESP.
    pub bytes: &'a [u8],
}

/// The complete requests at the start of a buffer.
pub struct Batch<'a> {
    input: &'a [u8],
    args: Vec<&'a [u8]>,
    /// Where each request ends, in `args` and in `input`.
    ends: Vec<(usize, usize)>,
}

pub enum Next<'a> {
    Batch(Batch<'a>),
    /// A request that is not an array of strings, and its length. It may have no words.
    Words(Vec<Vec<u8>>, usize),
    Incomplete,
}

impl<'a> Batch<'a> {
    /// Whatever is not a plain request ends the batch, and is reported once it comes first.
    #[inline]
    pub fn parse(
        parser: &mut RequestParser,
        input: &'a [u8],
        limits: Limits,
    ) -> Result<Next<'a>, ProtocolError> {
        let mut batch = Self {
            input,
            args: Vec::with_capacity(MAX_REQUESTS * 3),
            ends: Vec::with_capacity(MAX_REQUESTS),
        };
        let (mut args_end, mut end) = (0, 0);
        let mut parsed = parser.parse(input, limits, &mut batch.args);
        while let Ok(Parsed::Request { len }) = parsed
            && batch.args.len() > args_end
        {
            (args_end, end) = (batch.args.len(), end + len);
            batch.ends.push((args_end, end));
            if batch.ends.len() == MAX_REQUESTS {
                break;
            }
            // Progress is only worth keeping for the request that the next input starts with.
            parsed = RequestParser::default().parse(&input[end..], limits, &mut batch.args);
        }
        if !batch.ends.is_empty() {
            return Ok(Next::Batch(batch));
        }
        Ok(match parsed? {
            Parsed::Request { len } => Next::Words(Vec::new(), len),
            Parsed::Inline { words, len } => Next::Words(words, len),
            Parsed::Incomplete => Next::Incomplete,
        })
    }

    #[inline]
    pub fn requests(&self) -> SmallVec<[Request<'_>; MAX_REQUESTS]> {
        let mut start = (0, 0);
        let request = |&end: &(usize, usize)| {
            let start = std::mem::replace(&mut start, end);
            Request { args: &self.args[start.0..end.0], bytes: &self.input[start.1..end.1] }
        };
        self.ends.iter().map(request).collect()
    }

    /// The bytes of the first `count` requests.
    pub fn len_of(&self, count: usize) -> usize {
        count.checked_sub(1).map_or(0, |last| self.ends[last].1)
    }
}

pub(super) type Found = Result<&'static Command, Error>;

/// A pipeline mostly repeats one command, which is then looked up once.
#[inline]
pub(super) fn find_all(table: &CommandTable, requests: &[Request<'_>]) -> SmallVec<[Found; MAX_REQUESTS]> {
    let mut found = SmallVec::new();
    let mut last: Option<(&[u8], &'static Command)> = None;
    for Request { args, .. } in requests {
        found.push(match last {
            Some((name, command)) if name == args[0] => command.check_arity(args.len()).map(|()| command),
            _ => table.find(args).inspect(|&command| {
                let is_plain = requests.len() > 1 && args.len() > 1 && !command.name.contains('|');
                last = is_plain.then_some((args[0], command));
            }),
        });
    }
    found
}

#[inline]
pub(super) fn prefetch(access: &mut Access<'_>, db: usize, requests: &[Request<'_>], found: &[Found]) {
    let key =
        |(request, found): (&Request<'_>, &Found)| Some(hash(found.as_ref().ok()?.keys.first(request.args)?));
    access
        .prefetch(db, &requests.iter().zip(found).filter_map(key).collect::<SmallVec<[u64; MAX_REQUESTS]>>());
}
