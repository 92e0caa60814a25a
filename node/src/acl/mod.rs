//! Users, and what each may do.
//!
//! [`rules`] and [`selector`] read and print the rules of `ACL SETUSER`, [`needs`] and [`category`] say what
//! a request asks for, and [`check`] compares the two. [`users`] holds the result, [`source`] loads and saves it.

mod category;
mod check;
mod log;
mod needs;
mod rules;
mod selector;
mod source;
mod users;

pub use category::{CATEGORIES, Category, categories};
pub use check::{Denial, Place};
pub use log::Reason;
pub use needs::{KeyAccess, key_access};
pub use rules::Rules;
pub use selector::{Dialect, Selector};
pub use users::{Acl, DEFAULT_USER, User};
