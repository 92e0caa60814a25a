//! A run of list elements in one buffer. Each cell is followed by its size, so both ends can be read.

use std::ops::Range;

use crate::value::cell::{Cell, ESCAPE, put, take};
use crate::value::packed::Packed;

/// Bounds what one edit has to move. Only a chunk of one element is larger.
pub const MAX_CHUNK_BYTES: usize = 8 * 1024;

#[derive(Clone, Default)]
pub struct Chunk(Packed);

/// A size below `ESCAPE` takes one byte. Any other takes four, and `ESCAPE` after them.
fn trailer_size(cell_size: usize) -> usize {
    if cell_size < usize::from(ESCAPE) { 1 } else { 5 }
}

fn record_size(cell: Cell) -> usize {
    cell.size() + trailer_size(cell.size())
}

impl Chunk {
    pub fn of(cell: Cell) -> Self {
        let mut chunk = Self::default();
        chunk.insert(0, cell);
        chunk
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn allocated_bytes(&self) -> usize {
        self.0.allocated_bytes()
    }

    pub fn has_room_for(&self, cell: Cell) -> bool {
        self.len() == 0 || self.0.end() + record_size(cell) <= MAX_CHUNK_BYTES
    }

    /// Leaves some room, so that a chunk that was just split is not joined again at once.
    pub fn can_absorb(&self, other: &Self) -> bool {
        self.0.end() + other.0.end() <= MAX_CHUNK_BYTES * 3 / 4
    }

    pub fn absorb(&mut self, other: &Self) {
        self.0.append(other.0.bytes(), other.len());
    }

    /// Where the element at `index` starts, found from the nearer end.
    fn offset_of(&self, index: usize) -> usize {
        let mut cells = Cells(self.0.bytes());
        if index <= self.len() / 2 {
            cells.by_ref().take(index).for_each(drop);
            self.0.end() - cells.0.len()
        } else {
            cells.by_ref().rev().take(self.len() - index).for_each(drop);
            cells.0.len()
        }
    }

    fn span_of(&self, indices: Range<usize>) -> Range<usize> {
        self.offset_of(indices.start)..self.offset_of(indices.end)
    }

    pub fn cells(&self, indices: Range<usize>) -> Cells<'_> {
        Cells(&self.0.bytes()[self.span_of(indices)])
    }

    pub fn insert(&mut self, index: usize, cell: Cell) {
        let trailer = cell.write(self.0.insert(self.offset_of(index), record_size(cell)));
        match trailer {
            [size] => *size = cell.size() as u8,
            _ => put(trailer, &(cell.size() as u32).to_le_bytes())[0] = ESCAPE,
        }
    }

    pub fn remove(&mut self, indices: Range<usize>) {
        self.0.remove(self.span_of(indices.clone()), indices.len());
    }

    /// Moves the elements from `index` on into a new chunk.
    pub fn split_off(&mut self, index: usize) -> Self {
        let (span, count) = (self.span_of(index..self.len()), self.len() - index);
        let mut tail = Packed::default();
        tail.append(&self.0.bytes()[span.clone()], count);
        self.0.remove(span, count);
        Self(tail)
    }

    pub fn retain(&mut self, mut keep: impl FnMut(Cell) -> bool) {
        let mut kept = Packed::default();
        for (span, cell) in self.0.records(read_record) {
            if keep(cell) {
                kept.append(&self.0.bytes()[span], 1);
            }
        }
        self.0 = kept;
    }
}

#[inline]
fn read_record<'a>(input: &mut &'a [u8]) -> Cell<'a> {
    let before = input.len();
    let cell = Cell::read(input);
    take(input, trailer_size(before - input.len()));
    cell
}

#[derive(Clone)]
pub struct Cells<'a>(&'a [u8]);

impl<'a> Iterator for Cells<'a> {
    type Item = Cell<'a>;

    #[inline]
    fn next(&mut self) -> Option<Cell<'a>> {
        (!self.0.is_empty()).then(|| read_record(&mut self.0))
    }
}

impl DoubleEndedIterator for Cells<'_> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        let size = match *self.0 {
            [] => return None,
            [.., a, b, c, d, ESCAPE] => u32::from_le_bytes([a, b, c, d]) as usize,
            [.., size] => usize::from(size),
        };
        let (rest, mut record) = self.0.split_at(self.0.len() - size - trailer_size(size));
        self.0 = rest;
        Some(Cell::read(&mut record))
    }
}
