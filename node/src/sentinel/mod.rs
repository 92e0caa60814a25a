//! What a Sentinel client needs in order to find the primary, from a node that is no Sentinel.

mod answers;
mod group;

use std::collections::BTreeSet;
use std::io;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

pub use group::Group;
use standfast_wire::resp::{Limits, RequestParser};
use tokio::io::AsyncWriteExt;
use tokio::sync::watch;

use crate::engine::{Batch, Next};
use crate::input::Input;
use crate::reply::Reply;
use crate::socket::Socket;

static NEXT_ID: AtomicI64 = AtomicI64::new(1);

/// What a connection may ask of the node behind it.
pub trait Backing: Sync {
    /// `None` if it is neither a user's password nor the control token, else whether it is the token.
    fn log_in(&self, user: &[u8], password: &[u8]) -> Option<bool>;
    fn ask_for_switchover(&self);
}

#[derive(Default)]
struct Conversation {
    id: i64,
    reply: Reply,
    channels: BTreeSet<Vec<u8>>,
    patterns: BTreeSet<Vec<u8>>,
    may_fail_over: bool,
    has_quit: bool,
}

pub async fn serve(
    mut socket: Box<dyn Socket>,
    mut groups: watch::Receiver<Group>,
    backing: &dyn Backing,
) -> io::Result<()> {
    let (mut input, mut parser) = (Input::default(), RequestParser::default());
    let mut conversation = Conversation { id: NEXT_ID.fetch_add(1, Relaxed), ..Conversation::default() };
    let mut group = groups.borrow_and_update().clone();
    while !conversation.has_quit {
        // A batch at a time, so that a client who reads no replies is not read from either.
        match conversation.take(&mut parser, input.bytes(), &group, backing) {
            0 if conversation.has_quit => {}
            0 => tokio::select! {
                Ok(()) = groups.changed() => {
                    let before = std::mem::replace(&mut group, groups.borrow_and_update().clone());
                    group.switch_from(&before).inspect(|message| conversation.publish(message));
                }
                len = input.fill(&mut socket) => conversation.has_quit = len? == 0,
            },
            used => input.consume(used),
        }
        socket.write_all(&std::mem::take(conversation.reply.bytes_mut())).await?;
        socket.flush().await?;
        tokio::task::yield_now().await;
    }
    Ok(())
}

impl Conversation {
    /// Answers requests from the start of `input`, and says how many bytes they had.
    fn take(
        &mut self,
        parser: &mut RequestParser,
        input: &[u8],
        group: &Group,
        backing: &dyn Backing,
    ) -> usize {
        match Batch::parse(parser, input, Limits::UNAUTHENTICATED) {
            Ok(Next::Batch(batch)) => {
                let requests = batch.requests();
                requests.iter().for_each(|request| self.answer(request.args, group, backing));
                batch.len_of(requests.len())
            }
            Ok(Next::Words(words, len)) => {
                if !words.is_empty() {
                    self.answer(&words.iter().map(Vec::as_slice).collect::<Vec<_>>(), group, backing);
                }
                len
            }
            Ok(Next::Incomplete) => 0,
            Err(error) => {
                self.reply.error(&format!("ERR {error}"));
                self.has_quit = true;
                0
            }
        }
    }
}
