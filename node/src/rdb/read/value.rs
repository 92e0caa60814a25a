//! Reads a value in any of its encodings.

use std::io::BufRead;

use super::input::{Input, Result};
use super::packed::Packing;
use super::stream::stream;
use crate::listpack::Element;
use crate::number::{parse_f64_saturating, parse_i64};
use crate::rdb::Problem::{self, Damaged};
use crate::rdb::codes::kind;
use crate::rdb::{Family, Format};
use crate::value::{Hash, List, Set, SortedSet, Value};

/// Both families keep it in a signed number.
const MAX_FIELD_DEADLINE_MS: u64 = i64::MAX as u64;
const UNEVEN: Problem = Damaged("a packed collection ends in the middle of a member");
const BAD_SCORE: Problem = Damaged("a score is not a number");
const BAD_DEADLINE: Problem = Damaged("the deadline of a hash field is out of range");

/// Reads a value of this `kind`. An empty collection gives `None`.
pub fn value(input: &mut Input<impl BufRead>, format: Format, kind: u8) -> Result<Option<Value>> {
    let value = match kind {
        kind::STRING => Value::String(input.owned_string()?),
        kind::LIST | kind::LIST_ZIPLIST | kind::LIST_OF_ZIPLISTS | kind::LIST_OF_LISTPACKS => {
            Value::List(list(input, kind)?)
        }
        kind::SET => Value::Set(set(input)?),
        kind::SET_INTSET => packed_set(input, Packing::Intset)?,
        kind::SET_LISTPACK => packed_set(input, Packing::Listpack)?,
        kind::SORTED_SET_TEXT_SCORES => sorted_set(input, text_score)?,
        kind::SORTED_SET => sorted_set(input, |input| input.array().map(f64::from_le_bytes))?,
        kind::SORTED_SET_ZIPLIST => packed_sorted_set(input, Packing::Ziplist)?,
        kind::SORTED_SET_LISTPACK => packed_sorted_set(input, Packing::Listpack)?,
        kind::HASH => hash(input, Deadlines::Absent)?,
        kind::HASH_ZIPMAP => packed_hash::<2>(input, Packing::Zipmap)?,
        kind::HASH_ZIPLIST => packed_hash::<2>(input, Packing::Ziplist)?,
        kind::HASH_LISTPACK => packed_hash::<2>(input, Packing::Listpack)?,
        kind::STREAM | kind::STREAM_2 | kind::STREAM_3 => Value::Stream(Box::new(stream(input, kind)?)),
        kind::MODULE | kind::MODULE_PRERELEASE => return Err(module(input.length()?)),
        _ => hash_with_deadlines(input, format.family(), kind)?,
    };
    Ok((!value.view().is_exhausted()).then_some(value))
}

/// The ID of a module type is its name, in nine letters of six bits, and ten bits of version.
pub fn module(id: u64) -> Problem {
    const LETTERS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    Problem::Module(
        (1..=9).map(|place| char::from(LETTERS[(id >> (64 - 6 * place)) as usize % 64])).collect(),
    )
}

/// Reads a packed string, and hands its elements to `add`, `N` at a time.
fn unpack<const N: usize>(
    input: &mut Input<impl BufRead>,
    packing: Packing,
    mut add: impl FnMut([&[u8]; N]) -> Result<()>,
) -> Result<()> {
    let mut packed = Vec::new();
    let elements: Vec<Element> = packing.unpack(input.string(&mut packed)?)?;
    let (members, []) = elements.as_chunks::<N>() else { return Err(UNEVEN) };
    let mut digits = [itoa::Buffer::new(); N];
    members.iter().try_for_each(|member| {
        let mut member = member.iter();
        add(digits.each_mut().map(|digits| member.next().map_or(&[][..], |element| element.text(digits))))
    })
}

fn list(input: &mut Input<impl BufRead>, kind: u8) -> Result<List> {
    const PLAIN_NODE: u64 = 1;
    const PACKED_NODE: u64 = 2;
    let (mut list, mut buffer) = (List::default(), Vec::new());
    let nodes = if kind == kind::LIST_ZIPLIST { 1 } else { input.length()? };
    for _ in 0..nodes {
        let packing = match kind {
            kind::LIST => None,
            kind::LIST_OF_LISTPACKS => match input.length()? {
                PLAIN_NODE => None,
                PACKED_NODE => Some(Packing::Listpack),
                _ => return Err(Damaged("a list has a node of an unknown type")),
            },
            _ => Some(Packing::Ziplist),
        };
        match packing {
            None => list.push_back(input.string(&mut buffer)?),
            Some(packing) => unpack(input, packing, |[element]| {
                list.push_back(element);
                Ok(())
            })?,
        }
    }
    Ok(list)
}

fn distinct(is_new: bool) -> Result<()> {
    if is_new { Ok(()) } else { Err(Damaged("a collection has the same member twice")) }
}

