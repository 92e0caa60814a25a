//! The commands that set replication up.

use standfast_wire::control::{PEER_COMMAND, RESTORE_COMMAND};

use crate::authority::control::Managed;
use crate::config::check_host;
use crate::engine::flag::{
    ADMIN, ANY_TIME, EXCLUSIVE, FAST, Flags, NO_AUTH, NO_MULTI, NO_SCRIPT, WHILE_BUSY, WHILE_STALE,
};
use crate::engine::{Args, Command, Context, Error, Interruption, KeySpec, Mode, Outcome, args};
use crate::replication::failover::{self, Plan};
use crate::replication::primary::{self, Request};
use crate::replication::replica::import;
use crate::replication::{Replication, info};

const CONTROL: Flags = ADMIN | NO_SCRIPT | WHILE_STALE | EXCLUSIVE;

pub const COMMANDS: &[Command] = &[
    Command::new("replicaof", 3, CONTROL, KeySpec::None, replicaof),
    Command::new("slaveof", 3, CONTROL, KeySpec::None, replicaof),
    Command::new("failover", -1, CONTROL, KeySpec::None, failover),
    Command::new("psync", -3, CONTROL | NO_MULTI, KeySpec::None, psync),
    Command::new("sync", 1, CONTROL | NO_MULTI, KeySpec::None, |cx, _| serve(cx, Request::Sync)),
    Command::new("replconf", -1, ADMIN | NO_SCRIPT | ANY_TIME | WHILE_BUSY, KeySpec::None, replconf),
    Command::new(PEER_COMMAND, 2, ADMIN | NO_SCRIPT | ANY_TIME | NO_AUTH, KeySpec::None, peer),
    Command::new(RESTORE_COMMAND, 1, CONTROL | NO_MULTI, KeySpec::None, restore),
    Command::new("role", 1, ADMIN | FAST | NO_SCRIPT | ANY_TIME, KeySpec::None, role),
];

const ROLES: &str = "this node's role; ask it for a switchover instead";

fn address(host: &[u8], port: &[u8]) -> Result<(String, u16), Error> {
    let port = args::integer(port).ok().and_then(|port| port.try_into().ok());
    // As the file takes it, since CONFIG REWRITE may put it there.
    let host = str::from_utf8(host).ok().filter(|host| !host.is_empty() && check_host(host).is_ok());
    Ok((
        host.ok_or(Error::fixed("ERR Invalid master host"))?.into(),
        port.ok_or(Error::fixed("ERR Invalid master port"))?,
    ))
}

/// Says whether that is a change.
fn set_upstream(cx: &Context<'_>, upstream: Option<(String, u16)>) -> bool {
    let is_change = cx.node.config.load().replicaof != upstream;
    cx.node.record_replicaof(upstream);
    crate::replication::reconfigured(cx.node, &cx.node.config.load());
    is_change
}

fn replicaof(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.check_unmanaged(ROLES)?;
    if failover::is_running(cx.node) {
        return Err(Error::new("REPLICAOF not allowed while failing over."));
    }
    if args::is(args[1], "no") && args::is(args[2], "one") {
        set_upstream(cx, None);
        cx.reply.ok();
    } else {
        let is_change = set_upstream(cx, Some(address(args[1], args[2])?));
        cx.reply.simple(if is_change { "OK" } else { "OK Already connected to specified master" });
    }
    Ok(())
}

fn failover(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.check_unmanaged(ROLES)?;
    if let [_, option] = args
        && args::is(option, "abort")
    {
        if !failover::abort(cx.node, "FAILOVER ABORT") {
            return Err(Error::new("No failover in progress."));
        }
    } else {
        let plan = parse_plan(&args[1..])?;
        check_plan(cx, &plan).map_err(Error::new)?;
        failover::start(cx.node, plan);
    }
    cx.reply.ok();
    Ok(())
}

fn parse_plan(mut options: Args<'_>) -> Result<Plan, Error> {
    let mut plan = Plan { to: None, timeout: None, force: false };
    while let [option, rest @ ..] = options {
        options = match (args::keyword(option).as_str(), rest) {
            ("to", [host, port, rest @ ..]) if plan.to.is_none() => {
                plan.to = Some(address(host, port)?);
                rest
            }
            ("timeout", [ms, rest @ ..]) if plan.timeout.is_none() => {
                let ms = u64::try_from(args::integer(ms)?).ok().filter(|ms| *ms > 0);
                let ms = ms.ok_or(Error::fixed("ERR FAILOVER timeout must be greater than 0"))?;
                plan.timeout = Some(std::time::Duration::from_millis(ms));
                rest
            }
            ("force", _) if !plan.force => {
                plan.force = true;
                rest
            }
            _ => return Err(Error::SYNTAX),
        };
    }
    Ok(plan)
}

