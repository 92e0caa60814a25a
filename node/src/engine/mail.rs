//! What a client is sent without having asked: it waits here until the connection is between two replies.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use parking_lot::Mutex;

use super::{Client, Context, Session, Ticket};
use crate::pubsub::Message;
use crate::reply::Reply;
use crate::tracking::Invalidation;

pub enum Letter {
    Message(Arc<Message>),
    Invalidation(Invalidation),
    /// The client of this id, which was to get the invalidations, has gone.
    RedirectBroken(u64),
    Monitored(Arc<str>),
}

impl Letter {
    /// Written by the receiving connection, which alone knows its protocol and what it still wants.
    pub fn write(&self, session: &Session, reply: &mut Reply) {
        match self {
            Self::Message(message) => message.write(session, reply),
            Self::Invalidation(invalidation) => invalidation.write(session, reply),
            Self::RedirectBroken(id) if reply.is_resp3() => {
                reply.push(2);
                reply.bulk("tracking-redir-broken");
                reply.integer(*id as i64);
            }
            Self::Monitored(line) if session.monitoring.is_some() => reply.simple(line),
            Self::RedirectBroken(_) | Self::Monitored(_) => {}
        }
    }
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

impl Context<'_> {
    /// Posts the letter once the command is logged, so that it cannot overtake the commit.
    pub fn send(&mut self, to: &Arc<Client>, letter: Letter) {
        self.run.outbox.push((to.clone(), letter));
    }
}
