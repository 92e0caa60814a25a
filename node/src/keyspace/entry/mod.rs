//! A key with its deadline and its value, in one allocation behind one pointer.
//!
//! ```text
//! | header, 8 B | deadline, 8 B, if any | object, 24 B, if any | key's length, 8 B, if long | key | inline string |
//! ```
//!
//! A 16-byte key with a 64-byte string takes 88 bytes and one cache miss. Safe Rust would need a pointer
//! twice as wide and a second allocation for every collection.
#![allow(unsafe_code)]

mod header;
#[cfg(test)]
mod tests;

use std::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use std::ptr::NonNull;

use self::header::{Header, MAX_INLINE_BYTES, OBJECT_BYTES, Tag};
use super::recency::Usage;
use crate::memory::rounded;
use crate::rdb::Needs;
use crate::table::prefetch;
use crate::value::{Hash, List, Set, SortedSet, Stream, Value, ValueMut, ValueRef};

const ALIGN: usize = 8;

/// Owns an allocation in which every part that the header names is initialised, and the object has the
/// type that the header's tag names.
pub struct Entry(NonNull<Header>);

// SAFETY: an entry owns its bytes and the content of a `Value`, which is `Send`.
unsafe impl Send for Entry where Value: Send {}
// SAFETY: a shared entry gives out only shared references, and `Value` is `Sync`.
unsafe impl Sync for Entry where Value: Sync {}

/// All that depends on the object's type. A whole `Value` would spend a word on the tag that the header has.
macro_rules! objects {
    ($($variant:ident($type:ty)),*) => {
        const _: () = assert!($(size_of::<$type>() <= OBJECT_BYTES && align_of::<$type>() <= ALIGN)&&*);

        impl Entry {
            #[inline]
            pub fn value(&self) -> ValueRef<'_> {
                match self.header().tag {
                    // SAFETY: an inline string follows the key, with that length.
                    Tag::Inline => ValueRef::String(unsafe {
                        std::slice::from_raw_parts(self.part(self.key_end()), self.header().inline_len())
                    }),
                    // SAFETY: the tag names the object's type.
                    $(Tag::$variant => ValueRef::$variant(unsafe { &*self.object::<$type>() }),)*
                }
            }

            /// The value, for changing. An inline string first moves out to where it can grow.
            #[inline]
            pub(super) fn value_mut(&mut self) -> ValueMut<'_> {
                if self.header().tag == Tag::Inline {
                    let value = self.take_value();
                    self.reallocate(Self::with_object(self.key(), value, self.deadline()));
                }
                match self.header().tag {
                    Tag::Inline => unreachable!("the string has moved out"),
                    // SAFETY: the tag names the object's type, and the borrow is exclusive.
                    $(Tag::$variant => ValueMut::$variant(unsafe { &mut *self.object::<$type>() }),)*
                }
            }

            /// # Safety
            /// The entry's object is uninitialised afterwards.
            unsafe fn move_object_out(&mut self) -> Option<Value> {
                match self.header().tag {
                    Tag::Inline => None,
                    // SAFETY: the tag names the object's type.
                    $(Tag::$variant => Some(Value::$variant(unsafe { self.object::<$type>().read() })),)*
                }
            }

            /// # Safety
            /// The entry has room for an object.
            unsafe fn move_object_in(&mut self, value: Value) {
                self.header_mut().tag = match value {
                    $(Value::$variant(object) => {
                        // SAFETY: the room is large enough and aligned for each type.
                        unsafe { self.object::<$type>().write(object) };
                        Tag::$variant
                    })*
                };
            }
        }
    };
}

objects!(String(Vec<u8>), List(List), Hash(Hash), Set(Set), SortedSet(SortedSet), Stream(Box<Stream>));

impl Entry {
    #[inline]
    pub fn string(key: &[u8], string: &[u8], deadline: Option<u64>) -> Self {
        match string.len() {
            // SAFETY: an inline string needs no object.
            ..=MAX_INLINE_BYTES => unsafe { Self::allocate(Tag::Inline, key, string, deadline) },
            _ => Self::with_object(key, Value::String(string.to_vec()), deadline),
        }
    }

    pub fn new(key: &[u8], value: Value, deadline: Option<u64>) -> Self {
        match value {
            Value::String(string) if string.len() <= MAX_INLINE_BYTES => Self::string(key, &string, deadline),
            object => Self::with_object(key, object, deadline),
        }
    }

    fn with_object(key: &[u8], object: Value, deadline: Option<u64>) -> Self {
        // SAFETY: any tag but `Inline` makes room for the object, which moves in at once.
        unsafe {
            let mut entry = Self::allocate(Tag::String, key, &[], deadline);
            entry.move_object_in(object);
            entry
        }
    }

    /// # Safety
    /// Unless `tag` is `Inline`, the entry's object is uninitialised.
    #[inline]
    unsafe fn allocate(tag: Tag, key: &[u8], inline: &[u8], deadline: Option<u64>) -> Self {
        let header = Header::new(tag, key.len(), inline.len(), deadline.is_some());
        let layout = layout_of(header.key_at() + key.len() + inline.len());
        // SAFETY: the layout is not empty, and it has room for each part at the offset that the header gives.
        // All that lies before the key is at a multiple of 8.
        unsafe {
            let base = NonNull::new(alloc(layout)).unwrap_or_else(|| handle_alloc_error(layout));
            base.cast().write(header);
            if let Some(deadline) = deadline {
                base.add(Header::DEADLINE_AT).cast().write(deadline);
            }
            if header.short_key_len().is_none() {
                base.add(header.key_len_at()).cast().write(key.len());
            }
            let key_start = base.add(header.key_at()).as_ptr();
            key_start.copy_from_nonoverlapping(key.as_ptr(), key.len());
            key_start.add(key.len()).copy_from_nonoverlapping(inline.as_ptr(), inline.len());
            Self(base.cast())
        }
    }

