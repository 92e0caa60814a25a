//! Adds places, and tells where they are.

use super::grid::Point;
use crate::commands::sorted_sets::zadd;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::reply::Reply;
use crate::value::SortedSet;

/// The meters in one of a unit.
pub fn parse_unit(word: &[u8]) -> Result<f64, Error> {
    let units = [("m", 1.0), ("km", 1000.0), ("ft", 0.3048), ("mi", 1609.34)];
    let unit = units.into_iter().find(|(name, _)| args::is(word, name)).map(|(_, meters)| meters);
    unit.ok_or(Error::fixed("ERR unsupported unit provided. please use M, KM, FT, MI"))
}

pub fn locate(set: &SortedSet, member: &[u8]) -> Option<Point> {
    set.score(member).map(Point::of_score)
}

pub fn reply_point(reply: &mut Reply, point: Point) {
    reply.array(2);
    reply.double(point.longitude);
    reply.double(point.latitude);
}

pub fn reply_distance(reply: &mut Reply, distance: f64) {
    reply.bulk(format!("{distance:.4}"));
}

pub fn geoadd(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let is_option = |word: &&&[u8]| ["nx", "xx", "ch"].iter().any(|option| args::is(word, option));
    let (options, places) = args[2..].split_at(args[2..].iter().take_while(is_option).count());
    let has = |option| options.iter().any(|word| args::is(word, option));
    let ((places, []), false) = (places.as_chunks(), has("nx") && has("xx")) else {
        return Err(Error::SYNTAX);
    };
    let score =
        |[longitude, latitude, _]: &[&[u8]; 3]| Ok(Point::parse(longitude, latitude)?.score().to_string());
    let scores: Vec<String> = places.iter().map(score).collect::<Result<_, Error>>()?;
    let mut command = [&[b"ZADD", args[1]], options].concat();
    command.extend(scores.iter().zip(places).flat_map(|(score, [.., name])| [score.as_bytes(), name]));
    zadd(cx, &command)
}

fn describe_each(cx: &mut Context<'_>, args: Args<'_>, describe: fn(&mut Reply, Option<Point>)) -> Outcome {
    let set = cx.keys.read_as::<SortedSet>(args[1])?;
    cx.reply.array(args.len() - 2);
    args[2..].iter().for_each(|member| describe(cx.reply, set.and_then(|set| locate(set, member))));
    Ok(())
}

pub fn geopos(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    describe_each(cx, args, |reply, point| match point {
        Some(point) => reply_point(reply, point),
        None => reply.null_array(),
    })
}

pub fn geohash(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    describe_each(cx, args, |reply, point| reply.bulk_or_null(point.map(Point::geohash)))
}

pub fn geodist(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let unit_m = match args[4..] {
        [] => 1.0,
        [unit] => parse_unit(unit)?,
        _ => return Err(Error::SYNTAX),
    };
    match cx
        .keys
        .read_as::<SortedSet>(args[1])?
        .and_then(|set| locate(set, args[2]).zip(locate(set, args[3])))
    {
        Some((from, to)) => reply_distance(cx.reply, from.distance_m(to) / unit_m),
        None => cx.reply.null(),
    }
    Ok(())
}
