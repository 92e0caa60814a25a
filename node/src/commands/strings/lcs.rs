//! The longest common subsequence of two strings.

use crate::engine::{Args, Context, Error, Outcome, args};
use crate::keyspace::Kind;
use crate::reply::Reply;

/// A stretch of the subsequence that is unbroken in both strings.
struct Match {
    starts: [usize; 2],
    length: usize,
}

#[derive(Default)]
struct Options {
    wants_length: bool,
    wants_matches: bool,
    with_match_lengths: bool,
    min_match_length: i64,
}

impl Options {
    fn parse(mut words: Args<'_>) -> Result<Self, Error> {
        let mut options = Self::default();
        while let Some(word) = words.split_off_first() {
            match args::keyword(word).as_str() {
                "len" => options.wants_length = true,
                "idx" => options.wants_matches = true,
                "withmatchlen" => options.with_match_lengths = true,
                "minmatchlen" => {
                    options.min_match_length = args::integer(words.split_off_first().ok_or(Error::SYNTAX)?)?
                }
                _ => return Err(Error::SYNTAX),
            }
        }
        if options.wants_length && options.wants_matches {
            return Err(Error::fixed("ERR If you want both the length and indexes, please just use IDX."));
        }
        Ok(options)
    }
}

pub fn lcs(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let values = cx.keys.read_many(&args[1..3]);
    let [Ok(a), Ok(b)] = [0, 1].map(|at| values[at].map_or(Ok(&[][..]), Vec::<u8>::of)) else {
        return Err(Error::fixed("ERR The specified keys must contain string values"));
    };
    let options = Options::parse(&args[3..])?;
    let table_bytes = (a.len() + 1).saturating_mul(b.len() + 1).saturating_mul(size_of::<u32>());
    if table_bytes as u64 > cx.config.proto_max_bulk_len {
        return Err(Error::fixed(
            "ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len",
        ));
    }

    let matches = find_matches(a, b);
    let length = matches.iter().map(|found| found.length).sum();
    if options.wants_matches {
        cx.reply.map(2);
        cx.reply.bulk("matches");
        reply_matches(cx.reply, &matches, &options);
        cx.reply.bulk("len");
        cx.reply.count(length);
    } else if options.wants_length {
        cx.reply.count(length);
    } else {
        let parts: Vec<_> = matches.iter().rev().map(|found| &a[found.starts[0]..][..found.length]).collect();
        cx.reply.bulk(parts.concat());
    }
    Ok(())
}

fn reply_matches(reply: &mut Reply, matches: &[Match], options: &Options) {
    let long_enough = matches.iter().filter(|found| found.length as i64 >= options.min_match_length);
    reply.array(long_enough.clone().count());
    for found in long_enough {
        reply.array(2 + usize::from(options.with_match_lengths));
        for start in found.starts {
            reply.array(2);
            reply.count(start);
            reply.count(start + found.length - 1);
        }
        if options.with_match_lengths {
            reply.count(found.length);
        }
    }
}

/// From the last to the first.
fn find_matches(a: &[u8], b: &[u8]) -> Vec<Match> {
    // The cell of (i, j) holds the length of the answer for a[..i] and b[..j].
    let cell = |i: usize, j: usize| i * (b.len() + 1) + j;
    let mut longest = vec![0u32; cell(a.len(), b.len()) + 1];
    for (i, in_a) in a.iter().enumerate() {
        for (j, in_b) in b.iter().enumerate() {
            longest[cell(i + 1, j + 1)] = match in_a == in_b {
                true => longest[cell(i, j)] + 1,
                false => longest[cell(i, j + 1)].max(longest[cell(i + 1, j)]),
            };
        }
    }

    let mut matches = Vec::new();
    let (mut i, mut j) = (a.len(), b.len());
    while i > 0 && j > 0 {
        let length = a[..i].iter().rev().zip(b[..j].iter().rev()).take_while(|(a, b)| a == b).count();
        if length > 0 {
            (i, j) = (i - length, j - length);
            matches.push(Match { starts: [i, j], length });
        } else if longest[cell(i - 1, j)] > longest[cell(i, j - 1)] {
            i -= 1;
        } else {
            j -= 1;
        }
    }
    matches
}
