//! A way to one pod's client port, through the API server.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, ExitCode, Stdio};

use standfast_wire::control::{CLIENT_PORT, Caller, Hello, PEER_COMMAND, StoreId};
use standfast_wire::resp::write_command;
use standfast_wire::tls::{AUTHORITY, Stream, Trust, secure};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::{Kubectl, Result, primary_of};
use crate::api::ReplicatedStore;
use crate::resources::TOKEN_KEY;

struct Tunnel {
    port: u16,
    forwarder: Child,
}

impl Tunnel {
    fn open(kubectl: &Kubectl, pod: &str) -> Result<Self> {
        let arguments =
            ["port-forward", "--address=127.0.0.1", &format!("pod/{pod}"), &format!(":{CLIENT_PORT}")];
        let forwarder = kubectl.command().args(arguments).stdout(Stdio::piped()).spawn()?;
        let (mut tunnel, mut line) = (Self { port: 0, forwarder }, String::new());
        // The pipe stays open, since kubectl goes on printing.
        BufReader::new(tunnel.forwarder.stdout.as_mut().ok_or("kubectl has no output")?)
            .read_line(&mut line)?;
        let port = line.split([':', ' ']).find_map(|word| word.parse().ok());
        tunnel.port = port.ok_or(format!("cannot forward a port to {pod}"))?;
        Ok(tunnel)
    }
}

impl Drop for Tunnel {
    fn drop(&mut self) {
        let _ = self.forwarder.kill().and(self.forwarder.wait());
    }
}

fn authority(kubectl: &Kubectl, store: &ReplicatedStore) -> Result<Option<String>> {
    store.spec.tls.as_ref().map(|tls| kubectl.secret(&tls.secret_name, AUTHORITY)).transpose()
}

pub fn redis_cli(
    kubectl: &Kubectl,
    store: &ReplicatedStore,
    pod: Option<String>,
    arguments: &[String],
) -> Result<ExitCode> {
    let tunnel = Tunnel::open(kubectl, &pod.map_or_else(|| primary_of(store), Ok)?)?;
    let (mut cli, mut authority_file) = (Command::new("redis-cli"), tempfile::NamedTempFile::new()?);
    cli.env("REDISCLI_AUTH", kubectl.secret(&store.auth_secret_name(), store.password_key())?);
    cli.args(["-h", "127.0.0.1", "-p", &tunnel.port.to_string()]);
    if let Some(authority) = authority(kubectl, store)? {
        writeln!(authority_file, "{authority}")?;
        cli.args(["--tls", "--cacert"]).arg(authority_file.path());
    }
    let status = cli.args(arguments).status().map_err(|error| format!("cannot run redis-cli: {error}"))?;
    Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// A connection to the primary, logged in with the control token.
pub struct Session {
    pub socket: tokio::io::BufReader<Box<dyn Stream>>,
    _tunnel: Tunnel,
}

impl Session {
    pub async fn open(kubectl: &Kubectl, store: &ReplicatedStore) -> Result<Self> {
        let token = kubectl.secret(&store.control_secret_name(), TOKEN_KEY)?;
        let trust = authority(kubectl, store)?
            .map(|pem| Trust::new(pem.as_bytes(), &store.tls_name()))
            .transpose()?;
        let tunnel = Tunnel::open(kubectl, &primary_of(store)?)?;
        let socket = secure(trust.as_ref(), TcpStream::connect(("127.0.0.1", tunnel.port)).await?).await?;
        let mut session =
            Self { socket: tokio::io::BufReader::with_capacity(1 << 18, socket), _tunnel: tunnel };
        let hello = Hello {
            store: StoreId(store.metadata.uid.clone().unwrap_or_default()),
            token,
            caller: Caller::Operator,
        };
        session.ask(&[PEER_COMMAND, &serde_json::to_string(&hello)?]).await?;
        Ok(session)
    }

    pub async fn ask(&mut self, command: &[&str]) -> Result<String> {
        let mut bytes = Vec::new();
        write_command(&mut bytes, command);
        self.socket.write_all(&bytes).await?;
        self.answer().await
    }

    /// The next line that is not a keep-alive.
    pub async fn answer(&mut self) -> Result<String> {
        self.socket.flush().await?;
        let mut line = String::new();
        while line.trim().is_empty() {
            if self.socket.read_line(&mut line).await? == 0 {
                return Err("the primary closed the connection".into());
            }
        }
        match line.trim().strip_prefix('-') {
            Some(error) => Err(error.trim_start_matches("ERR ").into()),
            None => Ok(line.trim().into()),
        }
    }
}
