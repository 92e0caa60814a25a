//! The failover loop: observe, decide, send the orders, write the record.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use k8s_openapi::api::core::v1::Pod;
use k8s_openapi::jiff::Timestamp;
use kube::ResourceExt;
use kube::api::{DeleteParams, PostParams, Preconditions};
use standfast_wire::control::{Account, Endpoint, StoreId};
use tokio::time::{Instant, sleep};

use super::events::{Waits, announce, record};
use super::hooks::FailoverHooks;
use super::link::REPEAT;
use super::links::Links;
use super::observe::Objects;
use super::steering::Route;
use super::{Shared, publish};
use crate::api::{ReplicatedStore, ReplicatedStoreStatus};
use crate::control::Error;
use crate::control::api::call;
use crate::decide::{Contact, Decision, Ordinal, Reason, Timers, View, decide};
use crate::resources::Briefing;
use crate::status::{self, Facts, Note, WriteHistory};

const IDLE_TICK: Duration = Duration::from_secs(1);
const RETRY: Duration = Duration::from_millis(250);
/// The least time between two writes of the status, unless the record changes.
const STATUS_EVERY: Duration = Duration::from_millis(200);
/// The same, if only offsets have moved.
const OFFSETS_EVERY: Duration = Duration::from_secs(5);

struct Pilot<'a> {
    shared: &'a Shared,
    /// The newest version known, from the watch or from a call.
    store: Arc<ReplicatedStore>,
    links: Links,
    timers: Timers,
    history: WriteHistory,
    started: Instant,
    written_at: Instant,
    waits: Waits,
    hooks: FailoverHooks,
    /// The UID of the pod that was last deleted.
    replaced: Option<String>,
}

/// What one turn has seen besides the view.
struct Surroundings {
    objects: Objects,
    accounts: BTreeMap<Ordinal, Account>,
    /// For the members that announce something other than their DNS name.
    outside: BTreeMap<Ordinal, Endpoint>,
}

pub(super) async fn run(shared: &Shared) {
    let mut changes = shared.changes();
    let mut pilot = Pilot {
        shared,
        store: shared.identity.clone(),
        links: Links::new(StoreId(shared.identity.uid().unwrap_or_default()), shared.trust.subscribe()),
        timers: Timers::default(),
        history: WriteHistory::default(),
        started: Instant::now(),
        written_at: Instant::now(),
        waits: Waits::default(),
        hooks: FailoverHooks::default(),
        replaced: None,
    };
    loop {
        match pilot.turn().await {
            Ok(Duration::ZERO) => {}
            Ok(pause) => tokio::select! {
                _ = changes.changed() => {}
                () = pilot.links.changed() => {}
                () = sleep(pause) => {}
            },
            Err(error) => pilot.recover(&error).await,
        }
    }
}

