pub use crate::member::*;
