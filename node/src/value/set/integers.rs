//! A sorted array of integers, each as wide as the widest needs to be.

use crate::value::cell::{read_integer, width_of};
use crate::value::packed::size_class;

/// The width, then the integers. Empty until the first comes.
#[derive(Clone, Default)]
pub struct Integers(Box<[u8]>);

impl Integers {
    pub fn len(&self) -> usize {
        self.bytes().len() / self.width()
    }

    pub fn allocated_bytes(&self) -> usize {
        size_class(self.0.len())
    }

    fn width(&self) -> usize {
        self.0.first().map_or(1, |&width| width.into())
    }

    fn bytes(&self) -> &[u8] {
        self.0.get(1..).unwrap_or_default()
    }

    pub fn get(&self, index: usize) -> i64 {
        read_integer(&self.bytes()[index * self.width()..][..self.width()])
    }

    pub fn iter(&self) -> impl Iterator<Item = i64> {
        self.bytes().chunks_exact(self.width()).map(read_integer)
    }

    /// The index of `number`, or else the index that it would get.
    pub fn search(&self, number: i64) -> Result<usize, usize> {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            match self.get(middle) {
                found if found == number => return Ok(middle),
                found if found < number => low = middle + 1,
                _ => high = middle,
            }
        }
        Err(low)
    }

    pub fn insert(&mut self, number: i64) -> bool {
        let Err(index) = self.search(number) else { return false };
        let width = self.width().max(width_of(number));
        if width > self.width() || self.0.is_empty() {
            let wider = self.iter().flat_map(|number| number.to_le_bytes().into_iter().take(width));
            self.0 = std::iter::once(width as u8).chain(wider).collect();
        }
        self.splice(index, 0, &number.to_le_bytes()[..width]);
        true
    }

    pub fn remove(&mut self, number: i64) -> bool {
        self.search(number).map(|index| self.splice(index, 1, &[])).is_ok()
    }

    fn splice(&mut self, index: usize, removed: usize, added: &[u8]) {
        let (start, end) = (1 + index * self.width(), 1 + (index + removed) * self.width());
        self.0 = [&self.0[..start], added, &self.0[end..]].concat().into();
    }
}
