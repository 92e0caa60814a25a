//! Counts the memory that the process has taken from its allocator.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ffi::c_void;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use libmimalloc_sys as mimalloc;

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
fn counted(block: *mut c_void, taken: usize, released: usize) -> *mut u8 {
    if !block.is_null() {
        count(taken, released);
    }
    block.cast()
}

/// Every block is aligned to a word. Asked for an alignment, mimalloc may take the next size class, as 64 bytes for 48.
#[inline]
fn needs_aligning(layout: Layout) -> bool {
    layout.align() > size_of::<usize>()
}

pub struct CountingAllocator;

// SAFETY: mimalloc gives blocks of the size and alignment asked for, and counting neither allocates nor unwinds.
unsafe impl GlobalAlloc for CountingAllocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: a layout's alignment is a power of two, and any size is allowed.
        let block = unsafe {
            match needs_aligning(layout) {
                true => mimalloc::mi_malloc_aligned(layout.size(), layout.align()),
                false => mimalloc::mi_malloc(layout.size()),
            }
        };
        counted(block, layout.size(), 0)
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        let block = unsafe {
            match needs_aligning(layout) {
                true => mimalloc::mi_zalloc_aligned(layout.size(), layout.align()),
                false => mimalloc::mi_zalloc(layout.size()),
            }
        };
        counted(block, layout.size(), 0)
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: the caller promises that the block came from this allocator, with this layout.
        let block = unsafe {
            match needs_aligning(layout) {
                true => mimalloc::mi_realloc_aligned(block.cast(), new_size, layout.align()),
                false => mimalloc::mi_realloc(block.cast(), new_size),
            }
        };
        counted(block, new_size, layout.size())
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(0, layout.size());
        // SAFETY: as in `realloc`.
        unsafe { mimalloc::mi_free(block.cast()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_takes_what_it_is_counted_as() {
        for size in (8..8192).step_by(8) {
            let layout = Layout::from_size_align(size, 8).unwrap();
            // SAFETY: the block is only measured, and released with its layout.
            unsafe {
                let block = CountingAllocator.alloc(layout);
                assert_eq!(mimalloc::mi_usable_size(block.cast()), rounded(size), "{size} bytes");
                CountingAllocator.dealloc(block, layout);
            }
        }
    }

    #[test]
    fn blocks_of_any_size_are_aligned_zeroed_and_keep_their_bytes_when_resized() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let [size, new_size] = [(); 2].map(|()| {
                let most = 1 << random.u32(..14);
                random.usize(1..=most)
            });
            let align = 1 << random.u32(..10);
            let [layout, new_layout] = [size, new_size].map(|it| Layout::from_size_align(it, align).unwrap());
            // SAFETY: each block is used within its size, and released with its layout.
            unsafe {
                let blocks = [CountingAllocator.alloc(layout), CountingAllocator.alloc_zeroed(layout)];
                assert!(std::slice::from_raw_parts(blocks[1], size) == vec![0; size], "{layout:?}");
                for block in blocks {
                    assert_eq!(block.addr() % align, 0, "{layout:?}");
                    block.write_bytes(7, size);
                    let (block, kept) =
                        (CountingAllocator.realloc(block, layout, new_size), size.min(new_size));
                    assert_eq!(block.addr() % align, 0, "{new_layout:?}");
                    assert!(std::slice::from_raw_parts(block, kept) == vec![7; kept], "{new_layout:?}");
                    CountingAllocator.dealloc(block, new_layout);
                }
            }
        }
    }
}
