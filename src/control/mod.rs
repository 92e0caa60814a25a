//! The I/O shell: watches, links to nodes, and carrying decisions out.
//!
//! Each store has its own tasks in every operator pod, so that no store waits for another, and a failover
//! waits for no change of leader.

mod alarms;
mod api;
mod cache;
mod error;
mod health;
mod hosts;
mod leader;
mod store;
mod watch;

use std::collections::HashMap;
use std::sync::Arc;

use kube::ResourceExt;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::Semaphore;
use tokio::sync::watch::Receiver;
use tokio_util::task::AbortOnDropHandle;

use cache::Cache;
pub use error::Error;
use leader::Candidate;

/// How many stores do one kind of routine work at a time. Each call in flight takes a connection of its own,
/// and a share of what the API server allows the operator. A failover's calls take no slot.
const SLOTS: usize = 8;

#[derive(clap::Args, Clone, Debug)]
pub struct Options {
    /// The image for new stores that name none.
    #[arg(long)]
    pub image: String,
    /// Manage this namespace only, instead of all.
    #[arg(long)]
    pub namespace: Option<String>,
    /// The cluster's DNS domain.
    #[arg(long, default_value = "cluster.local")]
    pub cluster_domain: String,
    /// The Lease, in the operator's own namespace, by which its pods choose a leader.
    #[arg(long, default_value = "standfast")]
    pub lease: String,
    /// This pod's name, as the Lease and Events show it.
    #[arg(long, env = "POD_NAME")]
    pub identity: String,
    /// The port of /livez, /readyz and /metrics.
    #[arg(long, default_value_t = 8080)]
    pub health_port: u16,
}

/// What all stores' tasks share.
struct Context {
    options: Options,
    client: kube::Client,
    cache: Cache,
    leader: Receiver<bool>,
    /// One for each store whose objects are being repaired.
    upkeep_slots: Semaphore,
    /// One for each store whose token is being read. A failover needs that, so it never waits for upkeep.
    token_slots: Semaphore,
}

/// Runs until the process is told to stop.
pub async fn run(options: Options) -> Result<(), Error> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    raise_file_limit();
    let config = kube::Config::infer().await.map_err(kube::Error::InferConfig)?;
    let (cache, _watches) = Cache::start(&watch::client(&config)?, options.namespace.as_deref());
    let client = kube::Client::try_from(config)?;
    let (mut candidate, leader) = Candidate::new(client.clone(), &options);
    let (upkeep_slots, token_slots) = (Semaphore::new(SLOTS), Semaphore::new(SLOTS));
    let context = Arc::new(Context { options, client, cache, leader, upkeep_slots, token_slots });
    let work = async {
        context.cache.synced().await;
        tracing::info!(version = env!("CARGO_PKG_VERSION"), "watching stores");
        tokio::join!(candidate.campaign(), supervise(&context));
    };
    tokio::select! {
        result = health::serve(context.clone()) => result?,
        () = work => {}
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
    }
    tracing::info!("shutting down");
    candidate.resign().await;
    Ok(())
}

/// Each node's link is an open file, and a container may start with a soft limit of 1024.
pub fn raise_file_limit() {
    let maximum = getrlimit(Resource::Nofile).maximum;
    if let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }) {
        tracing::warn!(%error, "cannot raise the limit on open files");
    }
}

/// Keeps one running task for each store.
async fn supervise(context: &Arc<Context>) {
    let mut tasks: HashMap<String, AbortOnDropHandle<()>> = HashMap::new();
    loop {
        let mut before = std::mem::take(&mut tasks);
        for store in context.cache.stores.state() {
            let (Some(uid), None) = (store.uid(), &store.metadata.deletion_timestamp) else {
                continue;
            };
            let start = || AbortOnDropHandle::new(tokio::spawn(store::run(context.clone(), store)));
            let task = before.remove(&uid).unwrap_or_else(start);
            tasks.insert(uid, task);
        }
        drop(before);
        context.cache.alarms.stores_changed().await;
    }
}
