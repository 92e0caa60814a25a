//! Opens the ports, and admits connections.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::os::unix::fs::PermissionsExt;
use std::sync::Arc;

use tokio::io::AsyncWriteExt;
use tokio::net::UnixListener;

use super::connection::{Connection, Door};
use crate::client::ClientKind;
use crate::config::Config;
use crate::engine::{Mode, Node, Origin, Session};
use crate::net::{self, Listeners, Seats};
use crate::process::most_clients;
use crate::socket::Socket;

/// This many may be in their TLS handshake beyond `maxclients`, to be told why they are turned away.
const SPARE_HANDSHAKES: usize = 32;
const PROTECTED: &str = "-DENIED The node is in protected mode, because no password is set: it accepts \
    connections from the loopback interface only. Set requirepass, or, on a network that you trust, set \
    protected-mode to no.\r\n";

pub fn start(node: &Arc<Node>) -> Result<(), String> {
    let config = node.config.load();
    if config.port == 0 && config.unixsocket.is_empty() {
        return Err("there is nothing to listen on: port is 0 and unixsocket is not set".into());
    }
    node.listeners.open(&config, config.port)?;
    let handshakes = Seats::default();
    tokio::spawn(accept_tcp(node.clone(), node.listeners.clone(), Door::Open, handshakes.clone()));
    if config.is_managed() {
        let listeners = Arc::new(Listeners::on(&config, config.primary_port)?);
        tokio::spawn(accept_tcp(node.clone(), listeners, Door::PrimaryOnly, handshakes));
    }
    if !config.unixsocket.is_empty() {
        let listener =
            listen_unix(&config).map_err(|error| format!("unixsocket {}: {error}", config.unixsocket))?;
        tokio::spawn(accept_unix(node.clone(), listener));
    }
    Ok(())
}

fn listen_unix(config: &Config) -> io::Result<UnixListener> {
    use std::os::unix::fs::FileTypeExt;
    let path = config.dir.join(&config.unixsocket);
    if std::fs::symlink_metadata(&path).is_ok_and(|found| found.file_type().is_socket()) {
        std::fs::remove_file(&path)?;
    }
    let listener = UnixListener::bind(&path)?;
    if config.unixsocketperm != 0 {
        std::fs::set_permissions(&path, std::fs::Permissions::from_mode(config.unixsocketperm))?;
    }
    Ok(listener)
}

async fn accept_tcp(node: Arc<Node>, listener: Arc<Listeners>, door: Door, handshakes: Seats) {
    loop {
        let (stream, peer) = net::accept(|| listener.accept()).await;
        let config = node.config.load();
        let room = (most_clients(&config) + SPARE_HANDSHAKES).saturating_sub(node.clients.count());
        let Some(seat) = handshakes.take(room) else {
            node.stats.rejected_connections.add(1);
            continue;
        };
        net::tune(&stream, &config);
        let name =
            |address: SocketAddr| SocketAddr::new(address.ip().to_canonical(), address.port()).to_string();
        let addresses = (name(peer), stream.local_addr().map(name).unwrap_or_default());
        let node = node.clone();
        tokio::spawn(async move {
            let secured = node.tls.accept(stream).await;
            drop(seat);
            match secured {
                Ok(socket) => admit(node, socket, addresses, Some(peer.ip()), door).await,
                Err(error) => tracing::debug!("The TLS handshake with {peer} failed: {error}"),
            }
        });
    }
}

async fn accept_unix(node: Arc<Node>, listener: UnixListener) {
    let address = format!("{}:0", node.config.load().unixsocket);
    loop {
        let (stream, _) = net::accept(|| listener.accept()).await;
        tokio::spawn(admit(
            node.clone(),
            Box::new(stream),
            (address.clone(), address.clone()),
            None,
            Door::Open,
        ));
    }
}

async fn admit(
    node: Arc<Node>,
    mut socket: Box<dyn Socket>,
    addresses: (String, String),
    ip: Option<IpAddr>,
    door: Door,
) {
    let client = node.clients.create(ClientKind::Normal, addresses.0, addresses.1);
    // Listed before the role is checked, so that a demotion either finds the client or is seen by it.
    let _listing = node.clients.add(&client);
    let config = node.config.load_full();
    let mut session = Session::new(client, Origin::Client, false);
    session.log_out(&node);
    let is_remote = ip.is_some_and(|ip| !ip.to_canonical().is_loopback());
    let refusal = if door == Door::PrimaryOnly && node.mode.is(Mode::REPLICA | Mode::NO_QUORUM) {
        ""
    } else if node.clients.count() > most_clients(&config) {
        "-ERR max number of clients reached\r\n"
    } else if config.protected_mode && session.authenticated && is_remote {
        PROTECTED
    } else {
        drop(config);
        node.stats.total_connections_received.add(1);
        return Connection::new(&node, socket, session, door).serve().await;
    };
    node.stats.rejected_connections.add(1);
    let _ = socket.write_all(refusal.as_bytes()).await;
}

#[cfg(test)]
mod tests {
    use tokio::io::{AsyncBufReadExt, BufReader};
    use tokio::net::UnixStream;

    use super::*;

    /// The first reply that a client gets whose connection claims to come from `ip`.
    async fn greeting(config: Config, ip: &str) -> String {
        let node = crate::assembly::assemble(config).unwrap();
        let (mut client, socket) = UnixStream::pair().unwrap();
        client.write_all(b"PING\r\n").await.unwrap();
        tokio::spawn(admit(node, Box::new(socket), Default::default(), ip.parse().ok(), Door::Open));
        BufReader::new(client).lines().next_line().await.unwrap().unwrap()
    }

    #[tokio::test]
    async fn protected_mode_turns_other_hosts_away_until_there_is_a_password() {
        const REMOTE: &str = "192.0.2.1";
        let with = |name, value| Config::default().with([(name, value)]).unwrap();
        assert!(greeting(Config::default(), REMOTE).await.starts_with("-DENIED"));
        assert_eq!(greeting(Config::default(), "::ffff:127.0.0.1").await, "+PONG");
        assert_eq!(greeting(with("protected-mode", "no"), REMOTE).await, "+PONG");
        assert!(greeting(with("requirepass", "secret"), REMOTE).await.starts_with("-NOAUTH"));
    }
}
