//! Counts the memory that the process has taken from its allocator.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mimalloc::MiMalloc;

const SLOTS: usize = 32;

/// A thread counts on a cache line of its own. It may free what another took, so only the sum means anything.
#[repr(align(64))]
struct Slot(AtomicUsize);

static TAKEN: [Slot; SLOTS] = [const { Slot(AtomicUsize::new(0)) }; SLOTS];
static THREADS: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);
static EXEMPT: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static OWN_SLOT: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// Bytes in use, with what the allocator adds in rounding sizes up.
pub fn used() -> usize {
    let slots = TAKEN.iter().take(THREADS.load(Relaxed));
    let sum = slots.fold(0_usize, |sum, slot| sum.wrapping_add(slot.0.load(Relaxed)));
    // The slots are not read at one instant, so a release may be seen without its allocation.
    sum.cast_signed().max(0).cast_unsigned()
}

/// The most that was in use at any call of this function.
pub fn peak() -> usize {
    let used = used();
    PEAK.fetch_max(used, Relaxed).max(used)
}

/// Keeps bytes that are only passing through from counting towards `maxmemory`, until it is dropped.
#[derive(Default)]
pub struct Exempt(usize);

impl Exempt {
    pub fn new(bytes: usize) -> Self {
        EXEMPT.fetch_add(bytes, Relaxed);
        Self(bytes)
    }
}

impl Drop for Exempt {
    fn drop(&mut self) {
        EXEMPT.fetch_sub(self.0, Relaxed);
    }
}

pub fn exempt() -> usize {
    EXEMPT.load(Relaxed)
}

/// Bytes of the process that are in RAM. Zero where the system does not tell.
pub fn resident() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.split_whitespace().next());
    kilobytes.and_then(|number| number.parse().ok()).unwrap_or(0) * 1024
}

/// What an allocation of `size` really takes: mimalloc has four size classes to each doubling, and pages above them.
#[inline]
pub fn rounded(size: usize) -> usize {
    let step = match size {
        ..=8 => 8,
        9..=64 => 16,
        _ => (1 << ((size - 1).ilog2() - 2)).min(64 * 1024),
    };
    (size + step - 1) & !(step - 1)
}

#[inline]
fn count(taken: usize, released: usize) {
    if OWN_SLOT.get() >= SLOTS {
        OWN_SLOT.set(THREADS.fetch_add(1, Relaxed) % SLOTS);
    }
    TAKEN[OWN_SLOT.get() % SLOTS].0.fetch_add(rounded(taken).wrapping_sub(rounded(released)), Relaxed);
}

#[inline]
fn counted(block: *mut u8, taken: usize, released: usize) -> *mut u8 {
    if !block.is_null() {
        count(taken, released);
    }
    block
}

pub struct CountingAllocator;

// SAFETY: every call goes to mimalloc unchanged, and counting neither allocates nor unwinds.
unsafe impl GlobalAlloc for CountingAllocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are the ones that mimalloc needs.
        counted(unsafe { MiMalloc.alloc(layout) }, layout.size(), 0)
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        counted(unsafe { MiMalloc.alloc_zeroed(layout) }, layout.size(), 0)
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: as in `alloc`.
        counted(unsafe { MiMalloc.realloc(block, layout, new_size) }, new_size, layout.size())
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(0, layout.size());
        // SAFETY: as in `alloc`.
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}
