//! Finds the places in an area, and replies with them or stores them.

use super::grid::Point;
use super::places::{reply_distance, reply_point};
use super::query::{Dialect, Order, Query};
use crate::commands::collections::{MEMBERS_PER_EFFECT, store};
use crate::config::EventClasses;
use crate::engine::{Args, Context, Outcome};
use crate::number::format_f64;
use crate::reply::Reply;
use crate::value::{Element, SortedSet};

struct Place<'a> {
    name: Element<'a>,
    score: f64,
    /// In the query's unit.
    distance: f64,
}

fn find<'a>(set: &'a SortedSet, query: &Query<'_>) -> Vec<Place<'a>> {
    let Some(area) = query.area() else { return Vec::new() };
    let rank = |bound: f64| set.partition_point(|_, score| score < bound);
    let cells = area.cells().into_iter().map(|cell| cell.scores());
    let inside = cells.flat_map(|scores| set.range(rank(scores.start)..rank(scores.end))).filter_map(
        |(name, score)| {
            Some(Place { name, score, distance: area.distance_m(Point::of_score(score))? / query.unit_m })
        },
    );
    let count = query.count.unwrap_or(usize::MAX);
    let mut places: Vec<_> = inside.take(if query.takes_any { count } else { usize::MAX }).collect();
    let wants_nearest = query.count.is_some() && !query.takes_any;
    match query.order.or(wants_nearest.then_some(Order::NearestFirst)) {
        Some(Order::NearestFirst) => places.sort_by(|a, b| a.distance.total_cmp(&b.distance)),
        Some(Order::FarthestFirst) => places.sort_by(|a, b| b.distance.total_cmp(&a.distance)),
        None => {}
    }
    places.truncate(count);
    places
}

fn reply_place(reply: &mut Reply, place: &Place<'_>, query: &Query<'_>) {
    if query.extras() > 0 {
        reply.array(1 + query.extras());
    }
    reply.bulk(place.name);
    if query.with_distance {
        reply_distance(reply, place.distance);
    }
    if query.with_score {
        reply.integer(place.score as i64);
    }
    if query.with_point {
        reply_point(reply, Point::of_score(place.score));
    }
}

pub fn search(cx: &mut Context<'_>, args: Args<'_>, dialect: Dialect, may_store: bool) -> Outcome {
    let source = if dialect == Dialect::Search && may_store { args[2] } else { args[1] };
    let set = cx.keys.read_as::<SortedSet>(source)?;
    let query = Query::parse(args, dialect, may_store, set)?;
    let places = set.map(|set| find(set, &query)).unwrap_or_default();
    let Some(destination) = query.destination else {
        cx.reply.array(places.len());
        places.iter().for_each(|place| reply_place(cx.reply, place, &query));
        return Ok(());
    };
    let scored = |place: Place<'_>| {
        (place.name.to_vec(), if query.stores_distance { place.distance } else { place.score })
    };
    let members: Vec<_> = places.into_iter().map(scored).collect();
    let event = if dialect == Dialect::Search { "geosearchstore" } else { "georadiusstore" };
    let result: SortedSet = members.iter().map(|(name, score)| (name, *score)).collect();
    store(cx, destination, result, EventClasses::ZSET, event);
    replicate_result(cx, destination, &members);
    Ok(())
}

/// Sines differ in their last bit from machine to machine, so replicas are given the result.
fn replicate_result(cx: &mut Context<'_>, key: &[u8], members: &[(Vec<u8>, f64)]) {
    cx.replicate(&[b"DEL", key]);
    for members in members.chunks(MEMBERS_PER_EFFECT) {
        let mut command = vec![b"ZADD".to_vec(), key.to_vec()];
        for (name, score) in members {
            let mut digits = Vec::new();
            format_f64(*score, &mut digits);
            command.extend([digits, name.clone()]);
        }
        cx.replicate(&command);
    }
}
