//! One file a family of commands. To add one, declare it here and put it in [`ALL`].

pub mod bitmaps;
pub mod common;
pub mod connection;
pub mod field_deadlines;
pub mod geo;
pub mod hashes;
pub mod hyperloglog;
pub mod keys;
pub mod lists;
pub mod sets;
pub mod sort;
pub mod sorted_sets;
pub mod streams;
pub mod strings;

use super::case::Family;

pub const ALL: &[&Family] = &[
    &bitmaps::FAMILY,
    &common::FAMILY,
    &connection::FAMILY,
    &field_deadlines::FAMILY,
    &geo::FAMILY,
    &hashes::FAMILY,
    &hyperloglog::FAMILY,
    &keys::FAMILY,
    &lists::FAMILY,
    &sets::FAMILY,
    &sort::FAMILY,
    &sorted_sets::FAMILY,
    &streams::FAMILY,
    &streams::REFERENCES,
    &strings::FAMILY,
];
