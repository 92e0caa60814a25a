//! A list: one packed chunk while it is short, then a deque of them.

mod chunk;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use self::chunk::Chunk;
use super::cell::Cell;
use super::{Element, sampled_total};

const SHARED_CHUNK_BYTES: usize = size_of::<(usize, usize, Chunk)>();

/// The left end is the head, where index 0 lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Left,
    Right,
}

#[derive(Clone)]
pub struct List(Form);

#[derive(Clone)]
enum Form {
    Small(Chunk),
    Large(Box<Chunks>),
}

/// Two or more chunks, none of them empty. Each is shared with clones until it changes.
#[derive(Clone)]
struct Chunks {
    chunks: VecDeque<Arc<Chunk>>,
    len: usize,
}

impl Default for List {
    fn default() -> Self {
        Self(Form::Small(Chunk::default()))
    }
}

impl List {
    pub fn len(&self) -> usize {
        match &self.0 {
            Form::Small(chunk) => chunk.len(),
            Form::Large(large) => large.len,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn chunk_count(&self) -> usize {
        match &self.0 {
            Form::Small(_) => 1,
            Form::Large(large) => large.chunks.len(),
        }
    }

    fn chunk(&self, place: usize) -> &Chunk {
        match &self.0 {
            Form::Small(chunk) => chunk,
            Form::Large(large) => &large.chunks[place],
        }
    }

    /// The place of the chunk that holds `index`, and the index inside it. `len` gives the end of the last.
    fn locate(&self, index: usize) -> (usize, usize) {
        let (mut place, mut start) = (0, 0);
        if index < self.len() / 2 {
            while start + self.chunk(place).len() <= index {
                start += self.chunk(place).len();
                place += 1;
            }
        } else {
            place = self.chunk_count() - 1;
            start = self.len() - self.chunk(place).len();
            while start > index {
                place -= 1;
                start -= self.chunk(place).len();
            }
        }
        (place, index - start)
    }

    pub fn get(&self, index: usize) -> Option<Element<'_>> {
        let (place, index) = (index < self.len()).then(|| self.locate(index))?;
        self.chunk(place).cells(index..index + 1).next().map(Cell::element)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Element<'_>> + Clone {
        self.range(0..self.len())
    }

    /// The elements at `indices`, which must lie within the list.
    pub fn range(&self, indices: Range<usize>) -> impl DoubleEndedIterator<Item = Element<'_>> + Clone {
        let ((first, start), (last, end)) = (self.locate(indices.start), self.locate(indices.end));
        let cells_of = move |place| {
            let chunk = self.chunk(place);
            chunk.cells(if place == first { start } else { 0 }..if place == last { end } else { chunk.len() })
        };
        (first..last + 1).flat_map(cells_of).map(Cell::element)
    }

    pub fn push(&mut self, end: End, element: &[u8]) {
        self.insert(if end == End::Left { 0 } else { self.len() }, element);
    }

    pub fn push_back(&mut self, element: &[u8]) {
        self.push(End::Right, element);
    }

    /// Puts `element` at `index`, which is at most `len`.
    pub fn insert(&mut self, index: usize, element: &[u8]) {
        let (cell, (place, index)) = (Cell::of(element), self.locate(index));
        match &mut self.0 {
            Form::Small(chunk) if chunk.has_room_for(cell) => chunk.insert(index, cell),
            Form::Small(chunk) => {
                let mut large =
                    Chunks { len: chunk.len(), chunks: VecDeque::from([std::mem::take(chunk).into()]) };
                large.insert(place, index, cell);
                self.0 = Form::Large(Box::new(large));
            }
            Form::Large(large) => large.insert(place, index, cell),
        }
    }

    /// Replaces the element at `index`, which must exist.
    pub fn set(&mut self, index: usize, element: &[u8]) {
        self.remove_range(index..index + 1);
        self.insert(index, element);
    }

    /// The indices of up to `count` elements at one end.
    pub fn at_end(&self, end: End, count: usize) -> Range<usize> {
        match end {
            End::Left => 0..count.min(self.len()),
            End::Right => self.len().saturating_sub(count)..self.len(),
        }
    }

    /// Removes the elements at `indices`, which must lie within the list.
    pub fn remove_range(&mut self, indices: Range<usize>) {
        let (place, index) = self.locate(indices.start);
        match &mut self.0 {
            Form::Small(chunk) => chunk.remove(indices),
            Form::Large(large) => large.remove(place, index, indices.len()),
        }
        self.shrink();
    }

