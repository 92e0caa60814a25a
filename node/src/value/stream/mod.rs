//! The stream: entries in the order of their IDs, and the consumer groups that read them.

mod block;
mod entries;
mod group;
mod id;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

pub use block::{Block, Entry};
pub use entries::{Entries, History, Keep, Trim};
pub use group::{Consumer, Cursor, Delivery, Group};
pub use id::{IdText, StreamId};

#[derive(Clone, Debug, Default)]
pub struct Stream {
    pub entries: Entries,
    groups: BTreeMap<Box<[u8]>, Group>,
    /// What the groups and their names have allocated, kept up to date so that asking is O(1).
    group_bytes: usize,
}

impl Stream {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn allocated_bytes(&self) -> usize {
        self.entries.allocated_bytes()
            + self.group_bytes
            + tree_bytes::<(Box<[u8]>, Group)>(self.groups.len())
    }

    /// About how many allocations dropping the stream frees.
    pub fn free_effort(&self) -> usize {
        self.entries.blocks().len() + self.group_bytes / tree_bytes::<StreamId>(1)
    }

    pub fn groups(&self) -> &BTreeMap<Box<[u8]>, Group> {
        &self.groups
    }

    /// Returns `false`, and changes nothing, if the name is taken.
    pub fn add_group(&mut self, name: &[u8], group: Group) -> bool {
        let is_new = !self.groups.contains_key(name);
        if is_new {
            self.group_bytes += name.len() + group.allocated_bytes();
            self.groups.insert(name.into(), group);
        }
        is_new
    }

    pub fn remove_group(&mut self, name: &[u8]) -> bool {
        let Some(group) = self.groups.remove(name) else { return false };
        self.group_bytes -= name.len() + group.allocated_bytes();
        true
    }

    /// Runs `change` on a group, or returns `None` if there is none of that name.
    pub fn change_group<T>(
        &mut self,
        name: &[u8],
        change: impl FnOnce(&mut Group, &Entries) -> T,
    ) -> Option<T> {
        let group = self.groups.get_mut(name)?;
        self.group_bytes -= group.allocated_bytes();
        let outcome = change(group, &self.entries);
        self.group_bytes += group.allocated_bytes();
        Some(outcome)
    }
}

/// About what a B-tree of `len` items allocates. Its nodes have room for eleven, and keep six of
/// them when items arrive in order.
fn tree_bytes<Item>(len: usize) -> usize {
    len.div_ceil(6) * (11 * size_of::<Item>() + 2 * size_of::<usize>())
}
