//! DEBUG RELOAD: saves the dump file, and puts what it holds in place of the data.

use std::fs::File;
use std::io::BufReader;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::engine::{Args, Context, Error, Executor, Node, Outcome, Pause, PauseReason, args};
use crate::persistence::dump::Save;
use crate::snapshot::Contents;

const LONGEST_PAUSE: Duration = Duration::from_secs(3600);

/// Writes wait meanwhile, since the file would not hold them. Reads go on.
pub fn reload(cx: &mut Context<'_>, options: Args<'_>) -> Outcome {
    let saves = match options {
        [] => true,
        [option] if args::is(option, "nosave") => false,
        _ => return Err(Error::new("DEBUG RELOAD only supports the NOSAVE option")),
    };
    if !cx.may_wait || cx.node.pauses.get(PauseReason::Reload).is_some() {
        return Err(Error::new("DEBUG RELOAD cannot run inside a transaction, or during another"));
    }
    if !saves && cx.node.log.is_recording() {
        return Err(Error::new(
            "NOSAVE would part this node's data from its replicas' or its append-only log's",
        ));
    }
    let (node, version, mut reply) = (cx.node.clone(), version(cx.node), cx.later_reply());
    let pause = Pause { reads_too: false, until: Instant::now() + LONGEST_PAUSE };
    node.pauses.set(&node.mode, PauseReason::Reload, Some(pause));
    // A task of its own, so that the pause ends even if the client hangs up.
    let task = tokio::spawn(async move {
        let outcome = save_and_load(&node, saves, version).await;
        node.pauses.set(&node.mode, PauseReason::Reload, None);
        outcome
    });
    cx.suspend(async move {
        match task.await.unwrap_or_else(|error| Err(error.to_string())) {
            Ok(()) => reply.ok(),
            Err(cause) => reply.error(Error::new(cause).as_str()),
        }
        reply
    });
    Ok(())
}

/// Changes with the data, while clients cannot write. A replica's primary still can.
fn version(node: &Node) -> (String, u64) {
    (node.log.place().history.id, node.log.span().last_write)
}

async fn save_and_load(node: &Arc<Node>, saves: bool, wanted: (String, u64)) -> Result<(), String> {
    if saves {
        Save::start_next(node).await.outcome().await?;
    }
    let config = node.config.load_full();
    let read = tokio::task::spawn_blocking(move || {
        let file = File::open(config.dir.join(&config.dbfilename)).map_err(|error| error.to_string())?;
        Contents::read(BufReader::new(file), config.databases).map_err(|error| error.to_string())
    });
    let contents = read.await.map_err(|error| error.to_string())?;
    let contents = contents.map_err(|cause| format!("Error trying to load the RDB dump: {cause}"))?;
    let install = |cx: &mut Context<'_>| (version(node) == wanted).then(|| contents.install(cx));
    let installed = node.keyspace.alone(|access| Executor::internal(node).work(access.all(), install)).await;
    installed.ok_or_else(|| "Replication moved on during the reload, so the data was left as it is".into())
}
