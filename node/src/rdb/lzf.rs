//! LZF, the compression of long strings.
//!
//! The `lzf` crate clears half a megabyte for each string and allocates the size that its input
//! claims, so it suits neither many short values nor untrusted ones.
//!
//! ```text
//! 000LLLLL bytes             L + 1 bytes as they are
//! LLLDDDDD DDDDDDDD          L + 2 bytes, copied from D + 1 bytes back
//! 111DDDDD LLLLLLLL DDDDDDDD L + 9 bytes, likewise
//! ```

const MAX_LITERALS: usize = 32;
const MIN_MATCH: usize = 3;
const MAX_MATCH: usize = 264;
const MAX_DISTANCE: usize = 8192;
const LONG_MATCH: usize = 7;

/// Appends the compressed form of `input`, which may be longer than `input`.
pub fn compress(input: &[u8], out: &mut Vec<u8>) {
    // Clearing the table must not cost more than the search does.
    match input.len() {
        0..=512 => compress_with::<256>(input, out),
        _ => compress_with::<4096>(input, out),
    }
}

fn compress_with<const SLOTS: usize>(input: &[u8], out: &mut Vec<u8>) {
    // Where four bytes were last seen, modulo 65536. A stale slot only costs a failed comparison.
    let mut seen = [0_u16; SLOTS];
    let (mut position, mut written) = (0, 0);
    while let Some(word) = input.get(position..).and_then(<[u8]>::first_chunk::<4>) {
        let slot = (u32::from_le_bytes(*word).wrapping_mul(0x9E37_79B1) >> (32 - SLOTS.ilog2())) as usize;
        let distance = usize::from((position as u16).wrapping_sub(seen[slot]));
        seen[slot] = position as u16;
        if !(1..=MAX_DISTANCE.min(position)).contains(&distance)
            || !input[position - distance..].starts_with(word)
        {
            // The longer nothing has matched, the wider the steps: noise goes by quickly.
            position += 1 + (position - written) / 32;
            continue;
        }
        let pairs = input[position..].iter().zip(&input[position - distance..]);
        let length = pairs.take(MAX_MATCH).take_while(|(new, old)| new == old).count();
        write_literals(&input[written..position], out);
        write_match(length, distance, out);
        position += length;
        written = position;
    }
    write_literals(&input[written..], out);
}

fn write_literals(literals: &[u8], out: &mut Vec<u8>) {
    for run in literals.chunks(MAX_LITERALS) {
        out.push(run.len() as u8 - 1);
        out.extend_from_slice(run);
    }
}

fn write_match(length: usize, distance: usize, out: &mut Vec<u8>) {
    let (length, distance) = (length + 1 - MIN_MATCH, distance - 1);
    out.push((length.min(LONG_MATCH) << 5 | distance >> 8) as u8);
    if length >= LONG_MATCH {
        out.push((length - LONG_MATCH) as u8);
    }
    out.push(distance as u8);
}

/// Fills the empty `out`. Returns `None` unless `input` is sound and gives exactly `length` bytes.
pub fn decompress(mut input: &[u8], length: u64, out: &mut Vec<u8>) -> Option<()> {
    while let Some(&control) = input.split_off_first() {
        let control = usize::from(control);
        if control < MAX_LITERALS {
            out.extend_from_slice(input.split_off(..=control)?);
        } else {
            let mut left = (control >> 5) + MIN_MATCH - 1;
            if control >> 5 == LONG_MATCH {
                left += usize::from(*input.split_off_first()?);
            }
            let distance = ((control & 0x1F) << 8 | usize::from(*input.split_off_first()?)) + 1;
            let start = out.len().checked_sub(distance)?;
            // A match may run on into its own output, which then repeats.
            while left > 0 {
                let step = left.min(out.len() - start);
                out.extend_from_within(start..start + step);
                left -= step;
            }
        }
        if out.len() as u64 > length {
            return None;
        }
    }
    (out.len() as u64 == length).then_some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Noise and repeats, at all distances and lengths.
    fn sample(random: &mut fastrand::Rng) -> Vec<u8> {
        let mut input = vec![random.u8(..)];
        let length = random.usize(..150_000) >> random.u8(..14);
        while input.len() < length {
            let (start, is_noise) = (input.len() - random.usize(1..=input.len().min(9000)), random.bool());
            for index in start..start + (random.usize(..600) >> random.u8(..7)) {
                input.push(if is_noise { random.u8(..) } else { input[index] });
            }
        }
        input
    }

    #[test]
    fn another_implementation_agrees_in_both_directions() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let input = sample(&mut random);
            let mut ours = Vec::new();
            compress(&input, &mut ours);
            assert_eq!(::lzf::decompress(&ours, input.len()).unwrap(), input);
            for compressed in [ours].into_iter().chain(::lzf::compress(&input)) {
                let mut output = Vec::new();
                decompress(&compressed, input.len() as u64, &mut output).unwrap();
                assert_eq!(output, input);
            }
        }
    }

    #[test]
    fn repetition_shrinks() {
        let mut compressed = Vec::new();
        compress(&b"abc".repeat(1000), &mut compressed);
        assert!(compressed.len() < 50);
    }

    #[test]
    fn a_false_length_or_a_match_before_the_start_is_refused() {
        let mut output = Vec::new();
        assert_eq!(decompress(b"\x00a", u64::MAX, &mut output), None);
        assert!(output.capacity() < 100);
        assert_eq!(decompress(b"\x00a\x20\x01", 4, &mut Vec::new()), None);
    }
}
