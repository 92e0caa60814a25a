//! The data link between two nodes of one store, as each end's rules see it.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use standfast_wire::control::{Caller, Epoch, Hello, Offset, Position, Refusal};

use super::Managed;
use crate::client::Peer;
use crate::engine::Mode;
use crate::replication::replica::Supervisor;

/// The end that was sent to copy.
pub(super) struct Errand {
    pub managed: Arc<Managed>,
    pub epoch: Epoch,
    pub hello: Hello,
}

impl Supervisor for Errand {
    fn introduction(&self) -> Vec<u8> {
        serde_json::to_vec(&self.hello).unwrap_or_default()
    }

    fn caught_up(&self) {
        self.managed.authority.lock().handle_caught_up(self.epoch);
        self.managed.has_diverged.store(false, SeqCst);
        self.managed.node.mode.set(Mode::NO_DATA, false);
    }

    fn diverged(&self) {
        self.managed.authority.lock().handle_diverged();
        self.managed.has_diverged.store(true, SeqCst);
    }
}

/// The end that is copied from.
struct Visitor {
    managed: Arc<Managed>,
    caller: Caller,
    link: u64,
    /// Its acknowledgements count from here on, where it takes this node's epoch for its own.
    met_at: Offset,
}

impl Managed {
    /// Answers another node's introduction on the connection numbered `link`.
    pub fn admit_peer(
        self: &Arc<Self>,
        introduction: &[u8],
        link: u64,
    ) -> Result<(Position, Box<dyn Peer>), Refusal> {
        let hello: Hello =
            serde_json::from_slice(introduction).map_err(|error| Refusal::Malformed(error.to_string()))?;
        let caller = self.authenticate(hello)?;
        // Under one lock with the role, so that it is the position of a node in that role.
        let authority = self.authority.lock();
        let position = authority.admit(&caller).map(|()| self.node.log.position())?;
        Ok((position, Box::new(Visitor { managed: self.clone(), caller, link, met_at: position.offset })))
    }
}

impl Peer for Visitor {
    fn is_welcome(&self) -> bool {
        self.managed.authority.lock().admit(&self.caller).is_ok()
    }

    fn acknowledged(&self, offset: u64) {
        if let Caller::Replica { epoch, data } = &self.caller
            && Offset(offset) >= self.met_at
        {
            self.managed.inform(*epoch, |leading| leading.handle_ack(self.link, data, Offset(offset)));
        }
    }
}

impl Drop for Visitor {
    fn drop(&mut self) {
        if let Caller::Replica { epoch, .. } = self.caller {
            self.managed.inform(epoch, |leading| leading.handle_link_closed(self.link));
        }
    }
}
