//! The `ReplicatedStore` resource. These types are the one source of the CRD and of its reference page.

mod crd;
mod error;
mod names;
mod policy;
mod reference;
mod schema;
mod spec;
mod status;

pub use error::SpecError;
pub use names::{EPOCH_LABEL, FORCE_ANNOTATION, ROLE_LABEL, STORE_LABEL, SWITCHOVER_ANNOTATION};
pub use reference::{crd_yaml, reference_markdown};
pub use spec::{
    ExposeKind, Hook, MAX_REPLICAS, Mode, ReplicatedStore, ReplicatedStoreSpec, Storage, Topology,
};
pub use status::{LastFailover, MemberLink, MemberRole, MemberStatus, ReplicatedStoreStatus, SourceStatus};
