//! An operator's link: orders in, reports out.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use standfast_wire::control::{
    HEARTBEAT, LineError, LineReader, Link, Notice, Order, Refusal, Report, Role, write_line,
};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::sync::mpsc;

use super::{Managed, TICK};

/// How often the node looks for news while a failover may be waiting on it.
const QUICK_TICK: Duration = Duration::from_millis(5);
/// An operator that takes nothing for this long is gone.
const WRITE_LIMIT: Duration = Duration::from_secs(30);

pub(super) async fn serve(
    managed: &Arc<Managed>,
    reader: LineReader<OwnedReadHalf>,
    writer: OwnedWriteHalf,
) -> Result<(), LineError> {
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
    mut reader: LineReader<OwnedReadHalf>,
    outcomes: mpsc::Sender<Result<(), Refusal>>,
) -> Result<Infallible, LineError> {
    loop {
        let outcome = match reader.read::<Order>().await {
            Ok(order) => managed.obey(&order).await,
            Err(LineError::Malformed(error)) => Err(Refusal::Malformed(error.to_string())),
            Err(error) => return Err(error),
        };
        outcomes.send(outcome).await.map_err(|_| LineError::Closed)?;
    }
}

async fn send_reports(
    managed: &Managed,
    mut writer: OwnedWriteHalf,
    mut answers: mpsc::Receiver<Result<(), Refusal>>,
) -> Result<Infallible, LineError> {
    let mut send = async |notice| {
        let write = tokio::time::timeout(WRITE_LIMIT, write_line(&mut writer, &notice));
        write.await.map_err(|_| LineError::Closed)?
    };
    loop {
        let (sent, sent_at) = (managed.report(), Instant::now());
        send(Notice::Report(sent.clone())).await?;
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
