//! Plays one schedule, in rounds: some time passes, and then the steps are tried in a random order.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::time::Duration;

use standfast::decide::Ordinal;
use standfast_wire::control::Order;

use super::MILESTONES;
use super::plan::{OPERATORS, Plan};
use crate::world::{Event, Health, Milestone, Obstacle, Promise, Step, World};

const TROUBLED_ROUNDS: u32 = 120;
/// Longer than a deleted pod may take to end, plus an update of five.
const HEALING_LIMIT: Duration = Duration::from_secs(60);

#[derive(Debug, PartialEq)]
pub enum Failure {
    Broke(BTreeSet<Promise>),
    DidNotConverge { lacks: &'static str },
}

pub struct Run {
    plan: Plan,
    world: World,
    steps: Vec<Step>,
    sent: Vec<(Ordinal, Order)>,
    /// The obstacles that stand, each with the time at which it ends.
    obstacles: Vec<(Obstacle, Duration)>,
    pub reached: BTreeSet<Milestone>,
    pub trace: Option<Vec<String>>,
}

fn all_steps(world: &World) -> Vec<Step> {
    let mut steps = Vec::new();
    for node in world.ordinals() {
        steps.extend([Step::Tend(node), Step::Confirm(node), Step::Dial(node)]);
        // Several times, so that replicas can gain on a primary that takes a write a round.
        steps.extend([Step::Copy(node); 3]);
        steps.extend(world.ordinals().filter(|&from| from != node).map(|from| Step::Hear { at: node, from }));
        steps.extend((0..OPERATORS).flat_map(|id| [Step::Listen(id, node), Step::Deliver(id, node)]));
    }
    steps.extend(
        (0..OPERATORS).flat_map(|id| [Step::Read(id), Step::Watch(id), Step::Decide(id), Step::Call(id)]),
    );
    steps
}

impl Run {
    pub fn new(plan: Plan) -> Self {
        let world = World::new(plan.setup.clone(), plan.policy.clone());
        let (steps, reached) = (all_steps(&world), BTreeSet::new());
        Self { plan, world, steps, sent: Vec::new(), obstacles: Vec::new(), reached, trace: None }
    }

    pub fn play(&mut self) -> Result<(), Failure> {
        // Some stores meet trouble before their first election.
        if self.plan.rng.u8(..8) > 0 {
            self.converge()?;
        }
        for _ in 0..TROUBLED_ROUNDS {
            self.troubled_round()?;
        }
        self.heal()?;
        self.converge()
    }

    fn troubled_round(&mut self) -> Result<(), Failure> {
        let now = self.world.now();
        for (obstacle, _) in self.obstacles.extract_if(.., |(_, end)| *end <= now).collect::<Vec<_>>() {
            self.undergo(Event::Lift(obstacle))?;
        }
        if self.plan.rng.u8(..10) == 0 {
            for event in self.plan.trouble(&self.world, &self.sent) {
                self.undergo(event)?;
            }
        }
        for node in self.world.ordinals() {
            if self.plan.rng.u8(..4) == 0 {
                self.undergo(Event::Write(node))?;
            }
            if self.plan.rng.u8(..10) == 0 {
                self.undergo(Event::Flush(node))?;
            }
        }
        if self.plan.setup.is_gentle {
            return self.calm_round();
        }
        // Time slows down while the record is changing, so that more of the trouble falls there.
        let is_in_motion = !self.world.record().is_settled();
        let longest_ms = if is_in_motion && self.plan.rng.u8(..3) > 0 { 20 } else { 300 };
        self.round(longest_ms, 15)
    }

    /// Three such rounds fit into a lease, which is enough to renew it.
    fn calm_round(&mut self) -> Result<(), Failure> {
        self.round(140, 0)
    }

    fn round(&mut self, longest_ms: u64, percent_skipped: u8) -> Result<(), Failure> {
        let time = Duration::from_millis(self.plan.rng.u64(1..=longest_ms));
        self.undergo(Event::Elapse(time))?;
        self.plan.rng.shuffle(&mut self.steps);
        for index in 0..self.steps.len() {
            if self.plan.rng.u8(..100) >= percent_skipped {
                self.take(self.steps[index])?;
            }
        }
        for milestone in MILESTONES {
            if !self.reached.contains(&milestone) && self.world.is_at(milestone) {
                self.reached.insert(milestone);
            }
        }
        Ok(())
    }

    fn heal(&mut self) -> Result<(), Failure> {
        let lifts = self.obstacles.drain(..).map(|(obstacle, _)| Event::Lift(obstacle));
        let repairs = self.world.ordinals().map(|node| Event::SetHealth(node, Health::Sound));
        let leaders = (0..OPERATORS).map(|id| Event::SetLeader(id, id == 0));
        let events: Vec<Event> = lifts.chain(repairs).chain(leaders).collect();
        events.into_iter().try_for_each(|event| self.undergo(event).map(drop))
    }

    /// Until the store is whole, has taken a new write, and is whole with that.
    fn converge(&mut self) -> Result<(), Failure> {
        let (deadline, mut has_written) = (self.world.now() + HEALING_LIMIT, false);
        loop {
            let lacks = match self.world.converged() {
                Ok(_) if has_written => return Ok(()),
                Ok(primary) => {
                    has_written = self.undergo(Event::Write(primary))?;
                    "a new write"
                }
                Err(lacks) => lacks,
            };
            if self.world.now() > deadline {
                return Err(Failure::DidNotConverge { lacks });
            }
            self.calm_round()?;
        }
    }

    fn take(&mut self, step: Step) -> Result<(), Failure> {
        if let Step::Deliver(id, node) = step
            && let Some(order) = self.world.order_on_its_way(id, node)
            && !self.sent.iter().any(|(to, sent)| (*to, sent) == (node, order))
        {
            self.sent.push((node, order.clone()));
        }
        if self.world.take(step) { self.note(&step) } else { Ok(()) }
    }

    fn undergo(&mut self, event: Event) -> Result<bool, Failure> {
        if !self.world.undergo(&event) {
            return Ok(false);
        }
        if let Event::Impose(obstacle) = event {
            let longest_ms = if self.plan.rng.u8(..3) == 0 { 800 } else { 6000 };
            self.obstacles
                .push((obstacle, self.world.now() + Duration::from_millis(self.plan.rng.u64(..longest_ms))));
        }
        self.note(&event).map(|()| true)
    }

    fn note(&mut self, what: &impl Debug) -> Result<(), Failure> {
        if let Some(trace) = &mut self.trace {
            trace.push(format!(
                "{:>8.3} {:<48} {}",
                self.world.now().as_secs_f64(),
                format!("{what:?}"),
                self.world
            ));
        }
        let broken = self.world.broken_promises();
        if broken.is_empty() { Ok(()) } else { Err(Failure::Broke(broken.clone())) }
    }
}
