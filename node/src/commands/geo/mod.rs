//! Commands on places, which are members of a sorted set whose scores name cells of a grid.

mod area;
mod grid;
mod places;
mod query;
mod search;

use self::query::Dialect::{Radius, RadiusByMember, Search};
use self::search::search;
use crate::engine::flag::{Flags, GEO, GROWS, READ, WRITE};
use crate::engine::{Command, KeySpec};

const READS: Flags = READ | GEO;
const WRITES: Flags = WRITE | GROWS | GEO;
const MAY_STORE: KeySpec = KeySpec::Search(query::radius_keys);

pub const COMMANDS: &[Command] = &[
    Command::new("geoadd", -5, WRITES, KeySpec::FIRST, places::geoadd),
    Command::new("geopos", -2, READS, KeySpec::FIRST, places::geopos),
    Command::new("geohash", -2, READS, KeySpec::FIRST, places::geohash),
    Command::new("geodist", -4, READS, KeySpec::FIRST, places::geodist),
    Command::new("geosearch", -7, READS, KeySpec::FIRST, |cx, args| search(cx, args, Search, false)),
    Command::new("geosearchstore", -8, WRITES, KeySpec::FIRST_TWO, |cx, args| search(cx, args, Search, true)),
    Command::new("georadius", -6, WRITES, MAY_STORE, |cx, args| search(cx, args, Radius, true)),
    Command::new("georadius_ro", -6, READS, KeySpec::FIRST, |cx, args| search(cx, args, Radius, false)),
    Command::new("georadiusbymember", -5, WRITES, MAY_STORE, |cx, args| {
        search(cx, args, RadiusByMember, true)
    }),
    Command::new("georadiusbymember_ro", -5, READS, KeySpec::FIRST, |cx, args| {
        search(cx, args, RadiusByMember, false)
    }),
];
