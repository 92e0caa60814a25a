//! The plugin's own commands to a primary.

use standfast_wire::control::{Caller, Hello, PEER_COMMAND, StoreId};
use standfast_wire::resp::write_command;
use standfast_wire::tls::{Stream, Trust, secure};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::tunnel::Tunnel;
use super::{Kubectl, Result, primary_of};
use crate::api::ReplicatedStore;
use crate::resources::TOKEN_KEY;

/// A connection to the primary, logged in with the control token.
pub struct Session {
    pub socket: tokio::io::BufReader<Box<dyn Stream>>,
    _tunnel: Tunnel,
}

impl Session {
    pub async fn open(kubectl: &Kubectl, store: &ReplicatedStore) -> Result<Self> {
        let token = kubectl.secret(&store.control_secret_name(), TOKEN_KEY)?;
        let trust =
            kubectl.authority(store)?.map(|pem| Trust::new(pem.as_bytes(), &store.tls_name())).transpose()?;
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
