//! The lease link. A replica dials it, and the primary asks over it, again and again, to be confirmed.

use std::io::ErrorKind::ConnectionRefused;
use std::sync::Arc;
use std::time::Duration;

use standfast_wire::control::{
    Address, DataId, Epoch, Hello, LeaseMessage, LineError, LineReader, PrimarySeen, Role, write_line,
};
use tokio::time::{sleep, timeout};

use super::{Managed, Reader, Writer};
use crate::dial::dial;
use crate::replication::Replication;
use crate::replication::replica::Stage;

/// A fifth of the lease, so that a few late answers cost nothing.
const ASK_PERIOD: Duration = Duration::from_millis(100);
/// After a cut, a new connection is quicker than TCP's own retries on the old one.
const SILENCE_LIMIT: Duration = Duration::from_secs(1);
const FIRST_RETRY: Duration = Duration::from_millis(5);

/// The primary's end.
pub(super) async fn ask(
    managed: &Managed,
    epoch: Epoch,
    replica: &DataId,
    mut reader: Reader,
    mut writer: Writer,
) -> Result<(), LineError> {
    loop {
        let asked_at = managed.now();
        write_line(&mut writer, &LeaseMessage::Ask).await?;
        let Ok(Ok(LeaseMessage::Confirm)) = timeout(SILENCE_LIMIT, reader.read()).await else {
            return Ok(());
        };
        if !managed.inform(epoch, |leading| leading.handle_confirmation(replica, asked_at)) {
            return Ok(());
        }
        sleep(ASK_PERIOD.saturating_sub(managed.now() - asked_at)).await;
    }
}

/// The replica's end. It runs until the node's duty changes.
pub(super) async fn confirm(managed: Arc<Managed>, epoch: Epoch, primary: Address, hello: Hello) {
    let mut retry = FIRST_RETRY;
    loop {
        match answer(&managed, epoch, &primary, &hello).await {
            Outcome::Answered => retry = FIRST_RETRY,
            Outcome::Refused => managed.authority.lock().handle_primary_refused(epoch),
            Outcome::Unreachable => {}
        }
        sleep(retry).await;
        retry = (retry * 2).min(ASK_PERIOD);
    }
}

enum Outcome {
    Answered,
    Refused,
    Unreachable,
}

async fn answer(managed: &Managed, epoch: Epoch, primary: &Address, hello: &Hello) -> Outcome {
    let connect = async {
        managed.node.tls.connect(dial(&primary.host, primary.ip, primary.control_port).await?).await
    };
    let (reader, mut writer) = match timeout(SILENCE_LIMIT, connect).await {
        Ok(Ok(stream)) => tokio::io::split(stream),
        Ok(Err(error)) if error.kind() == ConnectionRefused => return Outcome::Refused,
        _ => return Outcome::Unreachable,
    };
    let (mut reader, mut outcome) = (LineReader::new(reader), Outcome::Unreachable);
    let mut sent = write_line(&mut writer, hello).await;
    while sent.is_ok() {
        match timeout(SILENCE_LIMIT, reader.read()).await {
            Ok(Ok(LeaseMessage::Ask)) if managed.promise(epoch) => outcome = Outcome::Answered,
            Ok(Ok(LeaseMessage::Refused(_))) => return Outcome::Refused,
            _ => break,
        }
        sent = write_line(&mut writer, &LeaseMessage::Confirm).await;
    }
    outcome
}

impl Managed {
    /// Whether the node may confirm the primary of `epoch`, which binds it.
    fn promise(&self, epoch: Epoch) -> bool {
        let (mut authority, now) = (self.authority.lock(), self.now());
        let Role::Replica { seen, .. } = authority.standing(now).role else { return false };
        // The primary is back, so the data link need not sit out its own timers.
        if let Some(upstream) =
            self.node.part::<Replication>().upstream().filter(|_| seen != PrimarySeen::Alive)
        {
            let stage = upstream.status().stage;
            let is_stale = seen == PrimarySeen::Silent && (stage == Stage::Connecting || stage.is_up());
            if is_stale || stage == Stage::Waiting {
                upstream.redial();
            }
        }
        authority.handle_lease_request(epoch, now)
    }
}
