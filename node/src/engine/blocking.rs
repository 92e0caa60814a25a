//! Clients that wait for a key. Whoever changes the key runs their commands again, in the order they came.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use foldhash::HashMap;
use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::{Args, Context, Error, Executor, Node, Origin, Outcome, Resumed, Session};
use crate::acl::User;
use crate::client::Client;
use crate::keyspace::Access;
use crate::reply::Reply;

#[derive(Clone, Copy)]
pub enum OnTimeout {
    Null,
    NullArray,
}

/// What a command that found nothing waits for.
pub struct Wait<'a> {
    pub keys: Args<'a>,
    /// The TYPE that a key must hold for another try. With `None`, any change to it is worth one.
    pub wanted: Option<&'static str>,
    /// The command to try again: usually the same, but with `$` resolved, for one.
    pub retry: Args<'a>,
    pub timeout: Option<Duration>,
    /// Where it may not wait. A real timeout always gives the null array.
    pub at_once: OnTimeout,
}

struct Waiter {
    client: Arc<Client>,
    user: Option<Arc<User>>,
    db: usize,
    resp3: bool,
    keys: Vec<Vec<u8>>,
    wanted: Option<&'static str>,
    retry: Vec<Vec<u8>>,
    /// Locked through a try, so that a timeout cannot slip in between a pop and its delivery.
    sender: Mutex<Option<oneshot::Sender<Resumed>>>,
}

/// By the order of arrival.
type Queue = BTreeMap<u64, Arc<Waiter>>;

#[derive(Default)]
pub struct Blocked {
    state: Mutex<State>,
    count: AtomicUsize,
    any_ready: AtomicBool,
}

#[derive(Default)]
struct State {
    /// By database and key.
    queues: HashMap<usize, HashMap<Vec<u8>, Queue>>,
    by_client: HashMap<u64, Arc<Waiter>>,
    ready: VecDeque<(usize, Vec<u8>)>,
    arrivals: u64,
}

impl Blocked {
    pub fn count(&self) -> usize {
        self.count.load(SeqCst)
    }

    #[inline]
    pub(super) fn signal(&self, db: usize, key: &[u8]) {
        if self.count() == 0 {
            return;
        }
        let mut state = self.state.lock();
        if state.queues.get(&db).is_some_and(|queues| queues.contains_key(key)) {
            state.ready.push_back((db, key.to_vec()));
            self.any_ready.store(true, SeqCst);
        }
    }

    pub(super) fn signal_db(&self, db: usize) {
        let keys: Vec<_> =
            self.state.lock().queues.get(&db).into_iter().flat_map(HashMap::keys).cloned().collect();
        keys.iter().for_each(|key| self.signal(db, key));
    }

    #[inline]
    pub(super) fn any_ready(&self) -> bool {
        self.any_ready.load(SeqCst)
    }

    fn next_ready(&self) -> Option<(usize, Vec<u8>)> {
        let mut state = self.state.lock();
        let next = state.ready.pop_front();
        self.any_ready.store(!state.ready.is_empty(), SeqCst);
        next
    }

    fn next_waiter(&self, db: usize, key: &[u8], after: u64) -> Option<(u64, Arc<Waiter>)> {
        let state = self.state.lock();
        let (arrival, waiter) = state.queues.get(&db)?.get(key)?.range(after + 1..).next()?;
        Some((*arrival, waiter.clone()))
    }

    /// Ends one client's wait with an error, or as if it had timed out. False if it was not waiting.
    pub fn release(&self, client_id: u64, error: Option<&Error>) -> bool {
        let waiter = self.state.lock().by_client.get(&client_id).cloned();
        waiter.is_some_and(|waiter| waiter.give_up(error))
    }

    pub fn release_all(&self, error: &Error) {
        let waiters: Vec<_> = self.state.lock().by_client.values().cloned().collect();
        waiters.iter().for_each(|waiter| _ = waiter.give_up(Some(error)));
    }
}

impl Waiter {
    fn give_up(&self, error: Option<&Error>) -> bool {
        let mut reply = Reply::new(self.resp3);
        match error {
            Some(error) => reply.error(error.as_str()),
            None => reply.null_array(),
        }
        self.sender.lock().take().is_some_and(|sender| sender.send(reply.into()).is_ok())
    }
}

/// A waiter's place in its queues, until this is dropped.
struct Queued {
    node: Arc<Node>,
    waiter: Arc<Waiter>,
    arrival: u64,
}