impl Pilot<'_> {
    /// Returns how long the next turn may wait for news.
    async fn turn(&mut self) -> Result<Duration, Error> {
        if let Some(cached) = self.shared.cached_store() {
            self.learn(cached);
        }
        let objects = Objects::read(self.shared);
        let mut view = objects.view(self.shared, &self.store)?;
        self.links.update(&mut view, self.shared.token.borrow().as_deref());
        let accounts = self.links.accounts();
        let asked = accounts.values().find_map(|it| view.any_switchover(it.wants_switchover?));
        view.switchover = view.switchover.filter(|it| it.epoch == view.record.epoch).or(asked);
        let outside = objects.outside_addresses(self.shared, &self.store, &view);
        let around = Surroundings { objects, accounts, outside };
        self.tell(&around, &view);
        let (decision, timers) = decide(&view, &self.timers, self.started.elapsed());
        self.timers = timers;
        self.links.send(&view, &decision.orders);
        publish(&self.shared.route, Route::of(&view, decision.heir));

        if let Some(change) = &decision.change {
            view.record = change.record.clone();
            self.write(self.status(&around, &view, &decision)).await?;
            let note = Note::of_change(&self.store, change);
            match change.reason {
                // The next turn finds the failover in the status, and runs its hooks.
                Reason::Promoted { from: Some(_), .. } => record(self.shared)(note),
                _ => announce(self.shared, note),
            }
            return Ok(Duration::ZERO);
        }
        if let Some(pod) = decision.replace.and_then(|ordinal| around.objects.pods.get(&ordinal)) {
            self.replace(pod).await?;
        }
        self.waits.note(self.shared, &view, decision.waiting.as_ref());
        if let Some(primary) = view.record.serving().and_then(|primary| view.report(primary.ordinal)) {
            self.history.note(primary.last_write, self.started.elapsed());
        }
        // While orders are out the picture is about to change, and a write would only hold up the next step.
        let in_motion = !decision.orders.is_empty();
        let is_clear = view.members.values().all(|member| member.contact != Contact::Unknown);
        let is_overdue = self.written_at.elapsed() >= IDLE_TICK;
        let mut pause = if in_motion || self.timers.is_running() { REPEAT } else { IDLE_TICK };
        if view.leader && (is_clear || self.shared.problem.borrow().is_some()) && (!in_motion || is_overdue) {
            pause = pause.min(self.refresh(self.status(&around, &view, &decision)).await?);
        }
        Ok(pause)
    }

    /// Passes on who is where: to the nodes in their settings, and after a failover to the hooks.
    fn tell(&mut self, around: &Surroundings, view: &View) {
        let (store, domain) = (&*self.store, &self.shared.context.options.cluster_domain);
        let announced = |ordinal| {
            around.outside.get(&ordinal).cloned().unwrap_or_else(|| store.pod_endpoint(ordinal, domain))
        };
        let logins = self.shared.logins.borrow().clone().filter(|_| view.leader);
        self.links
            .configure(logins.map(|it| Briefing::new(store, view, it, &around.objects.pods, announced)));
        self.hooks.follow(self.shared, store, announced);
    }

    fn status(&self, around: &Surroundings, view: &View, decision: &Decision) -> ReplicatedStoreStatus {
        status::status(&Facts {
            store: &self.store,
            view,
            reason: decision.change.as_ref().map(|change| change.reason),
            waiting: decision.waiting.as_ref(),
            routed: &around.objects.routed(&self.store, &view.record),
            is_applied: around.objects.reflect_spec(&self.store),
            pod_troubles: &around.objects.troubles(),
            accounts: &around.accounts,
            outside: &around.outside,
            problem: self.shared.problem.borrow().as_deref(),
            history: &self.history,
            operator_image: &self.shared.context.options.image,
            uptime: self.started.elapsed(),
            now: Timestamp::now(),
        })
    }

    /// Writes the status if it is new and due. Returns when to look again.
    async fn refresh(&mut self, status: ReplicatedStoreStatus) -> Result<Duration, Error> {
        let interval = match &self.store.status {
            Some(stored) if *stored == status => return Ok(IDLE_TICK),
            Some(stored) if status::without_offsets(stored) == status::without_offsets(&status) => {
                OFFSETS_EVERY
            }
            _ => STATUS_EVERY,
        };
        let remaining = interval.saturating_sub(self.written_at.elapsed());
        if remaining.is_zero() {
            self.write(status).await?;
        }
        Ok(remaining)
    }

    /// Succeeds only if the resource is still the very version that this turn read.
    async fn write(&mut self, status: ReplicatedStoreStatus) -> Result<(), Error> {
        let store = ReplicatedStore { status: Some(status), ..(*self.store).clone() };
        let written =
            call(self.shared.api().replace_status(&store.name_any(), &PostParams::default(), &store)).await?;
        self.store = Arc::new(written);
        self.written_at = Instant::now();
        Ok(())
    }

    async fn replace(&mut self, pod: &Pod) -> Result<(), Error> {
        if self.replaced != pod.uid() {
            let only_this = Preconditions { uid: pod.uid(), resource_version: None };
            let params = DeleteParams::default().preconditions(only_this);
            call(self.shared.api::<Pod>().delete(&pod.name_any(), &params)).await?;
            self.replaced = pod.uid();
            announce(self.shared, Note::new("ReplacingPod", format!("{} is out of date", pod.name_any())));
        }
        Ok(())
    }

    /// After a lost race, reads the winner's version rather than wait for the watch to bring it.
    async fn recover(&mut self, error: &Error) {
        error.log("carry out a decision");
        if error.is_race()
            && let Ok(current) = call(self.shared.api().get(&self.store.name_any())).await
            && self.shared.is_same(&current)
            && current.resource_version() != self.store.resource_version()
        {
            self.store = Arc::new(current);
        } else {
            sleep(if error.needs_the_user() { IDLE_TICK } else { RETRY }).await;
        }
    }

    /// The watch may still be behind this pilot's own writes. A wrong guess here costs one failed write.
    fn learn(&mut self, store: Arc<ReplicatedStore>) {
        let version = |store: &ReplicatedStore| store.resource_version()?.parse::<u128>().ok();
        if version(&store) >= version(&self.store) {
            self.store = store;
        }
    }
}
