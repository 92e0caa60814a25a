//! Bounds what strangers can hold on a port that the operator or the kubelet must always reach.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::time::Duration;

use tokio::net::TcpStream;
use tokio::sync::oneshot;

use crate::net::{self, Listeners};

const SEATS: usize = 64;
const PATIENCE: Duration = Duration::from_secs(10);

/// A newcomer to a full lobby takes the oldest seat. Turning it away would let idle strangers shut the port.
pub(super) struct Lobby {
    listeners: Listeners,
    /// The oldest first. Dropping one ends its [`Seat::hold`].
    seated: VecDeque<oneshot::Sender<Infallible>>,
}

pub(super) struct Seat(oneshot::Receiver<Infallible>);

impl Lobby {
    pub fn new(listeners: Listeners) -> Self {
        Self { listeners, seated: VecDeque::new() }
    }

    pub async fn accept(&mut self) -> (TcpStream, Seat) {
        // Whoever has just come gets a turn, and whoever has just lost a seat goes.
        tokio::task::yield_now().await;
        let (socket, _) = net::accept(|| self.listeners.accept()).await;
        let _ = socket.set_nodelay(true);
        self.seated.retain(|seat| !seat.is_closed());
        if self.seated.len() == SEATS {
            self.seated.pop_front();
        }
        let (sender, receiver) = oneshot::channel();
        self.seated.push_back(sender);
        (socket, Seat(receiver))
    }
}

impl Seat {
    /// `None` if the work takes too long, or a newcomer needs the seat.
    pub async fn hold<T>(self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            biased;
            done = tokio::time::timeout(PATIENCE, work) => done.ok(),
            _ = self.0 => None,
        }
    }
}
