//! A key with its deadline and its value, in one allocation behind one pointer.
//!
//! ```text
//! | header, 16 B | deadline, 8 B, if any | Value, if an object | key | string, if inline |
//! ```
//!
//! A 16-byte key with a 64-byte string takes 96 bytes and one cache miss. Safe Rust would need a pointer
//! twice as wide and a second allocation for every collection.
#![allow(unsafe_code)]

use std::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use super::recency::Usage;
use crate::memory::rounded;
use crate::rdb::Needs;
use crate::table::prefetch;
use crate::value::{Value, ValueRef};

/// Longer strings get an allocation of their own, so that a change of deadline does not copy them.
const MAX_INLINE_BYTES: usize = 1024;
const ALIGN: usize = 8;
const _: () = assert!(size_of::<Header>() == 16 && align_of::<Value>() <= ALIGN);

/// What the keyspace notes about an entry. It has no bearing on the layout.
#[derive(Clone, Copy)]
pub struct Notes {
    pub usage: Usage,
    /// Equals its database's mark unless a running snapshot still has to write it.
    pub mark: bool,
    /// What its database has counted it as.
    pub needs: Needs,
}

struct Header {
    key_len: u32,
    inline_len: u16,
    has_deadline: bool,
    is_object: bool,
    notes: Notes,
}

impl Header {
    fn object_at(&self) -> usize {
        size_of::<Self>() + if self.has_deadline { size_of::<u64>() } else { 0 }
    }

    fn key_at(&self) -> usize {
        self.object_at() + if self.is_object { size_of::<Value>() } else { 0 }
    }

    fn inline_at(&self) -> usize {
        self.key_at() + self.key_len as usize
    }

    fn layout(&self) -> Layout {
        Layout::from_size_align(self.inline_at() + usize::from(self.inline_len), ALIGN)
            .expect("a key is under 4 GiB")
    }
}

/// Owns an allocation of its header's layout, in which every part that the header names is initialised.
pub struct Entry(NonNull<Header>);

// SAFETY: an entry owns its bytes and its `Value`, which is `Send`.
unsafe impl Send for Entry where Value: Send {}
// SAFETY: a shared entry gives out only shared references, and `Value` is `Sync`.
unsafe impl Sync for Entry where Value: Sync {}

impl Entry {
    pub fn string(key: &[u8], string: &[u8], deadline: Option<u64>) -> Self {
        match string.len() {
            ..=MAX_INLINE_BYTES => Self::allocate(key, None, string, deadline),
            _ => Self::allocate(key, Some(Value::String(string.to_vec())), &[], deadline),
        }
    }

    pub fn new(key: &[u8], value: Value, deadline: Option<u64>) -> Self {
        match value {
            Value::String(string) if string.len() <= MAX_INLINE_BYTES => {
                Self::allocate(key, None, &string, deadline)
            }
            object => Self::allocate(key, Some(object), &[], deadline),
        }
    }

    fn allocate(key: &[u8], object: Option<Value>, inline: &[u8], deadline: Option<u64>) -> Self {
        let header = Header {
            key_len: key.len().try_into().expect("a key is under 4 GiB"),
            inline_len: inline.len().try_into().expect("an inline string is short"),
            has_deadline: deadline.is_some(),
            is_object: object.is_some(),
            notes: Notes { usage: Usage::default(), mark: false, needs: Needs::Plain },
        };
        let layout = header.layout();
        // SAFETY: the layout is not empty, and it has room for each part at the offset that the header gives.
        // Header, deadline and object lie at multiples of 8.
        unsafe {
            let base = NonNull::new(alloc(layout)).unwrap_or_else(|| handle_alloc_error(layout));
            if let Some(deadline) = deadline {
                base.add(size_of::<Header>()).cast().write(deadline);
            }
            if let Some(object) = object {
                base.add(header.object_at()).cast().write(object);
            }
            base.add(header.key_at()).as_ptr().copy_from_nonoverlapping(key.as_ptr(), key.len());
            base.add(header.inline_at()).as_ptr().copy_from_nonoverlapping(inline.as_ptr(), inline.len());
            base.cast().write(header);
            Self(base.cast())
        }
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: the allocation starts with the header.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    fn part<T>(&self, offset: usize) -> *mut T {
        self.0.as_ptr().wrapping_byte_add(offset).cast()
    }

    #[inline]
    pub fn notes(&self) -> Notes {
        self.header().notes
    }

    #[inline]
    pub(super) fn notes_mut(&mut self) -> &mut Notes {
        // SAFETY: the allocation starts with the header, and the borrow is exclusive.
        unsafe { &mut self.0.as_mut().notes }
    }

    #[inline]
    pub fn key(&self) -> &[u8] {
        let header = self.header();
        // SAFETY: the key lies there, with that length.
        unsafe { std::slice::from_raw_parts(self.part(header.key_at()), header.key_len as usize) }
    }

    /// In Unix milliseconds. The key lives through that millisecond.
    #[inline]
    pub fn deadline(&self) -> Option<u64> {
        // SAFETY: a deadline follows the header when the header says so.
        self.header().has_deadline.then(|| unsafe { *self.part(size_of::<Header>()) })
    }

    #[inline]
    pub fn value(&self) -> ValueRef<'_> {
        let header = self.header();
        // SAFETY: the header says which of the two is there.
        unsafe {
            if header.is_object {
                (*self.part::<Value>(header.object_at())).view()
            } else {
                ValueRef::String(std::slice::from_raw_parts(
                    self.part(header.inline_at()),
                    header.inline_len.into(),
                ))
            }
        }
    }

