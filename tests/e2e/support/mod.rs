mod cluster;
mod shell;
mod store;
mod writer;

pub use cluster::{Cluster, leader, operator_pods};
pub use shell::{ctl, eventually, get, kubectl, run, try_run, try_run_with};
pub use store::Store;
pub use writer::Writer;
