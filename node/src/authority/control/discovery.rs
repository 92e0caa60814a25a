//! Connects the Sentinel port to what the node knows.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use standfast_wire::control::{Epoch, Standing};
use tokio::sync::watch;

use super::Managed;
use crate::net::{self, Listeners, Seats};
use crate::process::most_clients;
use crate::sentinel::{self, Backing, Group};

/// A request that no operator has taken up by then must not surprise anyone later.
const WISH_LASTS: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Discovery {
    group: watch::Sender<Group>,
    wish: Mutex<Option<(Epoch, Instant)>>,
}

impl Discovery {
    pub fn wanted_switchover(&self) -> Option<Epoch> {
        self.wish.lock().filter(|(_, at)| at.elapsed() < WISH_LASTS).map(|(epoch, _)| epoch)
    }
}

impl Managed {
    pub(super) fn refresh_group(&self, standing: &Standing) {
        self.discovery.group.send_if_modified(|group| {
            let next = group.next(&self.settings.current(), standing);
            std::mem::replace(group, next) != *group
        });
    }

    pub(super) async fn accept_sentinel_clients(self: Arc<Self>, listeners: Listeners) {
        let seats = Seats::default();
        loop {
            let (socket, _) = net::accept(|| listeners.accept()).await;
            let config = self.node.config.load();
            let (managed, Some(seat)) = (self.clone(), seats.take(most_clients(&config))) else { continue };
            net::tune(&socket, &config);
            tokio::spawn(async move {
                let (socket, _seat) = (managed.node.tls.accept(socket).await?, seat);
                sentinel::serve(socket, managed.discovery.group.subscribe(), &*managed).await
            });
        }
    }
}

impl Backing for Managed {
    fn log_in(&self, user: &[u8], password: &[u8]) -> Option<bool> {
        let is_token = self.is_token(password);
        (is_token || self.node.acl.user(user).is_some_and(|user| user.rules().accepts(password)))
            .then_some(is_token)
    }

    fn ask_for_switchover(&self) {
        let epoch = self.authority.lock().epoch();
        *self.discovery.wish.lock() = Some((epoch, Instant::now()));
    }
}
