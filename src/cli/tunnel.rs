//! A way to one pod's client port, through the API server.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use standfast_wire::control::CLIENT_PORT;

use super::{Kubectl, Result};

pub struct Tunnel {
    pub port: u16,
    forwarder: Child,
}

impl Tunnel {
    pub fn open(kubectl: &Kubectl, pod: &str) -> Result<Self> {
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
