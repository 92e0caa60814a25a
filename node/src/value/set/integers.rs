//! A sorted array of integers, each as wide as the widest needs to be.

use crate::value::cell::{read_integer, width_of};
use crate::value::packed::Packed;

#[derive(Clone, Default)]
pub struct Integers(Packed);

impl Integers {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn allocated_bytes(&self) -> usize {
        self.0.allocated_bytes()
    }

    fn width(&self) -> usize {
        self.0.end().checked_div(self.len()).unwrap_or(1)
    }

    pub fn get(&self, index: usize) -> i64 {
        read_integer(&self.0.bytes()[index * self.width()..][..self.width()])
    }

    pub fn iter(&self) -> impl Iterator<Item = i64> {
        self.0.bytes().chunks_exact(self.width()).map(read_integer)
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
        if width > self.width() {
            let mut wider = Packed::default();
            self.iter().for_each(|number| wider.append(&number.to_le_bytes()[..width], 1));
            self.0 = wider;
        }
        self.0.insert(index * width, width).copy_from_slice(&number.to_le_bytes()[..width]);
        true
    }

    pub fn remove(&mut self, number: i64) -> bool {
        let Ok(index) = self.search(number) else { return false };
        self.0.remove(index * self.width()..(index + 1) * self.width(), 1);
        true
    }
}
