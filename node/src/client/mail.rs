//! What a client is sent without having asked: it waits here until the connection is between two replies.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use parking_lot::Mutex;

use super::{Client, Invalidation, Message};
use crate::barrier::Ticket;

/// A command's letters. They are posted once it is logged, so that they cannot overtake the commit.
pub type Outbox = Vec<(Arc<Client>, Letter)>;

pub enum Letter {
    Message(Arc<Message>),
    Invalidation(Invalidation),
    /// The client of this id, which was to get the invalidations, has gone.
    RedirectBroken(u64),
    Monitored(Arc<str>),
}

#[derive(Default)]
pub struct Mailbox {
    letters: Mutex<Vec<(Letter, Option<Ticket>)>>,
    has_letters: AtomicBool,
}

impl Mailbox {
    #[inline]
    pub fn has_letters(&self) -> bool {
        self.has_letters.load(SeqCst)
    }

    /// Each with what it must wait for, as a reply would.
    pub fn take(&self) -> Vec<(Letter, Option<Ticket>)> {
        let mut letters = self.letters.lock();
        self.has_letters.store(false, SeqCst);
        std::mem::take(&mut letters)
    }
}

impl Client {
    pub fn post(&self, mut letter: Letter, ticket: Option<Ticket>) {
        let mut letters = self.mailbox.letters.lock();
        if let (Some((Letter::Invalidation(last), held)), Letter::Invalidation(next)) =
            (letters.last_mut(), &mut letter)
            && *held == ticket
            && last.absorb(next)
        {
            return;
        }
        letters.push((letter, ticket));
        if !self.mailbox.has_letters.swap(true, SeqCst) {
            self.wake();
        }
    }
}