    /// The value, for changing. An inline string first moves out to where it can grow.
    pub(super) fn value_mut(&mut self) -> &mut Value {
        if !self.header().is_object {
            let value = self.take_value();
            self.reallocate(Self::allocate(self.key(), Some(value), &[], self.deadline()));
        }
        // SAFETY: it is an object now, and the borrow is exclusive.
        unsafe { &mut *self.part(self.header().object_at()) }
    }

    /// Stores the string in place, if it is inline and of the same length as the old one.
    #[inline]
    pub(super) fn overwrite(&mut self, string: &[u8]) -> bool {
        let header = self.header();
        let fits = !header.is_object && usize::from(header.inline_len) == string.len();
        if fits {
            // SAFETY: the inline string has this length, and the exclusive borrow rules out an overlap.
            unsafe {
                self.part::<u8>(header.inline_at()).copy_from_nonoverlapping(string.as_ptr(), string.len())
            }
        }
        fits
    }

    #[inline]
    pub(super) fn set_deadline(&mut self, deadline: Option<u64>) {
        match (self.header().has_deadline, deadline) {
            (false, None) => {}
            // SAFETY: it has a deadline, and the borrow is exclusive.
            (true, Some(deadline)) => unsafe { *self.part(size_of::<Header>()) = deadline },
            _ => {
                let value = self.take_value();
                self.reallocate(Self::new(self.key(), value, deadline));
            }
        }
    }

    fn reallocate(&mut self, mut replacement: Self) {
        *replacement.notes_mut() = self.notes();
        *self = replacement;
    }

    /// Leaves an object empty, and an inline string as it is.
    fn take_value(&mut self) -> Value {
        match self.value() {
            ValueRef::String(inline) if !self.header().is_object => Value::String(inline.to_vec()),
            _ => std::mem::replace(self.value_mut(), Value::String(Vec::new())),
        }
    }

    pub fn into_value(mut self) -> Value {
        self.take_value()
    }

    /// An estimate, in constant time, of the memory that the key and its value take.
    pub fn allocated_bytes(&self) -> usize {
        let behind = if self.header().is_object { rounded(self.value().allocated_bytes()) } else { 0 };
        rounded(self.header().layout().size()) + behind
    }

    /// Starts loading the header, the key and the start of the value.
    #[inline]
    pub fn prefetch(&self) {
        prefetch(self.0.as_ptr());
        prefetch(self.part::<u8>(64));
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        let header = self.header();
        let layout = header.layout();
        // SAFETY: the object is there when the header says so, and the allocation was made with this layout.
        unsafe {
            if header.is_object {
                ManuallyDrop::<Value>::drop(&mut *self.part(header.object_at()));
            }
            dealloc(self.part(0), layout);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[derive(Clone, Debug)]
    enum Change {
        Deadline(Option<u64>),
        Append(Vec<u8>),
        Overwrite(u8),
    }

    fn bytes(max: usize) -> impl Strategy<Value = Vec<u8>> {
        prop::collection::vec(any::<u8>(), 0..max)
    }

    fn change() -> impl Strategy<Value = Change> {
        prop_oneof![
            any::<Option<u64>>().prop_map(Change::Deadline),
            bytes(300).prop_map(Change::Append),
            any::<u8>().prop_map(Change::Overwrite),
        ]
    }

    proptest! {
        #[test]
        fn keeps_its_parts_through_any_changes(
            key in bytes(40),
            mut string in bytes(1200),
            mut deadline: Option<u64>,
            changes in prop::collection::vec(change(), 0..12),
        ) {
            let mut entry = Entry::string(&key, &string, deadline);
            entry.notes_mut().usage = Usage::first(7000);
            for change in changes {
                match change {
                    Change::Deadline(new) => {
                        entry.set_deadline(new);
                        deadline = new;
                    }
                    Change::Append(tail) => {
                        let Value::String(held) = entry.value_mut() else { unreachable!() };
                        held.extend(&tail);
                        string.extend(&tail);
                    }
                    Change::Overwrite(byte) if entry.overwrite(&vec![byte; string.len()]) => string.fill(byte),
                    Change::Overwrite(_) => {}
                }
                prop_assert_eq!((entry.key(), entry.deadline(), entry.notes().usage), (&key[..], deadline, Usage::first(7000)));
                prop_assert!(matches!(entry.value(), ValueRef::String(held) if held == string));
            }
            prop_assert!(matches!(entry.into_value(), Value::String(held) if held == string));
        }
    }
}
