//! What CLIENT LIST shows of a connection.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use super::{Client, ClientKind};
use crate::clock::unix_ms;

/// The connection brings it up to date after each batch.
#[derive(Default)]
pub struct Profile {
    pub name: String,
    pub library: String,
    pub library_version: String,
    /// `None` for the default user.
    pub user: Option<String>,
    pub shown: Shown,
}

/// A copy of what the session holds.
#[derive(Default)]
pub struct Shown {
    pub db: usize,
    pub resp3: bool,
    /// The last command, and when it ran.
    pub last: Option<(&'static str, u64)>,
    /// How many channels, patterns and shard channels.
    pub subscriptions: [usize; 3],
    /// The steps and bytes of an open transaction.
    pub queued: Option<(usize, usize)>,
    pub watched_keys: usize,
    /// If it is tracked: the id that invalidations are redirected to, or 0.
    pub redirect: Option<u64>,
    pub is_broadcast: bool,
    pub is_monitor: bool,
    pub no_evict: bool,
    pub no_touch: bool,
}

/// What changes without a command. The connection sets it whenever it sends.
#[derive(Default)]
pub struct Gauges {
    /// For input and output: the bytes that wait, and those allocated.
    buffers: [[AtomicUsize; 2]; 2],
    is_blocked: AtomicBool,
}

impl Gauges {
    #[inline]
    pub fn set(&self, buffers: [(usize, usize); 2], is_blocked: bool) {
        for ([waiting, allocated], bytes) in self.buffers.iter().zip(buffers) {
            waiting.store(bytes.0, Relaxed);
            allocated.store(bytes.1, Relaxed);
        }
        self.is_blocked.store(is_blocked, Relaxed);
    }

    pub fn buffers(&self) -> [(usize, usize); 2] {
        self.buffers.each_ref().map(|[waiting, allocated]| (waiting.load(Relaxed), allocated.load(Relaxed)))
    }

    pub fn allocated_bytes(&self) -> usize {
        self.buffers().iter().map(|(_, allocated)| allocated).sum()
    }
}

impl Profile {
    pub fn user(&self) -> &str {
        self.user.as_deref().unwrap_or("default")
    }

    pub fn is_subscribed(&self) -> bool {
        self.shown.subscriptions != [0; 3]
    }
}

impl Client {
    fn flags(&self, kind: ClientKind, profile: &Profile) -> String {
        let shown = &profile.shown;
        let letters = [
            ('O', shown.is_monitor),
            ('S', kind == ClientKind::Replica),
            ('M', kind == ClientKind::Master),
            ('P', profile.is_subscribed()),
            ('x', shown.queued.is_some()),
            ('b', self.gauges.is_blocked.load(Relaxed)),
            ('t', shown.redirect.is_some()),
            ('B', shown.is_broadcast),
            ('e', shown.no_evict),
            ('T', shown.no_touch),
        ];
        let flags: String =
            letters.iter().filter(|(_, applies)| *applies).map(|(letter, _)| letter).collect();
        if flags.is_empty() { "N".into() } else { flags }
    }

    /// Its line of CLIENT LIST.
    pub fn describe(&self) -> String {
        let Self { id, address, local_address, .. } = self;
        let (kind, age) = (*self.kind.lock(), self.opened.elapsed().as_secs());
        let profile = self.profile.lock();
        let Profile { name, library, library_version, shown, .. } = &*profile;
        let Shown { db, subscriptions: [sub, psub, ssub], watched_keys, .. } = shown;
        let (command, idle) =
            shown.last.map_or(("NULL", age), |(name, at_ms)| (name, unix_ms().saturating_sub(at_ms) / 1000));
        let (steps, queued) = shown.queued.map_or((-1, 0), |(steps, bytes)| (steps as i64, bytes));
        let redirect = shown.redirect.map_or(-1, |id| id as i64);
        let [(input, input_room), (output, output_room)] = self.gauges.buffers();
        let (free, total) = (input_room.saturating_sub(input), input_room + output_room + queued);
        let (flags, user, resp) = (self.flags(kind, &profile), profile.user(), 2 + u8::from(shown.resp3));
        // Arguments stay in the input buffer, and there is no list of replies beside the output buffer.
        format!(
            "id={id} addr={address} laddr={local_address} name={name} age={age} idle={idle} flags={flags} db={db} \
             sub={sub} psub={psub} ssub={ssub} multi={steps} watch={watched_keys} qbuf={input} qbuf-free={free} \
             argv-mem=0 multi-mem={queued} obl={output} oll=0 omem={output} tot-mem={total} cmd={command} \
             user={user} redir={redirect} resp={resp} lib-name={library} lib-ver={library_version}"
        )
    }
}
