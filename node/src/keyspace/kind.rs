//! Asking for a value as the type that a command works on.

use crate::value::{Hash, List, Set, SortedSet, Stream, Value, ValueMut, ValueRef};

/// The key holds a value of another type.
#[derive(Debug, PartialEq, Eq)]
pub struct WrongType;

pub trait Kind: Default {
    /// How it is read: as itself, but a string as a slice.
    type Ref: ?Sized;

    fn of(value: ValueRef<'_>) -> Result<&Self::Ref, WrongType>;
    fn of_mut(value: ValueMut<'_>) -> Result<&mut Self, WrongType>;
    fn into_value(self) -> Value;
}

macro_rules! kind {
    ($variant:ident, $type:ty, $borrowed:ty) => {
        impl Kind for $type {
            type Ref = $borrowed;

            #[inline]
            fn of(value: ValueRef<'_>) -> Result<&$borrowed, WrongType> {
                if let ValueRef::$variant(found) = value { Ok(found) } else { Err(WrongType) }
            }

            #[inline]
            fn of_mut(value: ValueMut<'_>) -> Result<&mut Self, WrongType> {
                if let ValueMut::$variant(found) = value { Ok(found) } else { Err(WrongType) }
            }

            fn into_value(self) -> Value {
                Value::$variant(self.into())
            }
        }
    };
}

kind!(String, Vec<u8>, [u8]);
kind!(List, List, List);
kind!(Hash, Hash, Hash);
kind!(Set, Set, Set);
kind!(SortedSet, SortedSet, SortedSet);
kind!(Stream, Stream, Stream);
