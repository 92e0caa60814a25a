//! One file a family of commands. To add one, declare it here and put it in [`ALL`].

pub mod bitmaps;
pub mod common;
pub mod hyperloglog;
pub mod keys;
pub mod sort;
pub mod strings;

use super::case::Family;

pub const ALL: &[&Family] = &[
    &bitmaps::FAMILY,
    &common::FAMILY,
    &hyperloglog::FAMILY,
    &keys::FAMILY,
    &sort::FAMILY,
    &strings::FAMILY,
];
