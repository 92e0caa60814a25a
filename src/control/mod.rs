//! The I/O shell: watches, links to nodes, and carrying decisions out.
//!
//! Each store has its own tasks in every operator pod, so that no store waits for another, and a failover
//! waits for no change of leader.

mod api;
mod cache;
mod health;
mod hosts;
mod leader;
mod store;

use std::collections::HashMap;
use std::sync::Arc;

use kube::ResourceExt;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tokio_util::task::AbortOnDropHandle;

pub use api::Error;
use cache::Cache;
use leader::Candidate;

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
    /// The port of /livez and /readyz.
    #[arg(long, default_value_t = 8080)]
    pub health_port: u16,
}

/// What all stores' tasks share.
struct Context {
    options: Options,
    client: kube::Client,
    cache: Cache,
    leader: watch::Receiver<bool>,
}

/// Runs until the process is told to stop.
pub async fn run(options: Options) -> Result<(), Error> {
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let client = kube::Client::try_default().await?;
    let (cache, _watches) = Cache::start(&client, options.namespace.as_deref());
    let (mut candidate, leader) = Candidate::new(client.clone(), &options);
    let context = Arc::new(Context { options, client, cache, leader });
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
        context.cache.stores_changed().await;
    }
}
