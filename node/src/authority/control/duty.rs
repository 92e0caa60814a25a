//! Makes the engine do what the rules have decided.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use standfast_wire::control::{Address, Caller, Epoch, Instruction, Offset, Order, Refusal};

use super::peer::Errand;
use super::{Managed, file, lease};
use crate::authority::rules::{Authority, Confirmation, Duty, Leading};
use crate::barrier::Lease;
use crate::client::ClientKind;
use crate::engine::{Mode, Pause, PauseReason};
use crate::replication::replica::{Target, import};
use crate::replication::role;

impl Managed {
    /// Takes up the duty that was stored, now that the data is loaded.
    pub(super) fn resume(self: &Arc<Self>) {
        let (mut authority, log) = (self.authority.lock(), &self.node.log);
        // Such data came from another store, whose epochs must not outrank this one's.
        if log.position().epoch > authority.epoch() {
            log.set_epoch(Epoch(0));
        }
        self.node.mode.set(Mode::NO_DATA, log.position().epoch == Epoch(0));
        authority.handle_loaded(self.now());
        self.take_up(&authority, false);
    }

    pub(super) async fn obey(self: &Arc<Self>, order: &Order) -> Result<(), Refusal> {
        // Only a promotion waits for the keyspace. Whatever takes authority away acts at once.
        let may_promote = matches!(order.instruction, Instruction::Lead { .. })
            && self.authority.lock().leading().is_none();
        if may_promote {
            self.node.keyspace.alone(|_| self.obey_now(order)).await
        } else {
            self.obey_now(order)
        }
    }

    /// Orders are taken on one thread, so the stored state cannot change between the trial and the real thing.
    fn obey_now(self: &Arc<Self>, order: &Order) -> Result<(), Refusal> {
        let handle = |authority: &mut Authority| {
            authority.handle_order(order, Offset(self.node.log.end()), self.now())
        };
        let mut trial = self.authority.lock().clone();
        let (stored, before) = (trial.stored(), (trial.epoch(), trial.duty()));
        handle(&mut trial)?;
        if trial.stored() != stored {
            let saved = file::save(&self.node.config.load().dir, file::AUTHORITY, &trial.stored());
            *self.disk_fault.lock() = saved.as_ref().err().cloned();
            saved.inspect_err(|error| tracing::error!("{error}")).map_err(Refusal::Disk)?;
        }
        let mut authority = self.authority.lock();
        handle(&mut authority)?;
        if (authority.epoch(), authority.duty()) != before {
            self.take_up(&authority, before.1 == Duty::Lead);
        }
        if let Some(leading) = authority.leading() {
            let _on_the_workers = self.workers.enter();
            import::follow_source(&self.node, leading.source());
            self.publish(leading);
            let until = self.instant(leading.hold_until()).filter(|_| leading.hold_until() > self.now());
            self.hold_writes(until.map(|until| Pause { reads_too: false, until }));
        }
        Ok(())
    }

    fn take_up(self: &Arc<Self>, authority: &Authority, was_primary: bool) {
        let (node, epoch, duty) = (&self.node, authority.epoch(), authority.duty());
        self.lease_link.lock().take().inspect(|link| link.abort());
        let upstream = match duty {
            Duty::Lead => return self.lead(epoch),
            Duty::Idle => {
                tracing::info!("Epoch {epoch}: taking no writes, and waiting for the operator");
                None
            }
            Duty::CatchUp(donor) => {
                tracing::info!("Epoch {epoch}: catching up from {}", donor.host);
                Some(self.target(donor, epoch, Caller::Pick { epoch }))
            }
            Duty::Follow { primary, via } => {
                tracing::info!("Epoch {epoch}: the primary is {}", primary.host);
                let caller = Caller::Replica { epoch, data: authority.stored().data };
                let confirm =
                    lease::confirm(self.clone(), epoch, primary.clone(), self.hello(caller.clone()));
                *self.lease_link.lock() = Some(tokio::spawn(confirm).abort_handle());
                let primary = self.target(primary, epoch, caller);
                Some(match via {
                    Some(via) => Target {
                        head: Some(Box::new(primary)),
                        ..self.target(via, epoch, Caller::Chained { epoch })
                    },
                    None => primary,
                })
            }
        };
        node.record_replicaof(upstream.as_ref().map(|target| (target.host.clone(), target.port)));
        let _on_the_workers = self.workers.enter();
        role::demote(node, upstream);
        node.clients.kill_all(ClientKind::Replica);
        if was_primary {
            // They came for the primary, and a new connection finds the new one.
            node.clients.kill_all(ClientKind::Normal);
            self.hold_writes(None);
        }
    }

    fn target(self: &Arc<Self>, address: Address, epoch: Epoch, caller: Caller) -> Target {
        let errand = Errand { managed: self.clone(), epoch, hello: self.hello(caller) };
        Target {
            ip: address.ip,
            supervisor: Some(Box::new(errand)),
            ..Target::plain(address.host, address.port)
        }
    }

    /// The caller has the keyspace to itself.
    fn lead(&self, epoch: Epoch) {
        let node = &self.node;
        node.log.start_recording();
        node.log.set_epoch(epoch);
        node.barrier.set_quorum(Lease::Lapsed, None);
        node.barrier.forget_writes(node.log.end());
        node.record_replicaof(None);
        self.has_diverged.store(false, SeqCst);
        role::promote(node, Mode::HOLD_FOR_QUORUM);
        tracing::info!("Epoch {epoch}: this node is the primary, from offset {}", node.log.end());
    }

    fn hold_writes(&self, pause: Option<Pause>) {
        self.node.pauses.set(&self.node.mode, PauseReason::Handover, pause);
    }

    /// Tells the primary of `epoch` something about its voters. False if the node is no longer that.
    pub(super) fn inform(&self, epoch: Epoch, news: impl FnOnce(&mut Leading)) -> bool {
        let mut authority = self.authority.lock();
        let Some(leading) = authority.leading_in(epoch) else { return false };
        news(leading);
        self.publish(leading);
        true
    }

    /// Lets go the replies that the quorum now allows.
    fn publish(&self, leading: &Leading) {
        let Confirmation { lease_until, committed } = leading.confirmation();
        let lease = match lease_until {
            Duration::MAX => Lease::Unlimited,
            time => self.instant(time).map_or(Lease::Lapsed, Lease::Until),
        };
        self.node.barrier.set_quorum(lease, committed.map(|offset| offset.0));
    }

    /// Turns clients away once the quorum has been gone for `downAfter`, and lets them in when it is back.
    pub(super) fn watch_quorum(&self) {
        let (mut authority, node) = (self.authority.lock(), &self.node);
        let epoch = authority.epoch();
        let Some(is_gone) = authority.leading_in(epoch).map(|leading| leading.handle_tick(self.now())) else {
            return;
        };
        if is_gone == node.mode.is(Mode::NO_QUORUM) {
            return;
        }
        node.mode.set(Mode::NO_QUORUM, is_gone);
        if is_gone {
            tracing::warn!("Too few replicas confirm this primary: closing its clients' connections");
            node.barrier.end_term();
            node.clients.kill_all(ClientKind::Normal);
        } else {
            tracing::info!("Enough replicas confirm this primary again");
        }
    }
}
