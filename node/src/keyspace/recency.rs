//! What an entry remembers about its use.

pub fn first_use(now_ms: u64) -> u32 {
    (now_ms / 1000) as u32
}

/// Writes only on a change, so that reading a hot key leaves its cache line clean.
#[inline]
pub fn note_use(usage: &mut u32, now_ms: u64) {
    if *usage != first_use(now_ms) {
        *usage = first_use(now_ms);
    }
}

pub fn idle_seconds(usage: u32, now_ms: u64) -> u64 {
    first_use(now_ms).saturating_sub(usage).into()
}
