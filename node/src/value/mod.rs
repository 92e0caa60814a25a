//! The types of value that a key can hold.
