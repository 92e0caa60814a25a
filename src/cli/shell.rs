//! The user's redis-cli, logged in to a pod.

use std::io::Write;
use std::process::{Command, ExitCode};

use super::tunnel::Tunnel;
use super::{Kubectl, Result, primary_of};
use crate::api::ReplicatedStore;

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
    if let Some(authority) = kubectl.authority(store)? {
        writeln!(authority_file, "{authority}")?;
        cli.args(["--tls", "--cacert"]).arg(authority_file.path());
    }
    let status = cli.args(arguments).status().map_err(|error| format!("cannot run redis-cli: {error}"))?;
    Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
