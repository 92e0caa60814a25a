//! Logs in to an upstream, and asks to go on from where this node is.

use standfast_wire::control::{Login, PEER_COMMAND, Position};

use super::Target;
use super::connection::Connection;
use super::link::Failure;
use crate::client::OWN_CAPABILITY;
use crate::config::Config;
use crate::log::{History, Place};
use crate::replication::Replication;

/// Valkey sends hash field deadlines only to a replica that claims this version.
const VALKEY_VERSION: &str = "9.0.0";

pub(super) enum Offer {
    /// With the id under which the history goes on, if the upstream names it.
    Continue(Option<String>),
    FullSync {
        id: String,
        offset: u64,
    },
}

/// Returns the position of a supervised upstream.
pub(super) async fn log_in(
    connection: &mut Connection,
    target: &Target,
) -> Result<Option<Position>, Failure> {
    if let Some(supervisor) = &target.supervisor {
        let answer = connection.ask(&[PEER_COMMAND.as_bytes(), &supervisor.introduction()]).await?;
        let position = answer.strip_prefix('+').and_then(|json| serde_json::from_str(json).ok());
        return position.map(Some).ok_or_else(|| Failure::answered(answer));
    }
    let pong = connection.ask(&["PING"]).await?;
    if !["+", "-NOAUTH", "-NOPERM", "-ERR operation not permitted"]
        .iter()
        .any(|start| pong.starts_with(start))
    {
        return Err(Failure::answered(pong));
    }
    let config = connection.node.config.load_full();
    let login = match target.is_import {
        true => connection.node.part::<Replication>().source_login.lock().clone(),
        false => Login { user: config.masteruser.clone(), password: config.masterauth.clone() },
    };
    let answer = match (&login.user[..], &login.password[..]) {
        (_, "") => return Ok(None),
        ("", password) => connection.ask(&["AUTH", password]).await?,
        (user, password) => connection.ask(&["AUTH", user, password]).await?,
    };
    if answer.starts_with('+') { Ok(None) } else { Err(Failure::answered(answer)) }
}

/// An upstream that does not know an option says so, and is none the worse.
pub(super) async fn announce(connection: &mut Connection, config: &Config) -> Result<(), Failure> {
    let port = if config.replica_announce_port == 0 { config.port } else { config.replica_announce_port };
    let port = port.to_string();
    let mut commands = vec![
        vec!["REPLCONF", "listening-port", &port],
        vec!["REPLCONF", "capa", "eof", "capa", "psync2", "capa", OWN_CAPABILITY],
        vec!["REPLCONF", "version", VALKEY_VERSION],
    ];
    if !config.replica_announce_ip.is_empty() {
        commands.push(vec!["REPLCONF", "ip-address", &config.replica_announce_ip]);
    }
    for command in &commands {
        connection.send(command).await?;
    }
    for _ in &commands {
        connection.line().await?;
    }
    Ok(())
}

pub(super) async fn ask_to_sync(
    connection: &mut Connection,
    place: Option<&Place>,
    takes_over: bool,
) -> Result<Offer, Failure> {
    let (id, next) = place.map_or(("?", "-1".into()), |it| (&it.history.id[..], (it.offset + 1).to_string()));
    let answer = connection.ask(&["PSYNC", id, &next, "FAILOVER"][..3 + usize::from(takes_over)]).await?;
    parse_offer(&answer)
        .filter(|offer| place.is_some() || matches!(offer, Offer::FullSync { .. }))
        .ok_or_else(|| Failure::answered(answer))
}

fn parse_offer(answer: &str) -> Option<Offer> {
    let checked = |id: &str| History::is_id(id).then(|| id.to_owned());
    match answer.split(' ').collect::<Vec<_>>()[..] {
        ["+CONTINUE"] => Some(Offer::Continue(None)),
        ["+CONTINUE", id] => Some(Offer::Continue(Some(checked(id)?))),
        ["+FULLRESYNC", id, offset] => {
            Some(Offer::FullSync { id: checked(id)?, offset: offset.parse::<i64>().ok()?.try_into().ok()? })
        }
        _ => None,
    }
}
