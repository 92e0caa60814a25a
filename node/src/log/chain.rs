//! The recent bytes of the log, in blocks of one size.

use std::collections::VecDeque;

const BLOCK_BYTES: usize = 64 * 1024;

#[derive(Default)]
pub struct Chain {
    /// All but the last are full, so an offset's block follows by division.
    blocks: VecDeque<Vec<u8>>,
    start: u64,
    end: u64,
}

impl Chain {
    pub fn starting_at(offset: u64) -> Self {
        Self { blocks: VecDeque::new(), start: offset, end: offset }
    }

    pub fn start(&self) -> u64 {
        self.start
    }

    pub fn end(&self) -> u64 {
        self.end
    }

    pub fn allocated_bytes(&self) -> usize {
        self.blocks.len() * BLOCK_BYTES
    }

    /// Says whether it began a new block, which is the time to drop old ones.
    #[inline]
    pub fn append(&mut self, mut bytes: &[u8]) -> bool {
        self.end += bytes.len() as u64;
        let mut grew = false;
        loop {
            if let Some(last) = self.blocks.back_mut() {
                let (head, tail) = bytes.split_at(bytes.len().min(BLOCK_BYTES - last.len()));
                last.extend_from_slice(head);
                bytes = tail;
            }
            if bytes.is_empty() {
                return grew;
            }
            self.blocks.push_back(Vec::with_capacity(BLOCK_BYTES));
            grew = true;
        }
    }

    /// Drops the blocks that lie wholly before `offset`.
    pub fn drop_before(&mut self, offset: u64) {
        while self.start + BLOCK_BYTES as u64 <= offset.min(self.end) {
            self.blocks.pop_front();
            self.start += BLOCK_BYTES as u64;
        }
    }

    /// Forgets the bytes from `offset` on.
    pub fn truncate(&mut self, offset: u64) {
        let Some(len) = offset.checked_sub(self.start) else { return *self = Self::starting_at(offset) };
        let (full, rest) = (len as usize / BLOCK_BYTES, len as usize % BLOCK_BYTES);
        self.blocks.truncate(full + 1);
        if let Some(last) = self.blocks.get_mut(full) {
            last.truncate(rest);
        }
        self.end = offset;
    }

    /// The bytes from `offset`, which must be held, to the end of its block.
    pub fn slice_from(&self, offset: u64) -> &[u8] {
        let skip = (offset - self.start) as usize;
        self.blocks.get(skip / BLOCK_BYTES).map_or(&[], |block| &block[skip % BLOCK_BYTES..])
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(32))]
        #[test]
        fn gives_back_what_it_holds(steps in prop::collection::vec((0..3u8, 0..3 * BLOCK_BYTES), 1..20)) {
            let (mut chain, mut all) = (Chain::default(), Vec::new());
            for (step, (action, size)) in steps.into_iter().enumerate() {
                let back = all.len().saturating_sub(size / 2);
                match action {
                    0 => chain.drop_before(back as u64),
                    1 => {
                        chain.truncate(back as u64);
                        all.truncate(back);
                    }
                    _ => {}
                }
                all.extend(vec![step as u8; size]);
                chain.append(&vec![step as u8; size]);
                let mut held = Vec::new();
                while chain.start() + (held.len() as u64) < chain.end() {
                    held.extend_from_slice(chain.slice_from(chain.start() + held.len() as u64));
                }
                prop_assert!(held == all[chain.start() as usize..]);
            }
        }
    }
}
