//! Redis's byte format for a HyperLogLog: a 16-byte header, then 16384 registers, dense or sparse.
//!
//! The sparse form is edited in place exactly as far as Redis edits it, so that a primary and a replica of
//! different makes hold the same bytes.

use smallvec::SmallVec;

pub const REGISTERS: usize = 1 << 14;

/// `HYLL`, the encoding, three unused bytes, and the last count in little-endian order.
const HEADER_BYTES: usize = 16;
const ENCODING_AT: usize = 4;
const COUNT_AT: usize = 8;
/// Set in the header's last byte once the count there is out of date.
const STALE: u8 = 0x80;
const DENSE: u8 = 0;
const SPARSE: u8 = 1;

const REGISTER_BITS: usize = 6;
const DENSE_BYTES: usize = HEADER_BYTES + REGISTERS * REGISTER_BITS / 8;

const MAX_SPARSE_VALUE: u8 = 32;
const MAX_VALUE_RUN: usize = 4;
const MAX_SHORT_ZERO_RUN: usize = 64;

/// The sparse runs do not add up to the number of registers.
#[derive(Debug, PartialEq, Eq)]
pub struct Corrupt;

pub type Registers = [u8; REGISTERS];

/// Neighbouring registers that hold the same value.
#[derive(Clone, Copy)]
pub struct Run {
    pub value: u8,
    pub length: usize,
}

impl Run {
    /// The run at the start of `bytes`, and how many of them it takes.
    fn decode(bytes: &[u8]) -> Option<(Self, usize)> {
        let first = *bytes.first()?;
        let low = usize::from(first & 0x3F);
        Some(match first >> 6 {
            0 => (Self { value: 0, length: low + 1 }, 1),
            1 => (Self { value: 0, length: (low << 8 | usize::from(*bytes.get(1)?)) + 1 }, 2),
            _ => (Self { value: (first >> 2 & 0x1F) + 1, length: (low & 3) + 1 }, 1),
        })
    }

    fn encode(self) -> SmallVec<[u8; 2]> {
        let Some(stored) = self.length.checked_sub(1) else { return SmallVec::new() };
        match self.value {
            0 if self.length <= MAX_SHORT_ZERO_RUN => SmallVec::from_slice(&[stored as u8]),
            0 => (0x4000 | stored as u16).to_be_bytes().into(),
            value => SmallVec::from_slice(&[0x80 | (value - 1) << 2 | stored as u8]),
        }
    }
}

pub fn empty() -> Vec<u8> {
    let mut bytes = b"HYLL".to_vec();
    bytes.resize(HEADER_BYTES, 0);
    bytes[ENCODING_AT] = SPARSE;
    bytes.extend(Run { value: 0, length: REGISTERS }.encode());
    bytes
}

/// Whether `bytes` has a HyperLogLog's header. All other functions here take that for granted.
pub fn has_header(bytes: &[u8]) -> bool {
    bytes.len() >= HEADER_BYTES
        && bytes.starts_with(b"HYLL")
        && (bytes[ENCODING_AT] == SPARSE || (is_dense(bytes) && bytes.len() == DENSE_BYTES))
}

pub fn is_dense(bytes: &[u8]) -> bool {
    bytes[ENCODING_AT] == DENSE
}

pub fn cached_count(bytes: &[u8]) -> Option<u64> {
    let count = bytes[COUNT_AT..].first_chunk().filter(|count: &&[u8; 8]| count[7] & STALE == 0)?;
    Some(u64::from_le_bytes(*count))
}

pub fn cache_count(bytes: &mut [u8], count: u64) {
    bytes[COUNT_AT..HEADER_BYTES].copy_from_slice(&count.to_le_bytes());
}

pub fn forget_count(bytes: &mut [u8]) {
    bytes[HEADER_BYTES - 1] |= STALE;
}

/// The runs of the sparse form, each with the range of bytes that holds it.
pub fn runs(bytes: &[u8]) -> impl Iterator<Item = (Run, std::ops::Range<usize>)> {
    let mut at = HEADER_BYTES;
    std::iter::from_fn(move || {
        let (run, size) = Run::decode(&bytes[at..])?;
        at += size;
        Some((run, at - size..at))
    })
}

/// Raises each of `highest` to the same register of `bytes`.
pub fn merge_into(bytes: &[u8], highest: &mut Registers) -> Result<(), Corrupt> {
    if is_dense(bytes) {
        let (triples, _) = bytes[HEADER_BYTES..].as_chunks();
        for (&[a, b, c], four) in triples.iter().zip(highest.chunks_mut(4)) {
            let mut bits = u32::from_le_bytes([a, b, c, 0]);
            for register in four {
                *register = (*register).max(bits as u8 & 0x3F);
                bits >>= REGISTER_BITS;
            }
        }
        return Ok(());
    }
    let mut rest = &mut highest[..];
    for (run, _) in runs(bytes) {
        let covered = rest.split_off_mut(..run.length).ok_or(Corrupt)?;
        covered.iter_mut().for_each(|register| *register = run.value.max(*register));
    }
    if rest.is_empty() { Ok(()) } else { Err(Corrupt) }
}