    #[inline]
    fn header(&self) -> Header {
        // SAFETY: the allocation starts with the header.
        unsafe { self.0.read() }
    }

    #[inline]
    fn header_mut(&mut self) -> &mut Header {
        // SAFETY: the allocation starts with the header, and the borrow is exclusive.
        unsafe { self.0.as_mut() }
    }

    #[inline]
    fn part<T>(&self, offset: usize) -> *mut T {
        self.0.as_ptr().wrapping_byte_add(offset).cast()
    }

    #[inline]
    fn object<T>(&self) -> *mut T {
        self.part(self.header().object_at())
    }

    #[inline]
    pub fn key(&self) -> &[u8] {
        let header = self.header();
        // SAFETY: a length that the header does not hold lies there, and the key has that length.
        unsafe {
            let len = header.short_key_len().unwrap_or_else(|| *self.part(header.key_len_at()));
            std::slice::from_raw_parts(self.part(header.key_at()), len)
        }
    }

    #[inline]
    fn key_end(&self) -> usize {
        self.header().key_at() + self.key().len()
    }

    fn layout(&self) -> Layout {
        layout_of(self.key_end() + self.header().inline_len())
    }

    /// In Unix milliseconds. The key lives through that millisecond.
    #[inline]
    pub fn deadline(&self) -> Option<u64> {
        // SAFETY: a deadline lies there when the header says so.
        self.header().has_deadline().then(|| unsafe { *self.part(Header::DEADLINE_AT) })
    }

    #[inline]
    pub fn usage(&self) -> Usage {
        self.header().usage
    }

    #[inline]
    pub(super) fn usage_mut(&mut self) -> &mut Usage {
        &mut self.header_mut().usage
    }

    /// Equals its database's mark unless a running snapshot still has to write it.
    #[inline]
    pub(super) fn mark(&self) -> bool {
        self.header().mark()
    }

    #[inline]
    pub(super) fn set_mark(&mut self, mark: bool) {
        self.header_mut().set_mark(mark);
    }

    /// What its database has counted it as.
    #[inline]
    pub(super) fn needs(&self) -> Needs {
        self.header().needs()
    }

    #[inline]
    pub(super) fn set_needs(&mut self, needs: Needs) {
        self.header_mut().set_needs(needs);
    }

    /// Stores the string in place, if it is inline and of the same length as the old one.
    #[inline]
    pub(super) fn overwrite(&mut self, string: &[u8]) -> bool {
        let fits = self.header().tag == Tag::Inline && self.header().inline_len() == string.len();
        if fits {
            // SAFETY: the inline string has this length, and the exclusive borrow rules out an overlap.
            unsafe { self.part::<u8>(self.key_end()).copy_from_nonoverlapping(string.as_ptr(), string.len()) }
        }
        fits
    }

    #[inline]
    pub(super) fn set_deadline(&mut self, deadline: Option<u64>) {
        match (self.header().has_deadline(), deadline) {
            (false, None) => {}
            // SAFETY: it has a deadline, and the borrow is exclusive.
            (true, Some(deadline)) => unsafe { *self.part(Header::DEADLINE_AT) = deadline },
            _ => {
                let value = self.take_value();
                self.reallocate(Self::new(self.key(), value, deadline));
            }
        }
    }

    fn reallocate(&mut self, mut replacement: Self) {
        *replacement.usage_mut() = self.usage();
        replacement.set_mark(self.mark());
        replacement.set_needs(self.needs());
        *self = replacement;
    }

    /// Leaves an empty string in place of an object, and an inline string as it is.
    fn take_value(&mut self) -> Value {
        // SAFETY: where an object moves out there is room, and another moves in at once.
        let object =
            unsafe { self.move_object_out().inspect(|_| self.move_object_in(Value::String(Vec::new()))) };
        object.unwrap_or_else(|| self.value().to_value())
    }

    pub fn into_value(mut self) -> Value {
        self.take_value()
    }

    /// An estimate, in constant time, of the memory that the key and its value take.
    pub fn allocated_bytes(&self) -> usize {
        let behind =
            if self.header().tag == Tag::Inline { 0 } else { rounded(self.value().allocated_bytes()) };
        rounded(self.layout().size()) + behind
    }

    /// Starts loading the header, the key and the start of the value.
    #[inline]
    pub fn prefetch(&self) {
        prefetch(self.0.as_ptr());
        prefetch(self.part::<u8>(64));
    }
}

#[inline]
fn layout_of(size: usize) -> Layout {
    Layout::from_size_align(size, ALIGN).expect("a key and a short string fit in memory")
}

impl Drop for Entry {
    fn drop(&mut self) {
        // SAFETY: nothing reads the object again, and the allocation was made with this layout.
        unsafe {
            drop(self.move_object_out());
            dealloc(self.part(0), self.layout());
        }
    }
}
