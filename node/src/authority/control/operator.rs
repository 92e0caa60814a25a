//! An operator's link: orders in, reports out.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use standfast_wire::control::{
    HEARTBEAT, LineError, Link, Notice, Refusal, Report, Request, Role, write_line,
};
use tokio::sync::mpsc;

use super::{Managed, Reader, TICK, Writer};

/// How often the node looks for news while a failover may be waiting on it.
const QUICK_TICK: Duration = Duration::from_millis(5);
/// An operator that takes nothing for this long is gone.
const WRITE_LIMIT: Duration = Duration::from_secs(30);

pub(super) async fn serve(managed: &Arc<Managed>, reader: Reader, writer: Writer) -> Result<(), LineError> {
    // Reports go on while a promotion waits for the keyspace.
    let (outcomes, answers) = mpsc::channel(1);
    let Err(error) = tokio::select! {
        ended = take_orders(managed, reader, outcomes) => ended,
        ended = send_reports(managed, writer, answers) => ended,
    };
    Err(error)
}

async fn take_orders(
    managed: &Arc<Managed>,
    mut reader: Reader,
    outcomes: mpsc::Sender<Result<(), Refusal>>,
) -> Result<Infallible, LineError> {
    loop {
        let outcome = match reader.read().await {
            Ok(Request::Order(order)) => managed.obey(&order).await,
            Ok(Request::Settings(settings)) => {
                managed.settings.wanted.send_replace(Some(settings));
                Ok(())
            }
            Err(LineError::Malformed(error)) => Err(Refusal::Malformed(error.to_string())),
            Err(error) => return Err(error),
        };
        outcomes.send(outcome).await.map_err(|_| LineError::Closed)?;
    }
}

async fn send_reports(
    managed: &Managed,
    mut writer: Writer,
    mut answers: mpsc::Receiver<Result<(), Refusal>>,
) -> Result<Infallible, LineError> {
    let mut send = async |notice| {
        let write = tokio::time::timeout(WRITE_LIMIT, write_line(&mut writer, &notice));
        write.await.map_err(|_| LineError::Closed)?
    };
    let mut last_account = None;
    loop {
        let account = managed.account();
        if last_account.replace(account.clone()).as_ref() != Some(&account) {
            send(Notice::Account(account)).await?;
        }
        let (sent, sent_at) = (managed.report(), Instant::now());
        send(Notice::Report(Box::new(sent.clone()))).await?;
        let tick = if is_settled(&sent) { TICK } else { QUICK_TICK };
        while sent_at.elapsed() + tick <= HEARTBEAT {
            match tokio::time::timeout(tick, answers.recv()).await {
                Ok(Some(Err(refusal))) => send(Notice::Refused(refusal)).await?,
                Ok(_) => {}
                Err(_) if is_news(&sent, managed.report()) => {}
                Err(_) => continue,
            }
            break;
        }
    }
}

fn is_settled(report: &Report) -> bool {
    match report.standing.role {
        Role::Primary(leadership) => leadership.leased && leadership.settled,
        _ => report.link == Link::InSync && matches!(report.standing.role, Role::Replica { .. }),
    }
}

/// Offsets move with every write, and matter at once only in an election.
fn is_news(sent: &Report, mut report: Report) -> bool {
    if !matches!(report.standing.role, Role::Sealed { .. }) {
        (report.position.offset, report.last_write) = (sent.position.offset, sent.last_write);
    }
    report != *sent
}
