//! The node as its clients see it: a real process, over real sockets.

mod acl;
mod blocking;
mod clients;
mod collections;
mod configuration;
mod eviction;
mod introspection;
mod keys;
mod managed;
mod persistence;
mod protocol;
mod pubsub;
mod replication;
mod scripting;