    /// Removes the `limit` copies of `element` that are nearest to `from`, and says how many there were.
    pub fn remove_equal(&mut self, element: &[u8], from: End, limit: usize) -> usize {
        let cell = Cell::of(element);
        let removed = match &mut self.0 {
            Form::Small(chunk) => remove_equal(chunk, cell, from, limit),
            Form::Large(large) => large.remove_equal(cell, from, limit),
        };
        self.shrink();
        removed
    }

    fn shrink(&mut self) {
        let Form::Large(large) = &mut self.0 else { return };
        if large.chunks.len() <= 1 {
            self.0 = Form::Small(Arc::unwrap_or_clone(large.chunks.pop_front().unwrap_or_default()));
        } else if large.chunks.len() * 4 < large.chunks.capacity() {
            large.chunks.shrink_to(large.chunks.len() * 2);
        }
    }

    pub(super) fn encoding_name(&self) -> &'static str {
        if self.chunk_count() == 1 { "listpack" } else { "quicklist" }
    }

    pub(super) fn free_effort(&self) -> usize {
        self.chunk_count()
    }

    pub(super) fn allocated_bytes(&self) -> usize {
        match &self.0 {
            Form::Small(chunk) => chunk.allocated_bytes(),
            Form::Large(large) => {
                let sizes = large.chunks.iter().map(|chunk| chunk.allocated_bytes() + SHARED_CHUNK_BYTES);
                let deque = size_of::<Chunks>() + large.chunks.capacity() * size_of::<Arc<Chunk>>();
                deque + sampled_total(large.chunks.len(), sizes)
            }
        }
    }
}

fn remove_equal(chunk: &mut Chunk, cell: Cell, from: End, limit: usize) -> usize {
    let copies = chunk.cells(0..chunk.len()).filter(|found| *found == cell).count();
    let count = copies.min(limit);
    if count > 0 {
        let doomed = if from == End::Left { 0..count } else { copies - count..copies };
        let mut ordinals = 0..;
        chunk.retain(|found| found != cell || ordinals.next().is_some_and(|nth| !doomed.contains(&nth)));
    }
    count
}

impl Chunks {
    fn insert(&mut self, place: usize, index: usize, cell: Cell) {
        self.len += 1;
        let chunk = &mut self.chunks[place];
        if chunk.has_room_for(cell) {
            Arc::make_mut(chunk).insert(index, cell);
        } else if index == chunk.len() {
            self.chunks.insert(place + 1, Chunk::of(cell).into());
        } else if index == 0 {
            self.chunks.insert(place, Chunk::of(cell).into());
            self.join_around(place);
        } else {
            let tail = Arc::make_mut(chunk).split_off(index);
            self.chunks.insert(place + 1, Chunk::of(cell).into());
            self.chunks.insert(place + 2, tail.into());
            (place..place + 3).rev().for_each(|place| self.join_around(place));
        }
    }

    /// Removes `count` elements, from the one at `index` of the chunk at `first` on.
    fn remove(&mut self, first: usize, mut index: usize, mut count: usize) {
        self.len -= count;
        let (mut place, mut emptied) = (first, first..first);
        while count > 0 {
            let chunk = &mut self.chunks[place];
            let taken = count.min(chunk.len() - index);
            if taken == chunk.len() {
                emptied = place - emptied.len()..place + 1;
            } else {
                Arc::make_mut(chunk).remove(index..index + taken);
            }
            (place, index, count) = (place + 1, 0, count - taken);
        }
        if !emptied.is_empty() {
            self.chunks.drain(emptied);
        }
        self.join_around(first);
    }

    fn remove_equal(&mut self, cell: Cell, from: End, limit: usize) -> usize {
        // Chunks that were searched wait here, so that dropping or joining one shifts no other.
        let mut searched: Vec<Arc<Chunk>> = Vec::new();
        let mut removed = 0;
        while removed < limit {
            let next = if from == End::Left { self.chunks.pop_front() } else { self.chunks.pop_back() };
            let Some(mut chunk) = next else { break };
            removed += remove_equal(Arc::make_mut(&mut chunk), cell, from, limit - removed);
            searched.extend((chunk.len() > 0).then_some(chunk));
        }
        for chunk in searched.into_iter().rev() {
            let place = if from == End::Left { 0 } else { self.chunks.len() };
            self.chunks.insert(place, chunk);
            self.join_around(place);
        }
        self.len -= removed;
        removed
    }

    /// Joins the chunk at `place` with its neighbours where they fit, so edits leave no trail of slivers.
    fn join_around(&mut self, place: usize) {
        for right in [place + 1, place] {
            if (1..self.chunks.len()).contains(&right)
                && self.chunks[right - 1].can_absorb(&self.chunks[right])
                && let Some(absorbed) = self.chunks.remove(right)
            {
                Arc::make_mut(&mut self.chunks[right - 1]).absorb(&absorbed);
            }
        }
    }
}
