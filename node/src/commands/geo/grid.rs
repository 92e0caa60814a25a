//! Points on the earth, and the grid whose cells give them a score.

use std::ops::Range;

use crate::engine::{Error, args};

pub const EARTH_RADIUS_M: f64 = 6_372_797.560_856;
/// How often the finest grid halves each axis. Twice as many bits fit a double exactly.
pub const FINEST: u32 = 26;

/// An axis runs from minus to plus its limit, in degrees.
#[derive(Clone, Copy)]
struct Axis(f64);

const LONGITUDE: Axis = Axis(180.0);
/// As far as a square Mercator map reaches.
const LATITUDE: Axis = Axis(85.051_128_78);
/// What the textual geohash of other software divides.
const POLE_TO_POLE: Axis = Axis(90.0);

impl Axis {
    fn index(self, degrees: f64, level: u32) -> u32 {
        ((degrees + self.0) / (2.0 * self.0) * f64::from(1 << level)) as u32
    }

    fn span(self, index: u32, level: u32) -> Range<f64> {
        let edge = |index: f64| -self.0 + index / f64::from(1 << level) * (2.0 * self.0);
        edge(index.into())..edge(f64::from(index) + 1.0)
    }

    fn middle(self, index: u32) -> f64 {
        let span = self.span(index, FINEST);
        ((span.start + span.end) / 2.0).clamp(-self.0, self.0)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Point {
    pub longitude: f64,
    pub latitude: f64,
}

impl Point {
    pub fn parse(longitude: &[u8], latitude: &[u8]) -> Result<Self, Error> {
        let (longitude, latitude) = (args::float(longitude)?, args::float(latitude)?);
        if longitude.abs() > LONGITUDE.0 || latitude.abs() > LATITUDE.0 {
            return Err(Error::new(format_args!(
                "invalid longitude,latitude pair {longitude:.6},{latitude:.6}"
            )));
        }
        Ok(Self { longitude, latitude })
    }

    /// The middle of the finest cell that has this score.
    pub fn of_score(score: f64) -> Self {
        let bits = score as i128 as u64;
        Self { longitude: LONGITUDE.middle(even_bits(bits >> 1)), latitude: LATITUDE.middle(even_bits(bits)) }
    }

    pub fn score(self) -> u64 {
        Cell::around(self, FINEST).bits()
    }

    /// Eleven characters, of which the last is always `0`: there are bits for ten.
    pub fn geohash(self) -> [u8; 11] {
        const ALPHABET: &[u8; 32] = b"0123456789bcdefghjkmnpqrstuvwxyz";
        let bits =
            Cell { row: POLE_TO_POLE.index(self.latitude, FINEST), ..Cell::around(self, FINEST) }.bits();
        std::array::from_fn(|place| {
            let shift = (2 * FINEST as usize).checked_sub(5 * (place + 1));
            ALPHABET[shift.map_or(0, |shift| (bits >> shift) as usize % 32)]
        })
    }

    /// Meters along a meridian to the other's latitude.
    pub fn north_south_m(self, other: Self) -> f64 {
        EARTH_RADIUS_M * (other.latitude.to_radians() - self.latitude.to_radians()).abs()
    }

    /// Meters along a great circle, by the haversine formula.
    pub fn distance_m(self, other: Self) -> f64 {
        let across = ((other.longitude.to_radians() - self.longitude.to_radians()) / 2.0).sin();
        if across == 0.0 {
            return self.north_south_m(other);
        }
        let (from, to) = (self.latitude.to_radians(), other.latitude.to_radians());
        let along = ((to - from) / 2.0).sin();
        2.0 * EARTH_RADIUS_M * (along * along + from.cos() * to.cos() * across * across).sqrt().asin()
    }
}

/// A cell of the grid that halves each axis `level` times.
#[derive(Clone, Copy, PartialEq)]
pub struct Cell {
    column: u32,
    row: u32,
    level: u32,
}

impl Cell {
    pub fn around(point: Point, level: u32) -> Self {
        Self {
            column: LONGITUDE.index(point.longitude, level),
            row: LATITUDE.index(point.latitude, level),
            level,
        }
    }

    /// The grid wraps around at its edges.
    pub fn moved(self, east: i32, north: i32) -> Self {
        let step =
            |index: u32, by| if by == 0 { index } else { index.wrapping_add_signed(by) % (1 << self.level) };
        Self { column: step(self.column, east), row: step(self.row, north), ..self }
    }

    pub fn longitudes(self) -> Range<f64> {
        LONGITUDE.span(self.column, self.level)
    }

    pub fn latitudes(self) -> Range<f64> {
        LATITUDE.span(self.row, self.level)
    }

    /// The bits of column and row by turns, which makes each cell one stretch of the finer grids.
    fn bits(self) -> u64 {
        spread(self.column) << 1 | spread(self.row)
    }

    /// The scores of the points inside.
    pub fn scores(self) -> Range<f64> {
        let shift = 2 * (FINEST - self.level);
        (self.bits() << shift) as f64..((self.bits() + 1) << shift) as f64
    }
}

/// Each keeps runs of bits that are twice as long as the one before keeps: 1, 2, 4 and so on.
const RUNS: [u64; 6] = [
    0x5555_5555_5555_5555,
    0x3333_3333_3333_3333,
    0x0F0F_0F0F_0F0F_0F0F,
    0x00FF_00FF_00FF_00FF,
    0x0000_FFFF_0000_FFFF,
    0x0000_0000_FFFF_FFFF,
];

/// Moves bit n to bit 2n.
fn spread(number: u32) -> u64 {
    (0..5).rev().fold(number.into(), |bits: u64, round| (bits | bits << (1 << round)) & RUNS[round])
}

/// Moves bit 2n to bit n.
fn even_bits(bits: u64) -> u32 {
    (0..5).fold(bits & RUNS[0], |bits, round| (bits | bits >> (1 << round)) & RUNS[round + 1]) as u32
}
