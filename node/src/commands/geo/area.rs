//! The area of a search, and the cells that cover it.
//!
//! The cells and their order are those that Redis visits, since both show in a reply that is not sorted, and
//! decide what `COUNT n ANY` stores on a replica.

use std::ops::Range;

use super::grid::{Cell, EARTH_RADIUS_M, FINEST, Point};

/// Half the width of a Mercator map.
const MAP_RADIUS_M: f64 = 20_037_726.37;
/// Steps to the east and to the north.
const NEIGHBOURS: [(i32, i32); 9] =
    [(0, 0), (0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)];

#[derive(Clone, Copy)]
pub enum Shape {
    Circle { radius_m: f64 },
    Box { half_width_m: f64, half_height_m: f64 },
}

pub struct Area {
    pub center: Point,
    pub shape: Shape,
}

impl Area {
    /// The distance from the center, for a point inside.
    pub fn distance_m(&self, point: Point) -> Option<f64> {
        match self.shape {
            Shape::Circle { radius_m } => {
                Some(self.center.distance_m(point)).filter(|meters| *meters <= radius_m)
            }
            Shape::Box { half_width_m, half_height_m } => {
                let abreast = Point { longitude: self.center.longitude, ..point };
                let is_inside = point.north_south_m(self.center) <= half_height_m
                    && point.distance_m(abreast) <= half_width_m;
                is_inside.then(|| self.center.distance_m(point))
            }
        }
    }

    /// The longitudes and the latitudes that the area reaches.
    fn extent(&self) -> (Range<f64>, Range<f64>) {
        let (across_m, along_m) = match self.shape {
            Shape::Circle { radius_m } => (radius_m, radius_m),
            Shape::Box { half_width_m, half_height_m } => (half_width_m, half_height_m),
        };
        let Point { longitude, latitude } = self.center;
        let along = (along_m / EARTH_RADIUS_M).to_degrees();
        // The edge that is nearer to a pole spans more degrees.
        let across = (across_m / EARTH_RADIUS_M / (latitude.abs() + along).to_radians().cos()).to_degrees();
        (longitude - across..longitude + across, latitude - along..latitude + along)
    }

    /// A level whose cells are about as large as the area.
    fn level(&self) -> u32 {
        let reach_m = match self.shape {
            Shape::Circle { radius_m } => radius_m,
            Shape::Box { half_width_m, half_height_m } => half_width_m.hypot(half_height_m),
        };
        let doublings = (0..2 * FINEST).take_while(|times| reach_m * f64::from(*times).exp2() < MAP_RADIUS_M);
        // Cells narrow towards the poles.
        let narrowing = [66.0, 80.0].into_iter().filter(|limit| self.center.latitude.abs() > *limit).count();
        (doublings.count().saturating_sub(1 + narrowing) as u32).clamp(1, FINEST)
    }

    /// The center's cell, and those of its neighbours into which the area reaches.
    pub fn cells(&self) -> Vec<Cell> {
        let ((longitudes, latitudes), mut level) = (self.extent(), self.level());
        let middle = Cell::around(self.center, level);
        let falls_short = middle.moved(0, 1).latitudes().end < latitudes.end
            || middle.moved(0, -1).latitudes().start > latitudes.start
            || middle.moved(1, 0).longitudes().end < longitudes.end
            || middle.moved(-1, 0).longitudes().start > longitudes.start;
        level -= u32::from(falls_short && level > 1);
        let middle = Cell::around(self.center, level);
        let is_needed = |step: i32, cell: Range<f64>, area: &Range<f64>| match step {
            1 if level > 1 => cell.end <= area.end,
            -1 if level > 1 => cell.start >= area.start,
            _ => true,
        };
        let mut cells = Vec::with_capacity(NEIGHBOURS.len());
        for (east, north) in NEIGHBOURS {
            let cell = middle.moved(east, north);
            if is_needed(east, middle.longitudes(), &longitudes)
                && is_needed(north, middle.latitudes(), &latitudes)
                && !cells.contains(&cell)
            {
                cells.push(cell);
            }
        }
        cells
    }
}
