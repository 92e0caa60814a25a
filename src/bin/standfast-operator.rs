use std::process::ExitCode;

use clap::{Parser, Subcommand};
use standfast::{api, control};
use tracing_subscriber::EnvFilter;

/// Runs replicated, Redis-compatible stores on Kubernetes.
#[derive(Parser)]
#[command(name = "standfast-operator", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the operator. RUST_LOG sets the log level.
    Run(control::Options),
    /// Print the CustomResourceDefinition.
    Crd,
    /// Print the resource's reference page.
    Reference,
}

#[tokio::main(worker_threads = 2)]
async fn main() -> ExitCode {
    match Arguments::parse().command {
        Command::Crd => print!("{}", api::crd_yaml()),
        Command::Reference => print!("{}", api::reference_markdown()),
        Command::Run(options) => {
            let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| "info".into());
            tracing_subscriber::fmt()
                .json()
                .flatten_event(true)
                .with_span_list(false)
                .with_env_filter(filter)
                .init();
            if let Err(error) = control::run(options).await {
                tracing::error!(%error, "cannot run");
                return ExitCode::FAILURE;
            }
        }
    }
    ExitCode::SUCCESS
}
