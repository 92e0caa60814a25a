//! The order in which things happen while nothing disturbs them.

use std::time::Duration;

use standfast::decide::Ordinal;

use crate::world::{Event, Step, World};

/// Time passes in these units. One outlasts a lease and `downAfter`, and two outlast `timeout`.
const TICK: Duration = Duration::from_secs(2);
const TICKS_OF_PATIENCE: usize = 2;

/// Steps that are taken together. A disturbance can still block each by itself.
type Move = Vec<Step>;

/// The first move that has something to do goes next.
pub struct Schedule {
    renewals: Vec<Step>,
    moves: Vec<Move>,
}

impl Schedule {
    pub fn new(world: &World, operators: usize) -> Self {
        let heard = |from: Ordinal| {
            world.ordinals().filter(move |&at| at != from).map(move |at| Step::Hear { at, from })
        };
        let lease = |node| [Step::Confirm(node)].into_iter().chain(heard(node)).collect::<Move>();
        let data = |node| [Step::Copy(node)].into_iter().chain(heard(node)).collect();
        let turn = |id| {
            let reports = world.ordinals().map(move |node| Step::Listen(id, node));
            [Step::Read(id), Step::Watch(id)].into_iter().chain(reports).chain([Step::Decide(id)]).collect()
        };
        let mut moves: Vec<Move> = world.ordinals().map(lease).chain(world.ordinals().map(data)).collect();
        moves.extend(world.ordinals().flat_map(|node| [vec![Step::Dial(node)], vec![Step::Tend(node)]]));
        moves.extend(
            (0..operators).flat_map(|id| world.ordinals().map(move |node| vec![Step::Deliver(id, node)])),
        );
        // Every operator decides before any writes, so that they race.
        moves.extend((0..operators).map(turn));
        moves.extend((0..operators).map(|id| vec![Step::Call(id)]));
        Self { renewals: world.ordinals().flat_map(lease).collect(), moves }
    }

    /// Makes the next move, and returns the steps that it took. `None` if the world is at rest.
    pub fn advance(&self, world: &mut World) -> Option<Vec<Step>> {
        let mut taken =
            self.moves.iter().map(|steps| steps.iter().copied().filter(|&it| world.take(it)).collect());
        taken.find(|steps: &Vec<Step>| !steps.is_empty())
    }

    /// Lets time pass in a world at rest, until something comes of it. `None` if nothing ever will.
    pub fn wait(&self, world: &mut World) -> Option<()> {
        let before = world.picture();
        for _ in 0..TICKS_OF_PATIENCE {
            world.undergo(&Event::Elapse(TICK));
            world.ordinals().for_each(|node| _ = world.undergo(&Event::Flush(node)));
            self.renewals.iter().for_each(|&step| _ = world.take(step));
            loop {
                if world.picture() != before || !world.broken_promises().is_empty() {
                    return Some(());
                } else if self.advance(world).is_none() {
                    break;
                }
            }
        }
        None
    }
}
