//! WAIT and WAITAOF: waiting until others hold a client's writes.

use std::sync::Arc;
use std::time::Duration;

use crate::engine::flag::{BLOCKING, CONNECTION, EXCLUSIVE, Flags};
use crate::engine::{Args, Command, Context, Error, KeySpec, Mode, Node, Outcome, args};
use crate::persistence::Persistence;
use crate::replication::Replication;
use crate::replication::primary::Replica;
use crate::replication::role::ROLE_CHANGED;
use crate::reply::Reply;

const WAITS: Flags = CONNECTION | BLOCKING | EXCLUSIVE;

pub const COMMANDS: &[Command] = &[
    Command::new("wait", 3, WAITS, KeySpec::None, wait),
    Command::new("waitaof", 4, WAITS, KeySpec::None, waitaof),
];

/// Answers once `enough` ends, the time is up, or CLIENT UNBLOCK says so. A demotion is an error.
fn answer_later(
    cx: &mut Context<'_>,
    timeout: Option<Duration>,
    enough: impl Future + Send + 'static,
    answer: impl FnOnce(&Node, &mut Reply) + Send + 'static,
) {
    let (node, mut reply, released) = (cx.node.clone(), cx.later_reply(), cx.until_released());
    cx.suspend(async move {
        let is_demoted = || node.mode.is(Mode::REPLICA);
        let error = tokio::select! {
            biased;
            error = released => error,
            _ = enough => None,
            _ = node.part::<Replication>().replicas.wait_until(timeout, |_| is_demoted().then_some(())) => None,
        };
        match is_demoted() {
            true => reply.error(ROLE_CHANGED.as_str()),
            false => answer(&node, &mut reply),
        }
        error.unwrap_or(reply)
    });
}

fn wait(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    if cx.node.mode.is(Mode::REPLICA) {
        return Err(Error::new(
            "WAIT cannot be used with replica instances. Please also note that since Redis 4.0 if a replica is \
             configured to be writable (which is not the default) writes to replicas are just local and are not \
             propagated.",
        ));
    }
    let (wanted, timeout, offset) =
        (args::integer(args[1])?, args::timeout_ms(args[2])?, cx.session.last_write);
    let count = move |replicas: &[Arc<Replica>]| {
        replicas.iter().filter(|replica| replica.is_online() && replica.progress().acked >= offset).count()
    };
    let (node, at_once) = (cx.node.clone(), count(&cx.node.part::<Replication>().replicas.all()));
    if at_once as i64 >= wanted || !cx.may_wait {
        cx.reply.count(at_once);
        return Ok(());
    }
    node.part::<Replication>().replicas.ask_for_acks(&node);
    let acknowledged = async move {
        node.part::<Replication>()
            .replicas
            .wait_until(None, |all| (count(all) as i64 >= wanted).then_some(()))
            .await
    };
    answer_later(cx, timeout, acknowledged, move |node, reply| {
        reply.count(count(&node.part::<Replication>().replicas.all()))
    });
    Ok(())
}

fn waitaof(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let wants_local = match args::integer(args[1])? {
        0 => false,
        1 => true,
        _ => return Err(Error::fixed("ERR value is out of range, value must between 0 and 1")),
    };
    let wanted = args::integer(args[2]).ok().and_then(|count| usize::try_from(count).ok());
    let (wanted, timeout) = (wanted.ok_or(Error::NOT_POSITIVE)?, args::timeout_ms(args[3])?);
    if cx.node.mode.is(Mode::REPLICA) {
        return Err(Error::new(
            "WAITAOF cannot be used with replica instances. Please also note that writes to replicas are just \
             local and are not propagated.",
        ));
    } else if wants_local && !cx.config.appendonly {
        return Err(Error::new("WAITAOF cannot be used when numlocal is set but appendonly is disabled."));
    }
    let (node, offset) = (cx.node.clone(), cx.session.last_write);
    let copies = Copies::of(&node, offset);
    if !cx.may_wait || (copies.is_local >= wants_local && copies.replicas >= wanted) {
        copies.write(cx.reply);
        return Ok(());
    }
    if wanted > 0 {
        node.part::<Replication>().replicas.ask_for_acks(&node);
    }
    let stored = async move {
        if wants_local {
            node.part::<Persistence>().log.fsync_up_to(&node.log, offset).await;
        }
        let is_enough = || Copies::of(&node, offset).replicas >= wanted;
        node.part::<Replication>().replicas.wait_until(None, |_| is_enough().then_some(())).await
    };
    answer_later(cx, timeout, stored, move |node, reply| Copies::of(node, offset).write(reply));
    Ok(())
}

/// Who has fsynced the log up to an offset.
struct Copies {
    is_local: bool,
    replicas: usize,
}

impl Copies {
    fn of(node: &Node, offset: u64) -> Self {
        let mut replicas = node.part::<Replication>().replicas.all();
        replicas.retain(|replica| replica.is_online() && replica.progress().stored >= Some(offset));
        Self {
            is_local: node.part::<Persistence>().log.fsynced(&node.log) >= Some(offset),
            replicas: replicas.len(),
        }
    }

    fn write(&self, reply: &mut Reply) {
        reply.array(2);
        reply.count(self.is_local.into());
        reply.count(self.replicas);
    }
}