pub fn unpack(bytes: &[u8]) -> Result<Registers, Corrupt> {
    let mut registers = [0; REGISTERS];
    merge_into(bytes, &mut registers).map(|()| registers)
}

pub fn make_dense(bytes: &mut Vec<u8>) -> Result<(), Corrupt> {
    let registers = unpack(bytes)?;
    bytes.truncate(HEADER_BYTES);
    bytes.reserve_exact(DENSE_BYTES - HEADER_BYTES);
    bytes[ENCODING_AT] = DENSE;
    for four in registers.chunks(4) {
        let bits = four.iter().rfold(0, |bits, &register| bits << REGISTER_BITS | u32::from(register));
        bytes.extend(&bits.to_le_bytes()[..3]);
    }
    Ok(())
}

/// Raises a register to `value`, and says whether it was lower. Past `max_sparse_bytes` the form turns dense.
pub fn raise(bytes: &mut Vec<u8>, index: usize, value: u8, max_sparse_bytes: usize) -> Result<bool, Corrupt> {
    if !is_dense(bytes) {
        if value <= MAX_SPARSE_VALUE
            && let Some(was_lower) = raise_sparse(bytes, index, value, max_sparse_bytes)?
        {
            return Ok(was_lower);
        }
        make_dense(bytes)?;
    }
    // Four registers fill three bytes.
    let (triple, shift) = (&mut bytes[HEADER_BYTES + index / 4 * 3..][..3], index % 4 * REGISTER_BITS);
    let bits = u32::from_le_bytes([triple[0], triple[1], triple[2], 0]);
    let was_lower = bits >> shift & 0x3F < u32::from(value);
    if was_lower {
        triple.copy_from_slice(&(bits & !(0x3F << shift) | u32::from(value) << shift).to_le_bytes()[..3]);
    }
    Ok(was_lower)
}

/// `None` if the result would be too long.
fn raise_sparse(
    bytes: &mut Vec<u8>,
    index: usize,
    value: u8,
    max_bytes: usize,
) -> Result<Option<bool>, Corrupt> {
    let (mut before, mut previous_at) = (index, HEADER_BYTES);
    let covering = runs(bytes).find(|(run, place)| {
        let covers = before < run.length;
        if !covers {
            (before, previous_at) = (before - run.length, place.start);
        }
        covers
    });
    let (run, place) = covering.ok_or(Corrupt)?;
    if run.value >= value {
        return Ok(Some(false));
    }
    let parts = [
        Run { length: before, ..run },
        Run { value, length: 1 },
        Run { length: run.length - before - 1, ..run },
    ];
    let split: SmallVec<[u8; 5]> = parts.into_iter().flat_map(Run::encode).collect();
    if split.len() > place.len() && bytes.len() + split.len() - place.len() > max_bytes {
        return Ok(None);
    }
    bytes.splice(place, split);
    join_neighbours(bytes, previous_at);
    Ok(Some(true))
}

/// Joins runs of equal values around an edit.
fn join_neighbours(bytes: &mut Vec<u8>, mut at: usize) {
    const STEPS: usize = 5;
    for _ in 0..STEPS {
        let Some((run, size)) = Run::decode(&bytes[at..]) else { return };
        match Run::decode(&bytes[at + size..]) {
            Some((next, _))
                if run.value > 0 && next.value == run.value && run.length + next.length <= MAX_VALUE_RUN =>
            {
                bytes.splice(at..at + 2, Run { length: run.length + next.length, ..run }.encode());
            }
            _ => at += size,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn both_forms_hold_the_highest_values(raises in prop::collection::vec((0..200usize, 1..34u8), 0..60)) {
            let (mut bytes, mut expected) = (empty(), [0; REGISTERS]);
            for (index, value) in raises {
                prop_assert_eq!(raise(&mut bytes, index, value, 70), Ok(expected[index] < value));
                expected[index] = expected[index].max(value);
            }
            prop_assert!(has_header(&bytes) && unpack(&bytes) == Ok(expected));
        }

        #[test]
        fn damaged_runs_give_an_error_or_stay_readable(runs: Vec<u8>, index in 0..REGISTERS, value in 1..52u8) {
            let mut bytes = [&empty()[..HEADER_BYTES], &runs].concat();
            let was_readable = unpack(&bytes).is_ok();
            let _ = raise(&mut bytes, index, value, 3000);
            prop_assert_eq!(unpack(&bytes).is_ok(), was_readable);
        }
    }
}
