//! The arguments of GEOSEARCH and of the older GEORADIUS commands.

use super::area::{Area, Shape};
use super::grid::Point;
use super::places::{locate, parse_unit};
use crate::engine::args::{integer, is};
use crate::engine::{Args, Error, Outcome};
use crate::number::parse_f64;
use crate::value::SortedSet;

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Search,
    Radius,
    RadiusByMember,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    NearestFirst,
    FarthestFirst,
}

#[derive(Default)]
pub struct Query<'a> {
    center: Option<Point>,
    is_centered_on_member: bool,
    shape: Option<Shape>,
    pub unit_m: f64,
    pub order: Option<Order>,
    pub count: Option<usize>,
    /// The first matches will do, whether or not they are the nearest.
    pub takes_any: bool,
    pub with_distance: bool,
    pub with_score: bool,
    pub with_point: bool,
    pub destination: Option<&'a [u8]>,
    pub stores_distance: bool,
}

/// The source of GEORADIUS or GEORADIUSBYMEMBER, and the last destination that it names.
pub fn radius_keys(args: Args<'_>) -> Vec<usize> {
    let (mut at, mut destination) = (5, None);
    while at + 1 < args.len() {
        if is(args[at], "store") || is(args[at], "storedist") {
            at += 1;
            destination = Some(at);
        }
        at += 1;
    }
    [1].into_iter().chain(destination).collect()
}

fn length(arg: &[u8], what: &str) -> Result<f64, Error> {
    parse_f64(arg).ok_or_else(|| Error::new(format_args!("need numeric {what}")))
}

impl<'a> Query<'a> {
    /// `set` is what the source key holds. Without one, what concerns its members goes unchecked.
    pub fn parse(
        args: Args<'a>,
        dialect: Dialect,
        may_store: bool,
        set: Option<&SortedSet>,
    ) -> Result<Self, Error> {
        let mut query = Self::default();
        let mut rest = match dialect {
            Dialect::Search if may_store => {
                query.destination = Some(args[1]);
                &args[3..]
            }
            Dialect::Search => &args[2..],
            Dialect::Radius => {
                query.center = Some(Point::parse(args[2], args[3])?);
                query.set_circle(args[4], args[5])?;
                &args[6..]
            }
            Dialect::RadiusByMember if set.is_none() => &args[5..],
            Dialect::RadiusByMember => {
                query.center_on(set, args[2])?;
                query.set_circle(args[3], args[4])?;
                &args[5..]
            }
        };
        while let Some(word) = rest.split_off_first() {
            rest = match rest {
                _ if query.parse_flag(word) => rest,
                [count, more @ ..] if is(word, "count") => {
                    let count = usize::try_from(integer(count)?).ok().filter(|count| *count > 0);
                    query.count = Some(count.ok_or(Error::fixed("ERR COUNT must be > 0"))?);
                    more
                }
                _ if dialect == Dialect::Search => query.parse_search_option(word, rest, set)?,
                [key, more @ ..] if may_store && (is(word, "store") || is(word, "storedist")) => {
                    (query.destination, query.stores_distance) = (Some(*key), is(word, "storedist"));
                    more
                }
                _ => return Err(Error::SYNTAX),
            };
        }
        query.check(args[0], dialect)?;
        Ok(query)
    }

    /// False if the word is no such option.
    fn parse_flag(&mut self, word: &[u8]) -> bool {
        match word {
            _ if is(word, "withdist") => self.with_distance = true,
            _ if is(word, "withhash") => self.with_score = true,
            _ if is(word, "withcoord") => self.with_point = true,
            _ if is(word, "any") => self.takes_any = true,
            _ if is(word, "asc") => self.order = Some(Order::NearestFirst),
            _ if is(word, "desc") => self.order = Some(Order::FarthestFirst),
            _ => return false,
        }
        true
    }

    /// Returns the words after the option.
    fn parse_search_option(
        &mut self,
        word: &[u8],
        rest: Args<'a>,
        set: Option<&SortedSet>,
    ) -> Result<Args<'a>, Error> {
        match rest {
            _ if is(word, "storedist") && self.destination.is_some() => {
                self.stores_distance = true;
                Ok(rest)
            }
            [member, more @ ..]
                if is(word, "frommember") && (self.center.is_none() || self.is_centered_on_member) =>
            {
                self.center_on(set, member).map(|()| more)
            }
            [longitude, latitude, more @ ..] if is(word, "fromlonlat") && !self.is_centered_on_member => {
                self.center = Some(Point::parse(longitude, latitude)?);
                Ok(more)
            }
            [radius, unit, more @ ..]
                if is(word, "byradius") && !matches!(self.shape, Some(Shape::Box { .. })) =>
            {
                self.set_circle(radius, unit).map(|()| more)
            }
            [width, height, unit, more @ ..]
                if is(word, "bybox") && !matches!(self.shape, Some(Shape::Circle { .. })) =>
            {
                self.set_box(width, height, unit).map(|()| more)
            }
            _ => Err(Error::SYNTAX),
        }
    }

    fn center_on(&mut self, set: Option<&SortedSet>, member: &[u8]) -> Outcome {
        let center = set.map_or(Some(Point::default()), |set| locate(set, member));
        self.center = Some(center.ok_or(Error::fixed("ERR could not decode requested zset member"))?);
        self.is_centered_on_member = true;
        Ok(())
    }

    fn set_circle(&mut self, radius: &[u8], unit: &[u8]) -> Outcome {
        let radius = length(radius, "radius")?;
        if radius < 0.0 {
            return Err(Error::fixed("ERR radius cannot be negative"));
        }
        self.unit_m = parse_unit(unit)?;
        self.shape = Some(Shape::Circle { radius_m: radius * self.unit_m });
        Ok(())
    }

    fn set_box(&mut self, width: &[u8], height: &[u8], unit: &[u8]) -> Outcome {
        let (width, height) = (length(width, "width")?, length(height, "height")?);
        if width < 0.0 || height < 0.0 {
            return Err(Error::fixed("ERR height or width cannot be negative"));
        }
        self.unit_m = parse_unit(unit)?;
        let (half_width_m, half_height_m) = (width * self.unit_m / 2.0, height * self.unit_m / 2.0);
        self.shape = Some(Shape::Box { half_width_m, half_height_m });
        Ok(())
    }

    fn check(&self, command: &[u8], dialect: Dialect) -> Outcome {
        let (is_search, command) = (dialect == Dialect::Search, String::from_utf8_lossy(command));
        let complaint = if self.destination.is_some() && self.extras() > 0 {
            let storing = if is_search { "GEOSEARCHSTORE" } else { "STORE option in GEORADIUS" };
            format!("{storing} is not compatible with WITHDIST, WITHHASH and WITHCOORD options")
        } else if is_search && self.center.is_none() {
            format!("exactly one of FROMMEMBER or FROMLONLAT can be specified for {command}")
        } else if is_search && self.shape.is_none() {
            format!("exactly one of BYRADIUS and BYBOX can be specified for {command}")
        } else if self.takes_any && self.count.is_none() {
            "the ANY argument requires COUNT argument".into()
        } else {
            return Ok(());
        };
        Err(Error::new(complaint))
    }

    /// How many things the reply tells of each place, beside its name.
    pub fn extras(&self) -> usize {
        [self.with_distance, self.with_score, self.with_point].into_iter().map(usize::from).sum()
    }

    /// Only missing where the source key is.
    pub fn area(&self) -> Option<Area> {
        Some(Area { center: self.center?, shape: self.shape? })
    }
}