impl Queued {
    fn new(node: Arc<Node>, waiter: Arc<Waiter>) -> Self {
        let mut state = node.blocked.state.lock();
        state.arrivals += 1;
        let arrival = state.arrivals;
        for key in &waiter.keys {
            state
                .queues
                .entry(waiter.db)
                .or_default()
                .entry(key.clone())
                .or_default()
                .insert(arrival, waiter.clone());
        }
        state.by_client.insert(waiter.client.id, waiter.clone());
        node.blocked.count.store(state.by_client.len(), SeqCst);
        drop(state);
        Self { node, waiter, arrival }
    }
}

impl Drop for Queued {
    fn drop(&mut self) {
        let mut state = self.node.blocked.state.lock();
        let queues = state.queues.entry(self.waiter.db).or_default();
        for key in &self.waiter.keys {
            if queues
                .get_mut(key)
                .is_some_and(|queue| queue.remove(&self.arrival).is_some() && queue.is_empty())
            {
                queues.remove(key);
            }
        }
        state.by_client.remove(&self.waiter.client.id);
        self.node.blocked.count.store(state.by_client.len(), SeqCst);
    }
}

impl Context<'_> {
    /// Ends a blocking command that found nothing. Its handler is run again when one of the keys changes.
    pub fn block(&mut self, wait: Wait<'_>) -> Outcome {
        if self.run.is_retry {
            return Ok(());
        }
        if !self.may_wait {
            match wait.at_once {
                OnTimeout::Null => self.reply.null(),
                OnTimeout::NullArray => self.reply.null_array(),
            }
            return Ok(());
        }
        // Queued while the keys are still locked, so no change can be missed.
        let (queued, mut receiver) = self.enqueue(wait.keys, wait.wanted, wait.retry);
        let timeout = wait.timeout.unwrap_or(Duration::MAX);
        self.suspend(async move {
            let resumed = match tokio::time::timeout(timeout, &mut receiver).await {
                Ok(resumed) => resumed,
                Err(_) => {
                    queued.waiter.give_up(None);
                    receiver.await
                }
            };
            resumed.expect("the waiter keeps its sender until it has sent")
        });
        Ok(())
    }

    /// Counts a client that waits for something other than a key as blocked, while the future lives. That ends
    /// when the client is [released](Blocked::release), with the reply if it is an error.
    pub fn until_released(&self) -> impl Future<Output = Option<Reply>> + use<> {
        let (queued, receiver) = self.enqueue(&[], None, &[]);
        async move {
            let _queued = queued;
            receiver.await.ok().map(|resumed| resumed.reply).filter(|reply| reply.bytes().starts_with(b"-"))
        }
    }

    fn enqueue(
        &self,
        keys: Args<'_>,
        wanted: Option<&'static str>,
        retry: Args<'_>,
    ) -> (Queued, oneshot::Receiver<Resumed>) {
        let (sender, receiver) = oneshot::channel();
        let owned = |words: Args<'_>| words.iter().map(|word| word.to_vec()).collect();
        let waiter = Waiter {
            client: self.session.client.clone(),
            user: self.session.user.clone(),
            db: self.session.db,
            resp3: self.reply.is_resp3(),
            keys: owned(keys),
            wanted,
            retry: owned(retry),
            sender: Mutex::new(Some(sender)),
        };
        (Queued::new(self.node.clone(), Arc::new(waiter)), receiver)
    }
}

/// Serves the clients that wait for the keys that have changed. `access` is exclusive.
pub(super) fn serve_ready(node: &Arc<Node>, access: &mut Access<'_>) {
    while let Some((db, key)) = node.blocked.next_ready() {
        let (mut after, mut served) = (0, false);
        while let Some((arrival, waiter)) = node.blocked.next_waiter(db, &key, after) {
            after = arrival;
            let mut session = Session::new(waiter.client.clone(), Origin::Client, true);
            (session.db, session.user) = (db, waiter.user.clone());
            let mut executor = Executor::new(node.clone(), session, Reply::new(waiter.resp3));
            let held =
                executor.work(access.all(), |cx| cx.keys.peek(&key).map(|entry| entry.value().type_name()));
            match (held, waiter.wanted) {
                // The waiters before this one took all there was.
                (None, Some(_)) if served => break,
                (held, Some(wanted)) if held != Some(wanted) => {}
                _ => {
                    try_again(executor, access, &waiter);
                    served = held.is_some();
                }
            }
        }
    }
}

fn try_again(executor: Executor, access: &mut Access<'_>, waiter: &Waiter) {
    let mut sender = waiter.sender.lock();
    if sender.as_ref().is_none_or(oneshot::Sender::is_closed) {
        return;
    }
    let args: Vec<&[u8]> = waiter.retry.iter().map(Vec::as_slice).collect();
    let resumed = executor.retry(access, &args);
    if let Some(sender) = sender.take_if(|_| !resumed.reply.bytes().is_empty()) {
        let _ = sender.send(resumed);
    }
}
