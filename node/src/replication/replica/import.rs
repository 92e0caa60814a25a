//! A store's primary takes its data from outside: from a server that it follows, or from a backup.

use std::sync::Arc;
use std::time::Duration;

use standfast_wire::control::Endpoint;
use tokio::io::AsyncWriteExt;

use super::connection::Connection;
use super::link::Failure;
use super::{Target, Upstream, handshake, receive};
use crate::engine::{Mode, Node};
use crate::input::Input;
use crate::replication::Replication;
use crate::socket::Socket;
use crate::token::random_id;

const POLL: Duration = Duration::from_secs(1);
/// How long a cut-over waits for the source's last writes.
const DRAIN_LIMIT: Duration = Duration::from_secs(5);
const DRAIN_POLL: Duration = Duration::from_millis(5);

fn target(host: String, port: u16) -> Target {
    Target { is_import: true, ..Target::plain(host, port) }
}

/// Makes a primary copy `source` and refuse writes, or cut over from the source that it has.
pub fn follow_source(node: &Arc<Node>, source: Option<&Endpoint>) {
    let mut import = node.part::<Replication>().import.lock();
    match (source, import.as_ref()) {
        (Some(source), Some(old)) if (&source.host, source.port) == (&old.target.host, old.target.port) => {}
        (Some(source), old) => {
            old.inspect(|old| old.stop());
            node.mode.set(Mode::IMPORTING, true);
            let upstream = import.insert(Upstream::start(node, target(source.host.clone(), source.port)));
            tokio::spawn(watch_lag(node.clone(), upstream.clone()));
        }
        (None, Some(old)) => drop(tokio::spawn(cut_over(node.clone(), old.clone()))),
        (None, None) => {}
    }
}

/// The stream does not say how much more there is, so the source is asked.
async fn watch_lag(node: Arc<Node>, upstream: Arc<Upstream>) {
    while !upstream.is_stopped() {
        let mut connection = None;
        while !upstream.is_stopped() && upstream.status().stage.is_up() {
            let end = source_offset(&node, &upstream, &mut connection).await.ok();
            upstream.status.lock().lag_bytes = end.map(|end| end.saturating_sub(upstream.offset(&node)));
            tokio::time::sleep(POLL).await;
        }
        upstream.status.lock().lag_bytes = None;
        tokio::time::sleep(POLL / 10).await;
    }
}

/// `kept` is used again if the call succeeds.
async fn source_offset(
    node: &Arc<Node>,
    upstream: &Upstream,
    kept: &mut Option<Connection>,
) -> Result<u64, Failure> {
    let mut connection = match kept.take() {
        Some(connection) => connection,
        None => {
            let mut connection = Connection::open(node, &upstream.target).await?;
            handshake::log_in(&mut connection, &upstream.target).await?;
            connection
        }
    };
    let header = connection.ask(&["INFO", "replication"]).await?;
    let len = header
        .strip_prefix('$')
        .and_then(|len| len.parse::<u16>().ok())
        .ok_or_else(|| Failure::answered(header))?;
    while connection.input.bytes().len() < len.into() {
        connection.fill().await?;
    }
    let info = String::from_utf8_lossy(&connection.input.bytes()[..len.into()]).into_owned();
    connection.input.consume(len.into());
    *kept = Some(connection);
    let offset = info.lines().find_map(|line| line.strip_prefix("master_repl_offset:")?.parse().ok());
    offset.ok_or_else(|| Failure::Unexpected("INFO without an offset".into()))
}

async fn cut_over(node: Arc<Node>, upstream: Arc<Upstream>) {
    let drain = async {
        let end = source_offset(&node, &upstream, &mut None).await.ok()?;
        while upstream.offset(&node) < end {
            tokio::time::sleep(DRAIN_POLL).await;
        }
        Some(())
    };
    let is_drained = tokio::time::timeout(DRAIN_LIMIT, drain).await.is_ok_and(|drained| drained.is_some());
    let finish = || {
        let mut import = node.part::<Replication>().import.lock();
        if import.take_if(|current| Arc::ptr_eq(current, &upstream)).is_none() {
            return;
        }
        upstream.stop();
        node.barrier.forget_writes(node.log.end());
        node.mode.set(Mode::IMPORTING, false);
        match is_drained {
            true => tracing::info!("Cut over from {}, with all its writes", upstream.target),
            false => tracing::warn!("Cut over from {}, which may hold later writes", upstream.target),
        }
    };
    node.keyspace.alone(|_| finish()).await;
}

/// Reads a snapshot from the socket, puts it in place of all data, and answers with the offset after it.
pub async fn restore(node: Arc<Node>, socket: Box<dyn Socket>, upstream: Arc<Upstream>) {
    let (reader, mut writer) = tokio::io::split(socket);
    let socket = Box::new(tokio::io::join(reader, tokio::io::sink()));
    let connection =
        Connection { node: node.clone(), socket, input: Input::default(), addresses: Default::default() };
    let answer = match receive::full_sync(connection, &upstream, random_id(), 0, None).await {
        Ok(_) => format!(":{}\r\n", node.log.end()),
        Err(failure) => {
            format!("-ERR nothing was changed: {}\r\n", failure.to_string().replace(char::is_control, " "))
        }
    };
    let _ = writer.write_all(answer.as_bytes()).await.and(writer.shutdown().await);
}

/// The link for a [`restore`], which a demotion stops. The caller has the keyspace to itself.
pub fn prepare_restore(node: &Node) -> Result<Arc<Upstream>, &'static str> {
    let _role = node.part::<Replication>().upstream.lock();
    if node.mode.is(Mode::REPLICA | Mode::IMPORTING) {
        return Err("only a primary that takes writes can be restored");
    }
    let upstream = Upstream::new(target("a backup".into(), 0));
    node.part::<Replication>().restore.lock().replace(upstream.clone()).inspect(|earlier| earlier.stop());
    Ok(upstream)
}

impl<R: tokio::io::AsyncRead + Unpin + Send> Socket for tokio::io::Join<R, tokio::io::Sink> {}
