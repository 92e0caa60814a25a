//! From elements to registers, and from registers to a count.

use super::registers::{REGISTERS, Registers};

const INDEX_BITS: u32 = REGISTERS.ilog2();
/// The bits of the hash that are left to look for a run of zeros in.
const RUN_BITS: usize = 64 - INDEX_BITS as usize;

/// The register that `element` falls into, and the value that it raises it to.
pub fn observe(element: &[u8]) -> (usize, u8) {
    let hash = murmur_64a(element);
    (hash as usize % REGISTERS, (hash >> INDEX_BITS | 1 << RUN_BITS).trailing_zeros() as u8 + 1)
}

/// Austin Appleby's MurmurHash64A, with the seed that the format prescribes.
fn murmur_64a(bytes: &[u8]) -> u64 {
    const SEED: u64 = 0xadc8_3b19;
    let multiply = |word: u64| word.wrapping_mul(0xc6a4_a793_5bd1_e995);
    let fold = |word: u64| word ^ word >> 47;
    let (words, tail) = bytes.as_chunks();
    let mut hash = words.iter().fold(SEED ^ multiply(bytes.len() as u64), |hash, word| {
        multiply(hash ^ multiply(fold(multiply(u64::from_le_bytes(*word)))))
    });
    if !tail.is_empty() {
        hash = multiply(hash ^ tail.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)));
    }
    fold(multiply(fold(hash)))
}

/// The improved estimator of Otmar Ertl, "New cardinality estimation algorithms for HyperLogLog sketches".
pub fn count(registers: &Registers) -> u64 {
    const ALPHA: f64 = 0.5 / std::f64::consts::LN_2;
    let mut histogram = [0u32; 64];
    registers.iter().for_each(|&value| histogram[usize::from(value)] += 1);
    let (histogram, m) = (histogram.map(f64::from), REGISTERS as f64);

    let saturated = m * tau((m - histogram[RUN_BITS + 1]) / m);
    let z = histogram[1..=RUN_BITS].iter().rfold(saturated, |z, count| (z + count) * 0.5)
        + m * sigma(histogram[0] / m);
    (ALPHA * m * m / z).round() as i64 as u64
}

/// Adds terms until they no longer change the sum.
fn converge(mut sum: f64, mut term: impl FnMut() -> f64) -> f64 {
    loop {
        let next = sum + term();
        if next == sum {
            return sum;
        }
        sum = next;
    }
}

fn sigma(mut x: f64) -> f64 {
    if x == 1.0 {
        return f64::INFINITY;
    }
    let mut weight = 0.5;
    converge(x, || {
        (x, weight) = (x * x, weight * 2.0);
        x * weight
    })
}

fn tau(mut x: f64) -> f64 {
    if x == 0.0 || x == 1.0 {
        return 0.0;
    }
    let mut weight = 1.0;
    let sum = converge(1.0 - x, || {
        (x, weight) = (x.sqrt(), weight * 0.5);
        -(1.0 - x) * (1.0 - x) * weight
    });
    sum / 3.0
}
