mod cluster;
mod objects;
mod shell;
mod store;
mod writer;

pub use cluster::{Cluster, leader, operator_pods};
pub use objects::get;
pub use shell::{Background, ctl, eventually, example, kubectl, peer, run, try_run, try_run_with};
pub use store::Store;
pub use writer::Writer;