fn set(input: &mut Input<impl BufRead>) -> Result<Set> {
    let (mut set, mut buffer) = (Set::default(), Vec::new());
    for _ in 0..input.length()? {
        distinct(set.insert(input.string(&mut buffer)?))?;
    }
    Ok(set)
}

fn packed_set(input: &mut Input<impl BufRead>, packing: Packing) -> Result<Value> {
    let mut set = Set::default();
    unpack(input, packing, |[member]| distinct(set.insert(member)))?;
    Ok(Value::Set(set))
}

fn add_scored(set: &mut SortedSet, member: &[u8], score: f64) -> Result<()> {
    if score.is_nan() { Err(BAD_SCORE) } else { distinct(set.insert(member, score).is_none()) }
}

fn sorted_set<R: BufRead>(
    input: &mut Input<R>,
    score: impl Fn(&mut Input<R>) -> Result<f64>,
) -> Result<Value> {
    let (mut set, mut buffer) = (SortedSet::default(), Vec::new());
    for _ in 0..input.length()? {
        add_scored(&mut set, input.string(&mut buffer)?, score(input)?)?;
    }
    Ok(Value::SortedSet(set))
}

/// A length of one byte and that many digits. The three highest lengths stand for themselves.
fn text_score(input: &mut Input<impl BufRead>) -> Result<f64> {
    match input.byte()? {
        253 => Err(BAD_SCORE),
        254 => Ok(f64::INFINITY),
        255 => Ok(f64::NEG_INFINITY),
        length => {
            let mut digits = Vec::new();
            input.bytes(length.into(), &mut digits)?;
            parse_f64_saturating(&digits).ok_or(BAD_SCORE)
        }
    }
}

fn packed_sorted_set(input: &mut Input<impl BufRead>, packing: Packing) -> Result<Value> {
    let mut set = SortedSet::default();
    unpack(input, packing, |[member, score]| {
        add_scored(&mut set, member, parse_f64_saturating(score).ok_or(BAD_SCORE)?)
    })?;
    Ok(Value::SortedSet(set))
}

/// Where a hash has the deadlines of its fields.
#[derive(Clone, Copy, PartialEq)]
enum Deadlines {
    Absent,
    /// Before each field, counted so that 1 stands for `least`, and 0 for none.
    Before {
        least: u64,
    },
    /// After each value, with -1 for none.
    After,
}

fn hash_with_deadlines(input: &mut Input<impl BufRead>, family: Family, kind: u8) -> Result<Value> {
    match (family, kind) {
        (Family::Valkey, kind::VALKEY_HASH_DEADLINES) => hash(input, Deadlines::After),
        (Family::Redis, kind::REDIS_HASH_DEADLINES_PRERELEASE) => hash(input, Deadlines::Before { least: 1 }),
        (Family::Redis, kind::REDIS_HASH_DEADLINES) => {
            let least = u64::from_le_bytes(input.array()?);
            hash(input, Deadlines::Before { least })
        }
        (Family::Redis, kind::REDIS_HASH_DEADLINES_LISTPACK_PRERELEASE) => {
            packed_hash::<3>(input, Packing::Listpack)
        }
        (Family::Redis, kind::REDIS_HASH_DEADLINES_LISTPACK) => {
            // The least deadline, which the fields show as well.
            input.time()?;
            packed_hash::<3>(input, Packing::Listpack)
        }
        _ => Err(Problem::UnknownRecord(kind)),
    }
}

fn hash(input: &mut Input<impl BufRead>, deadlines: Deadlines) -> Result<Value> {
    let (mut hash, mut name, mut value) = (Hash::default(), Vec::new(), Vec::new());
    for _ in 0..input.length()? {
        let mut deadline = None;
        if let Deadlines::Before { least } = deadlines {
            deadline = input.length()?.checked_sub(1).map(|later| least.saturating_add(later));
        }
        input.string(&mut name)?;
        input.string(&mut value)?;
        if deadlines == Deadlines::After {
            deadline = input.time()?;
        }
        add_field(&mut hash, &name, &value, deadline)?;
    }
    Ok(Value::Hash(hash))
}

/// Each field is a name, a value and, if `N` is 3, a deadline or 0.
fn packed_hash<const N: usize>(input: &mut Input<impl BufRead>, packing: Packing) -> Result<Value> {
    let mut hash = Hash::default();
    unpack::<N>(input, packing, |field| {
        let deadline = field.get(2).map_or(Some(0), |digits| parse_i64(digits)).ok_or(BAD_DEADLINE)?;
        add_field(&mut hash, field[0], field[1], (deadline != 0).then_some(deadline as u64))
    })?;
    Ok(Value::Hash(hash))
}

fn add_field(hash: &mut Hash, name: &[u8], value: &[u8], deadline: Option<u64>) -> Result<()> {
    if deadline > Some(MAX_FIELD_DEADLINE_MS) {
        Err(BAD_DEADLINE)
    } else {
        distinct(hash.insert(name, value, deadline))
    }
}
