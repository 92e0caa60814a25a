//! Every way in which a bounded number of disturbances can fall into the schedule.
//!
//! This is delay bounding. Steps do not interleave freely: one is overtaken only while a disturbance blocks
//! it. That gives reorderings a few at a time, and lets the search go on through several elections.

use std::collections::BTreeSet;
use std::sync::Arc;

use standfast::decide::{Ordinal, Policy};
use standfast_wire::control::{Epoch, Order, Revision};
use stateright::{Model, Property};

use super::schedule::Schedule;
use crate::world::{Event, Milestone, Obstacle, Party, Promise, Setup, Step, World};

/// A lasting partition can make elections or changes of voters go on for ever.
const LAST_EPOCH: Epoch = Epoch(5);
const LAST_REVISION: Revision = Revision(4);

/// Events that happen together, and count as one.
pub type Disturbance = Vec<Event>;

#[derive(Clone, Copy, Debug, PartialEq, Hash)]
pub struct Budget {
    pub disturbances: u8,
    /// How many of them may come between two moves. The others come when the world is at rest.
    pub midway: u8,
}

#[derive(Clone)]
pub struct Scenario {
    pub setup: Setup,
    pub policy: Policy,
    /// What happens to the healthy store, at no cost, as the search begins.
    pub opening: Disturbance,
    pub menu: Vec<Disturbance>,
    /// Any order that was ever sent is on the menu too.
    pub repeats_orders: bool,

    pub must_reach: Vec<Milestone>,
}

pub struct Search {
    scenario: Scenario,
    budget: Budget,
    schedule: Schedule,
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub struct State {
    pub world: World,
    left: Budget,
    /// The epochs whose primaries have had a write since the last disturbance. Each gets one.
    written: BTreeSet<Epoch>,
    sent: Arc<Vec<(Ordinal, Order)>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// The next write or move, or else a wait.
    Proceed,
    Disturb {
        events: Disturbance,
        is_midway: bool,
    },
    /// Costs nothing, but only when the world is at rest.
    Heal(Obstacle),
}

impl Search {
    pub fn new(scenario: Scenario, budget: Budget) -> Self {
        let world = World::new(scenario.setup.clone(), scenario.policy.clone());
        Self { schedule: Schedule::new(&world, scenario.setup.operators), scenario, budget }
    }

    /// The steps that were taken, which are none for a write. `None` if the world is at rest.
    pub fn advance(&self, state: &mut State) -> Option<Vec<Step>> {
        for node in state.world.ordinals() {
            if let Some(epoch) = state.world.leads(node).filter(|epoch| !state.written.contains(epoch))
                && state.world.undergo(&Event::Write(node))
            {
                state.written.insert(epoch);
                return Some(Vec::new());
            }
        }
        self.schedule.advance(&mut state.world)
    }

    fn proceed(&self, state: &mut State) -> Option<()> {
        self.advance(state).map(drop).or_else(|| self.schedule.wait(&mut state.world))?;
        if self.scenario.repeats_orders && state.left.disturbances > 0 {
            for (id, node) in (0..self.scenario.setup.operators)
                .flat_map(|id| state.world.ordinals().map(move |it| (id, it)))
            {
                let order = state.world.order_on_its_way(id, node).map(|order| (node, order.clone()));
                if let Some(order) = order.filter(|order| !state.sent.contains(order)) {
                    Arc::make_mut(&mut state.sent).push(order);
                }
            }
        }
        Some(())
    }

    fn disturb(state: &mut State, events: &[Event], is_midway: bool) -> Option<()> {
        events.iter().all(|event| state.world.undergo(event)).then_some(())?;
        state.written.clear();
        state.left.disturbances -= 1;
        state.left.midway = (state.left.midway - u8::from(is_midway)).min(state.left.disturbances);
        if state.left.disturbances == 0 {
            state.sent = Arc::default();
        }
        Some(())
    }
}

/// Whether it matters that the event comes before this step and not after it.
fn affects(world: &World, event: &Event, step: Step) -> bool {
    let Some((from, to)) = world.wire(step) else { return false };
    match *event {
        Event::Impose(Obstacle::Busy(node)) => step == Step::Dial(node) || step == Step::Copy(node),
        Event::Impose(obstacle) => {
            obstacle.blocks(from, to) || (matches!(step, Step::Dial(_)) && obstacle.blocks(to, from))
        }
        Event::Crash(node, _) | Event::Repeat(node, _) => [from, to].contains(&Party::Node(node)),
        _ => true,
    }
}

impl Model for Search {
    type State = State;
    type Action = Action;

    fn init_states(&self) -> Vec<State> {
        let Scenario { setup, policy, opening, .. } = self.scenario.clone();
        let world = World::new(setup, policy);
        let mut state = State { world, left: self.budget, written: BTreeSet::new(), sent: Arc::default() };
        while self.proceed(&mut state).is_some() {}
        assert_eq!(state.world.converged(), Ok(Ordinal(0)), "{}", state.world);
        state.written.clear();
        assert!(opening.iter().all(|event| state.world.undergo(event)));
        vec![state]
    }

    fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        actions.push(Action::Proceed);
        if state.left.disturbances == 0 && state.world.obstacles().next().is_none() {
            return;
        }
        let next = self.advance(&mut state.clone());
        let is_midway = next.is_some();
        if !is_midway {
            actions.extend(state.world.obstacles().map(Action::Heal));
        }
        if state.left.disturbances == 0 || (is_midway && state.left.midway == 0) {
            return;
        }
        let repeats = state.sent.iter().map(|(node, order)| vec![Event::Repeat(*node, order.clone())]);
        let timely = self.scenario.menu.iter().cloned().chain(repeats).filter(|events| {
            next.as_ref().is_none_or(|steps| steps.iter().any(|&it| affects(&state.world, &events[0], it)))
        });
        actions.extend(timely.map(|events| Action::Disturb { events, is_midway }));
        if is_midway {
            let lifts = state.world.obstacles().map(|obstacle| vec![Event::Lift(obstacle)]);
            actions.extend(lifts.map(|events| Action::Disturb { events, is_midway }));
        }
    }

    fn next_state(&self, state: &State, action: Action) -> Option<State> {
        let mut state = state.clone();
        match action {
            Action::Proceed => self.proceed(&mut state)?,
            Action::Disturb { events, is_midway } => Self::disturb(&mut state, &events, is_midway)?,
            Action::Heal(obstacle) => _ = state.world.undergo(&Event::Lift(obstacle)),
        }
        Some(state)
    }

    fn within_boundary(&self, state: &State) -> bool {
        let record = state.world.record();
        record.epoch <= LAST_EPOCH && record.terms.revision <= LAST_REVISION
    }

    fn properties(&self) -> Vec<Property<Self>> {
        // A property is a plain function, which can capture nothing.
        macro_rules! always {
            ($($promise:ident),*) => {[$(Property::<Self>::always(stringify!($promise), |_, state| {
                !state.world.broken_promises().contains(&Promise::$promise)
            })),*]};
        }
        macro_rules! sometimes {
            ($($milestone:ident),*) => {[$(self.scenario.must_reach.contains(&Milestone::$milestone).then(|| {
                Property::<Self>::sometimes(stringify!($milestone), |_, state| {
                    state.world.is_at(Milestone::$milestone)
                })
            })),*]};
        }
        let milestones =
            sometimes!(Failover, Rivals, CatchUp, VotersChanged, TailDiscarded, Stopped, RaceLost);
        always!(OneWriter, NothingLost, NoStaleRead, NoWipe)
            .into_iter()
            .chain(milestones.into_iter().flatten())
            .collect()
    }
}
