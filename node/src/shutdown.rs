//! The request to stop, from SHUTDOWN or a signal. The server carries it out.

use tokio::sync::watch;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Saving {
    #[default]
    IfSavePoints,
    Always,
    Never,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Options {
    pub saving: Saving,
    /// NOW: wait for no other node.
    pub is_urgent: bool,
    /// FORCE: stop even if the data cannot be stored.
    pub is_forced: bool,
}

#[derive(Clone, Copy, Default)]
pub struct State {
    pub wanted: Option<Options>,
    /// Attempts that failed or were aborted.
    given_up: u64,
}

/// Whether the node has been asked to stop.
#[derive(Default)]
pub struct Shutdown(watch::Sender<State>);

impl Shutdown {
    /// Other options replace those of an attempt that is under way. The future, which need not be polled,
    /// ends only if the node goes on after all.
    pub fn ask(&self, options: Options) -> impl Future<Output = ()> + use<> {
        let (mut changes, mut given_up) = (self.subscribe(), 0);
        self.0.send_if_modified(|state| {
            given_up = state.given_up;
            state.wanted.replace(options) != Some(options)
        });
        async move { _ = changes.wait_for(|state| state.given_up > given_up).await }
    }

    pub fn subscribe(&self) -> watch::Receiver<State> {
        self.0.subscribe()
    }

    /// False if the node was not stopping.
    pub fn abort(&self) -> bool {
        self.0.send_if_modified(|state| state.wanted.take().inspect(|_| state.given_up += 1).is_some())
    }
}
