//! A hash as clients see it at one moment.

use super::{Field, Hash};
use crate::table::Rank;

/// Leaves out the fields that are due, which a replica keeps until its primary removes them.
#[derive(Clone, Copy)]
pub struct LiveHash<'a> {
    hash: &'a Hash,
    now_ms: u64,
}

impl<'a> LiveHash<'a> {
    /// At least one field is not due.
    #[inline]
    pub fn new(hash: &'a Hash, now_ms: u64) -> Self {
        Self { hash, now_ms }
    }

    pub(crate) fn len(&self) -> usize {
        self.hash.len() - self.hash.deadlines().take_while(|(deadline, _)| *deadline < self.now_ms).count()
    }

    #[inline]
    pub fn get(&self, name: &[u8]) -> Option<Field<'a>> {
        self.hash.get(name).filter(|field| !field.is_due(self.now_ms))
    }

    pub fn iter(&self) -> impl Iterator<Item = Field<'a>> {
        self.hash.iter().filter(|field| !field.is_due(self.now_ms))
    }

    pub fn page(&self, from: Rank, count: usize) -> (impl Iterator<Item = Field<'a>>, Option<Rank>) {
        let (page, next) = self.hash.page(from, count);
        (page.filter(|field| !field.is_due(self.now_ms)), next)
    }

    pub fn random(&self) -> Option<Field<'a>> {
        std::iter::from_fn(|| self.hash.random()).find(|field| !field.is_due(self.now_ms))
    }
}
