//! The proof of failover: a model checker and a simulator over one world, in which the operator's and the
//! node's shipped decisions run. `docs/proof.md` says what that world leaves out.

mod model;
mod simulation;
mod world;

/// The number that an environment variable holds, if it is set.
fn setting<T: std::str::FromStr>(name: &str) -> Option<T> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}")))
}