fn check_plan(cx: &Context<'_>, plan: &Plan) -> Result<(), &'static str> {
    let replicas = cx.node.part::<Replication>().replicas.all();
    let target = plan.to.as_ref().map(|to| replicas.iter().find(|replica| replica.address == *to));
    Err(match target {
        _ if failover::is_running(cx.node) => "FAILOVER already in progress.",
        _ if cx.node.mode.is(Mode::REPLICA) => "FAILOVER is not valid when server is a replica.",
        _ if replicas.is_empty() => "FAILOVER requires connected replicas.",
        _ if plan.force && (plan.to.is_none() || plan.timeout.is_none()) => {
            "FAILOVER with force option requires both a timeout and target HOST and IP."
        }
        Some(None) => "FAILOVER target HOST and PORT is not a replica.",
        Some(Some(replica)) if !replica.is_online() => "FAILOVER target replica is not online.",
        _ => return Ok(()),
    })
}

fn psync(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (id, next) = (String::from_utf8_lossy(args[1]), args::integer(args[2])?);
    if args.get(3).is_some_and(|word| args::is(word, "failover")) {
        cx.check_unmanaged(ROLES)?;
        if !cx.node.mode.is(Mode::REPLICA) {
            return Err(Error::new("PSYNC FAILOVER can't be sent to a master."));
        } else if id != cx.node.log.place().history.id {
            return Err(Error::new("PSYNC FAILOVER replid must match my replid."));
        }
        set_upstream(cx, None);
    }
    serve(cx, Request::Psync(&id, next))
}

fn serve(cx: &mut Context<'_>, request: Request<'_>) -> Outcome {
    let peer = cx.session.handshake.as_ref().and_then(|handshake| handshake.peer.as_ref());
    if failover::is_running(cx.node) {
        Err(Error::fixed("NOMASTERLINK Can't SYNC while failing over"))
    } else if peer.map_or(cx.node.mode.is(Mode::STALE), |peer| !peer.is_welcome()) {
        Err(Error::fixed("NOMASTERLINK Can't SYNC while not connected with my master"))
    } else {
        primary::accept(cx, request)
    }
}

fn replconf(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (options, []) = args[1..].as_chunks() else { return Err(Error::SYNTAX) };
    for [option, value] in options {
        // These get no reply. A chained replica of the store sends the first, apart from its data link.
        if args::is(option, "ack") || args::is(option, "getack") {
            let peer = cx.session.handshake.as_ref().and_then(|handshake| handshake.peer.as_ref());
            let offset = args::integer(value).ok().and_then(|offset| u64::try_from(offset).ok());
            if let Some((peer, offset)) = peer.zip(offset.filter(|offset| *offset <= cx.node.log.end())) {
                peer.acknowledged(offset);
            }
            return Ok(());
        }
        cx.session.handshake.get_or_insert_default().note(option, value)?;
    }
    cx.reply.ok();
    Ok(())
}

fn peer(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let managed = Managed::of(cx.node).ok_or(Error::fixed("ERR this node belongs to no store"))?;
    let (position, peer) = managed.admit_peer(args[1], cx.session.client.id).map_err(Error::new)?;
    cx.session.handshake.get_or_insert_default().peer = Some(peer);
    // No rule for the default user may cut off a replica of the store.
    (cx.session.authenticated, cx.session.user) = (true, None);
    cx.reply.simple(&serde_json::to_string(&position).map_err(Error::new)?);
    Ok(())
}

fn restore(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    if cx.session.handshake.as_ref().is_none_or(|handshake| handshake.peer.is_none()) {
        return Err(Error::fixed("NOPERM a restore needs the store's control token"));
    }
    let (node, upstream) = (cx.node.clone(), import::prepare_restore(cx.node).map_err(Error::new)?);
    let receive = move |socket| Box::pin(import::restore(node, socket, upstream)) as _;
    cx.session.interruption = Some(Interruption::TakeOver(Box::new(receive)));
    cx.reply.ok();
    Ok(())
}

fn role(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    info::role(cx);
    Ok(())
}
