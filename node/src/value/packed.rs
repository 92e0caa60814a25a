//! The buffer of a small collection: records of any length, one after the other.

use std::ops::Range;

/// The size that the allocator really hands out for a request: there are four sizes a doubling.
pub fn size_class(bytes: usize) -> usize {
    bytes.next_multiple_of((bytes.next_power_of_two() / 8).max(16))
}

/// Unlike a `Vec`, it grows by one size class at a time, and has room for a count in its three words.
/// Its users hold a few thousand records at most.
#[derive(Clone, Default)]
pub struct Packed {
    buffer: Box<[u8]>,
    used: u32,
    count: u16,
    _spare: Spare,
}

/// A byte with 255 unused values, in which an enum around the buffer keeps its tag.
#[derive(Clone, Default)]
#[repr(u8)]
enum Spare {
    #[default]
    Zero,
}

impl Packed {
    /// The number of records.
    #[inline]
    pub fn len(&self) -> usize {
        self.count.into()
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[..self.end()]
    }

    #[inline]
    pub fn end(&self) -> usize {
        self.used as usize
    }

    pub fn allocated_bytes(&self) -> usize {
        self.buffer.len()
    }

    /// Each record as `read` takes it off the input, with the bytes that it spans.
    #[inline]
    pub fn records<'a, T>(
        &'a self,
        read: impl Fn(&mut &'a [u8]) -> T + Clone,
    ) -> impl Iterator<Item = (Range<usize>, T)> + Clone {
        let (mut rest, end) = (self.bytes(), self.end());
        std::iter::from_fn(move || {
            let start = end - rest.len();
            let record = (!rest.is_empty()).then(|| read(&mut rest))?;
            Some((start..end - rest.len(), record))
        })
    }

    /// Makes room for one more record, which the caller then writes.
    #[inline]
    pub fn insert(&mut self, at: usize, size: usize) -> &mut [u8] {
        self.count += 1;
        self.replace(at..at, size)
    }

    /// Removes the `count` records that lie in `span`.
    #[inline]
    pub fn remove(&mut self, span: Range<usize>, count: usize) {
        self.count -= count as u16;
        self.replace(span, 0);
    }

    /// Gives the record in `span` a new size. The caller then writes it.
    #[inline]
    pub fn replace(&mut self, span: Range<usize>, size: usize) -> &mut [u8] {
        let (old_end, new_end) = (self.end(), self.end() - span.len() + size);
        if new_end > self.buffer.len() {
            self.reallocate(new_end);
        }
        if size != span.len() {
            self.buffer.copy_within(span.end..old_end, span.start + size);
        }
        self.used = new_end as u32;
        // An emptied buffer is about to be dropped.
        if new_end > 0 && (new_end + 32) * 2 < self.buffer.len() {
            self.reallocate(new_end);
        }
        &mut self.buffer[span.start..span.start + size]
    }

    /// Adds `count` records that are already encoded.
    pub fn append(&mut self, records: &[u8], count: usize) {
        self.count += count as u16;
        self.replace(self.end()..self.end(), records.len()).copy_from_slice(records);
    }

    fn reallocate(&mut self, needed: usize) {
        // Beyond this the allocator hands out pages, and rounding up would only touch more of them.
        const LARGEST_CLASS: usize = 64 * 1024;
        let capacity = if needed < LARGEST_CLASS { size_class(needed) } else { needed };
        let mut buffer = std::mem::take(&mut self.buffer).into_vec();
        buffer.reserve_exact(capacity.saturating_sub(buffer.len()));
        buffer.resize(capacity, 0);
        self.buffer = buffer.into_boxed_slice();
    }
}
