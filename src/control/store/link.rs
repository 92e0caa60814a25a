//! The operator's connection to one node. It is also the failure detector.

use std::io::ErrorKind;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use standfast_wire::control::{
    Account, Hello, LineError, LineReader, Notice, Order, Refusal, Request, Settings, write_line,
};
use standfast_wire::tls::{Trust, secure};
use tokio::net::TcpStream;
use tokio::sync::{Notify, watch};
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_util::task::AbortOnDropHandle;
use tracing::Instrument;

use super::publish;
use crate::decide::{Contact, Loss};

const RECONNECT: Duration = Duration::from_millis(100);
const RECONNECT_REJECTED: Duration = Duration::from_secs(2);
/// Settings are sent again if the node has not taken them up, as when another operator got in between.
const RESEND_SETTINGS: Duration = Duration::from_secs(5);
/// Decisions repeat an order until a report reflects it. This paces the repeats.
pub(super) const REPEAT: Duration = Duration::from_millis(50);

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Target {
    pub address: SocketAddr,
    pub hello: Hello,
    pub down_after: Duration,
}

pub(super) struct Link {
    pub target: Target,
    contact: watch::Receiver<Contact>,
    /// Only the newest order matters.
    order: watch::Sender<Option<Order>>,
    pub settings: watch::Sender<Option<Arc<Settings>>>,
    pub account: watch::Receiver<Account>,
    sent_at: Instant,
    _task: AbortOnDropHandle<()>,
}

struct Connection {
    target: Target,
    contact: watch::Sender<Contact>,
    order: watch::Receiver<Option<Order>>,
    settings: watch::Receiver<Option<Arc<Settings>>>,
    account: watch::Sender<Account>,
    trust: watch::Receiver<Option<Trust>>,
    news: Arc<Notify>,
    heard_at: Instant,
}

enum End {
    Lost(Loss),
    /// It broke in a way that does not say whether the node lives.
    Broken,
}

impl Link {
    /// `news` is notified whenever the contact or the account changes.
    pub fn open(target: Target, trust: watch::Receiver<Option<Trust>>, news: Arc<Notify>) -> Self {
        let (contact_sender, contact) = watch::channel(Contact::Unknown);
        let (order, order_receiver) = watch::channel(None);
        let (settings, (account_sender, account)) =
            (watch::Sender::default(), watch::channel(Account::default()));
        let connection = Connection {
            target: target.clone(),
            contact: contact_sender,
            order: order_receiver,
            settings: settings.subscribe(),
            account: account_sender,
            trust,
            news,
            heard_at: Instant::now(),
        };
        let task = AbortOnDropHandle::new(tokio::spawn(connection.run().in_current_span()));
        Self { target, contact, order, settings, account, sent_at: Instant::now(), _task: task }
    }

    pub fn contact(&self) -> Contact {
        self.contact.borrow().clone()
    }

    pub fn send(&mut self, order: Order) {
        if self.order.borrow().as_ref() != Some(&order) || self.sent_at.elapsed() >= REPEAT {
            self.order.send_replace(Some(order));
            self.sent_at = Instant::now();
        }
    }
}

impl Connection {
    async fn run(mut self) {
        loop {
            let began = Instant::now();
            let Err(end) = self.converse().await;
            let contact = match end {
                End::Lost(loss) => Contact::Lost(loss),
                End::Broken if self.heard_at.elapsed() < self.target.down_after => Contact::Unknown,
                End::Broken => Contact::Lost(Loss::Silent),
            };
            let pause = if contact == Contact::Lost(Loss::Rejected) { RECONNECT_REJECTED } else { RECONNECT };
            self.report(contact);
            // After a long conversation the next attempt comes at once: a refusal is the news of a crash.
            sleep(pause.saturating_sub(began.elapsed())).await;
        }
    }

    async fn converse(&mut self) -> Result<std::convert::Infallible, End> {
        let patience = self.target.down_after;
        let stream = timeout(patience, TcpStream::connect(self.target.address)).await??;
        stream.set_nodelay(true)?;
        let trust = self.trust.borrow().clone();
        let (reader, mut writer) =
            tokio::io::split(timeout(patience, secure(trust.as_ref(), stream)).await??);
        let mut reader = LineReader::new(reader);
        timeout(patience, write_line(&mut writer, &self.target.hello)).await??;
        self.order.mark_unchanged();
        let mut deadline = Instant::now() + patience;
        let (mut last_refusal, mut settings_sent) = (None, None);
        loop {
            tokio::select! {
                notice = timeout_at(deadline, reader.read()) => match notice?? {
                    Notice::Report(report) => {
                        self.heard_at = Instant::now();
                        deadline = self.heard_at + patience;
                        self.report(Contact::Answering(report));
                    }
                    Notice::Account(account) => {
                        self.account.send_replace(account);
                        self.news.notify_one();
                    }
                    Notice::Refused(Refusal::WrongToken | Refusal::OtherStore) => {
                        return Err(End::Lost(Loss::Rejected));
                    }
                    Notice::Refused(refusal) => {
                        if last_refusal.replace(refusal.clone()).as_ref() != Some(&refusal) {
                            tracing::info!(node = %self.target.address, %refusal, "an order was refused");
                        }
                    }
                },
                Ok(()) = self.order.changed() => {
                    let order = self.order.borrow_and_update().clone();
                    timeout_at(deadline, write_line(&mut writer, &order.map(Request::Order))).await??;
                }
                Ok(()) = self.settings.changed() => {}
            }
            if let Some(settings) = self.settings_due(&mut settings_sent) {
                timeout_at(deadline, write_line(&mut writer, &Request::Settings(settings))).await??;
            }
        }
    }

    /// `sent` is the version that last went out on this connection, and when.
    fn settings_due(&self, sent: &mut Option<(String, Instant)>) -> Option<Settings> {
        let wanted = self.settings.borrow();
        let wanted = wanted.as_ref()?;
        let is_due = sent.as_ref().is_none_or(|(version, at)| {
            *version != wanted.version
                || (self.account.borrow().version != *version && at.elapsed() > RESEND_SETTINGS)
        });
        is_due.then(|| {
            *sent = Some((wanted.version.clone(), Instant::now()));
            Settings::clone(wanted)
        })
    }

    fn report(&self, contact: Contact) {
        if publish(&self.contact, contact) {
            self.news.notify_one();
        }
    }
}

impl From<std::io::Error> for End {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            ErrorKind::ConnectionRefused => Self::Lost(Loss::Gone),
            ErrorKind::InvalidData => {
                tracing::warn!(%error, "the TLS handshake with a node failed");
                Self::Lost(Loss::Rejected)
            }
            _ => Self::Broken,
        }
    }
}

impl From<LineError> for End {
    fn from(_: LineError) -> Self {
        Self::Broken
    }
}

impl From<tokio::time::error::Elapsed> for End {
    fn from(_: tokio::time::error::Elapsed) -> Self {
        Self::Lost(Loss::Silent)
    }
}
