//! The node as its clients see it: a real process, over real sockets.

mod acl;
mod blocking;
mod clients;
mod collections;
mod configuration;
mod eviction;
mod formats;
mod fuzz;
mod introspection;
mod keys;
mod layers;
mod limits;
mod managed;
mod member;
mod persistence;
mod protocol;
mod pubsub;
mod replication;
mod scripting;
mod sentinel;
mod text;
