//! `kubectl standfast`. It reaches the cluster through kubectl, and so with the user's own rights.

mod backup;
mod kubectl;
mod moves;
mod session;
mod shell;
mod tree;
mod tunnel;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use kubectl::Kubectl;

use crate::api::{ReplicatedStore, ReplicatedStoreStatus};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const POLL: Duration = Duration::from_millis(500);

/// Looks at and operates ReplicatedStores.
#[derive(clap::Parser)]
#[command(name = "kubectl standfast", bin_name = "kubectl standfast", version)]
pub struct Arguments {
    #[command(flatten)]
    kubectl: Kubectl,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Show the replication tree, with each replica's lag.
    Status {
        store: String,
        /// Show it again whenever it changes.
        #[arg(long, short)]
        watch: bool,
    },
    /// Move the primary to another pod. No write is lost.
    Switchover {
        store: String,
        /// The pod. Without it, the replica in sync that has the best priority.
        #[arg(long)]
        to: Option<String>,
    },
    /// Make a stopped store go on without the pods that do not answer. Writes may be lost.
    Failover {
        store: String,
        /// Accept that. Without it, use `switchover`.
        #[arg(long, required = true)]
        force: bool,
        /// The pod. Without it, the one that answers with the most data.
        #[arg(long)]
        to: Option<String>,
        /// Do not ask first.
        #[arg(long, short)]
        yes: bool,
    },
    /// Run your redis-cli, logged in to the primary.
    Cli {
        store: String,
        /// Another pod.
        #[arg(long)]
        pod: Option<String>,
        /// For redis-cli.
        #[arg(last = true)]
        arguments: Vec<String>,
    },
    /// Save the primary's data as an RDB file.
    Backup { store: String, file: PathBuf },
    /// Replace all of a store's data with that of an RDB file.
    Restore {
        store: String,
        file: PathBuf,
        /// Do not ask first.
        #[arg(long, short)]
        yes: bool,
    },
}

impl Arguments {
    pub async fn run(self) -> Result<ExitCode> {
        let kubectl = &self.kubectl;
        match self.command {
            Command::Status { store, watch } => tree::show(kubectl, &store, watch).await?,
            Command::Switchover { store, to } => {
                moves::switch_over(kubectl, &kubectl.store(&store)?, to).await?
            }
            Command::Failover { store, to, yes, .. } => {
                moves::force(kubectl, &kubectl.store(&store)?, to, yes).await?
            }
            Command::Cli { store, pod, arguments } => {
                return shell::redis_cli(kubectl, &kubectl.store(&store)?, pod, &arguments);
            }
            Command::Backup { store, file } => backup::save(kubectl, &kubectl.store(&store)?, &file).await?,
            Command::Restore { store, file, yes } => {
                backup::restore(kubectl, &kubectl.store(&store)?, &file, yes).await?
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn status_of(store: &ReplicatedStore) -> ReplicatedStoreStatus {
    store.status.clone().unwrap_or_default()
}

fn primary_of(store: &ReplicatedStore) -> Result<String> {
    Ok(status_of(store)
        .primary
        .ok_or("the store has no primary at the moment; see `kubectl standfast status`")?)
}

/// Says what is at stake, and goes on only after a yes.
fn confirm(warning: &str, is_given: bool) -> Result<()> {
    eprintln!("{warning}");
    if is_given {
        return Ok(());
    }
    eprint!("Type yes to go on: ");
    let mut answer = String::new();
    std::io::stdin().read_line(&mut answer)?;
    if answer.trim() == "yes" { Ok(()) } else { Err("nothing was changed".into()) }
}
