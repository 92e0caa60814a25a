//! Users, and what each may do.
//!
//! [`rules`] and [`selector`] read and print the rules of `ACL SETUSER`, [`needs`] and [`category`] say what
//! a request asks for, and a [`denial`] is a misfit. [`users`] holds the result, [`source`] loads and saves it.

mod category;
mod denial;
mod log;
mod needs;
mod rules;
mod selector;
mod source;
mod users;

pub use category::{CATEGORIES, Category, categories};
pub use denial::{Denial, Place};
pub use log::{Incident, Reason};
pub use needs::{KeyAccess, key_access};
pub use rules::Rules;
pub use selector::{Dialect, Selector};
pub use users::{Acl, DEFAULT_USER, User};
