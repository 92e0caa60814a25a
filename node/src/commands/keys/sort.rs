//! SORT and SORT_RO.

use std::cmp::Ordering;

use super::remove;
use crate::config::EventClasses;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::keyspace::Keys;
use crate::number::parse_f64;
use crate::value::{List, Value, ValueRef};

/// How many elements one logged RPUSH carries.
const ELEMENTS_PER_PUSH: usize = 1024;

#[derive(Default)]
struct Options<'a> {
    is_descending: bool,
    is_alphabetic: bool,
    keeps_order: bool,
    skip: usize,
    take: Option<usize>,
    by: Option<&'a [u8]>,
    gets: Vec<&'a [u8]>,
    destination_at: Option<usize>,
}

impl<'a> Options<'a> {
    fn parse(args: Args<'a>, may_store: bool) -> Result<Self, Error> {
        let (mut options, mut words) = (Self::default(), &args[2..]);
        while let Some(word) = words.split_off_first() {
            let next_at = args.len() - words.len();
            let mut next = || words.split_off_first().copied().ok_or(Error::SYNTAX);
            match args::keyword(word).as_str() {
                "asc" => options.is_descending = false,
                "desc" => options.is_descending = true,
                "alpha" => options.is_alphabetic = true,
                "limit" => {
                    let (skip, take) = (next()?, next()?);
                    options.skip = args::integer(skip)?.try_into().unwrap_or(0);
                    options.take = args::integer(take)?.try_into().ok();
                }
                "by" => {
                    let pattern = next()?;
                    options.by = Some(pattern);
                    options.keeps_order |= !pattern.contains(&b'*');
                }
                "get" => options.gets.push(next()?),
                "store" if may_store => options.destination_at = Some(next().map(|_| next_at)?),
                _ => return Err(Error::SYNTAX),
            }
        }
        Ok(options)
    }
}

pub fn keys(args: Args<'_>) -> Vec<usize> {
    let destination_at = Options::parse(args, true).ok().and_then(|options| options.destination_at);
    std::iter::once(1).chain(destination_at).collect()
}

/// What `pattern` names once its `*` stands for `element`: a string, or with `->` the field of a hash.
fn look_up(keys: &mut Keys<'_>, pattern: &[u8], element: &[u8]) -> Option<Vec<u8>> {
    if pattern == b"#" {
        return Some(element.to_vec());
    }
    let star = memchr::memchr(b'*', pattern)?;
    let (prefix, rest) = (&pattern[..star], &pattern[star + 1..]);
    let (suffix, field) = match memchr::memmem::find(rest, b"->") {
        Some(arrow) if arrow + 2 < rest.len() => (&rest[..arrow], Some(&rest[arrow + 2..])),
        _ => (rest, None),
    };
    let key = [prefix, element, suffix].concat();
    match field {
        None => keys.read_string(&key).ok()?.map(<[u8]>::to_vec),
        Some(field) => keys.read_hash(&key).ok()??.get(field).map(|field| field.value.to_vec()),
    }
}

#[derive(PartialEq, PartialOrd)]
enum Weight {
    Number(f64),
    Text(Option<Vec<u8>>),
}

fn weigh(keys: &mut Keys<'_>, element: &[u8], options: &Options<'_>) -> Result<Weight, Error> {
    let text = look_up(keys, options.by.unwrap_or(b"#"), element);
    let number = match text.as_deref() {
        _ if options.is_alphabetic => return Ok(Weight::Text(text)),
        None | Some(b"") => Some(0.0),
        Some(text) => parse_f64(text.trim_ascii_start()),
    };
    number.map(Weight::Number).ok_or(Error::fixed("ERR One or more scores can't be converted into double"))
}

/// The key's elements in ascending order. Ties, and a set that is not sorted, go by the elements' bytes.
fn ascending(keys: &mut Keys<'_>, key: &[u8], options: &Options<'_>) -> Result<Vec<Vec<u8>>, Error> {
    let elements: Vec<Vec<u8>> = match keys.read(key).map(|entry| entry.value()) {
        None => Vec::new(),
        Some(ValueRef::List(list)) => list.iter().map(|element| element.to_vec()).collect(),
        Some(ValueRef::SortedSet(set)) => set.iter().map(|(member, _)| member.to_vec()).collect(),
        Some(ValueRef::Set(set)) => {
            let mut members: Vec<_> = set.iter().map(|member| member.to_vec()).collect();
            if options.keeps_order {
                members.sort_unstable();
            }
            members
        }
        Some(_) => return Err(Error::WRONG_TYPE),
    };
    if options.keeps_order {
        return Ok(elements);
    }
    let weighed = elements.into_iter().map(|element| Ok((weigh(keys, &element, options)?, element)));
    let mut weighed: Vec<_> = weighed.collect::<Result<_, Error>>()?;
    // No weight is NaN.
    weighed.sort_unstable_by(|a, b| a.partial_cmp(b).unwrap_or(Ordering::Equal));
    Ok(weighed.into_iter().map(|(_, element)| element).collect())
}

/// A pattern can lead to any key, so only a user who may read them all may give one.
fn authorize_patterns(cx: &Context<'_>, args: Args<'_>, options: &Options<'_>, name: &[u8]) -> Outcome {
    let option = match options.by {
        Some(pattern) if pattern.contains(&b'*') => "BY",
        _ if !options.gets.is_empty() => "GET",
        _ => return Ok(()),
    };
    match cx.session.may_read_any_key(cx.node.commands.row_of(&[name])?, args) {
        true => Ok(()),
        false => Err(Error::new(format_args!(
            "{option} option of SORT denied due to insufficient ACL permissions."
        ))),
    }
}

fn run(cx: &mut Context<'_>, args: Args<'_>, may_store: bool) -> Outcome {
    let options = Options::parse(args, may_store)?;
    authorize_patterns(cx, args, &options, if may_store { b"sort" } else { b"sort_ro" })?;
    let mut elements = ascending(&mut cx.keys, args[1], &options)?;
    if options.is_descending {
        elements.reverse();
    }
    let gets = if options.gets.is_empty() { &[&b"#"[..]] } else { options.gets.as_slice() };
    let mut results = Vec::new();
    for element in elements.iter().skip(options.skip).take(options.take.unwrap_or(usize::MAX)) {
        results.extend(gets.iter().map(|pattern| look_up(&mut cx.keys, pattern, element)));
    }
    match options.destination_at {
        Some(at) => store(cx, args[at], &results),
        None => {
            cx.reply.array(results.len());
            results.into_iter().for_each(|result| cx.reply.bulk_or_null(result));
        }
    }
    Ok(())
}

/// Logs the result, since another make of server may break ties differently.
fn store(cx: &mut Context<'_>, key: &[u8], results: &[Option<Vec<u8>>]) {
    cx.reply.count(results.len());
    if results.is_empty() {
        if remove(cx, key) {
            cx.replicate(&[b"DEL", key]);
        }
        return;
    }
    let elements: Vec<&[u8]> = results.iter().map(|result| result.as_deref().unwrap_or_default()).collect();
    let mut list = List::default();
    elements.iter().for_each(|element| list.push_back(element));
    cx.keys.insert(key, Value::List(list), None);
    cx.changed(key, EventClasses::LIST, "sortstore");
    cx.replicate(&[b"DEL", key]);
    elements.chunks(ELEMENTS_PER_PUSH).for_each(|chunk| cx.replicate(&[&[b"RPUSH", key], chunk].concat()));
}

pub fn sort(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    run(cx, args, true)
}

pub fn sort_ro(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    run(cx, args, false)
}
