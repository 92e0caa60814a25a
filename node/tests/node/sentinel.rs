//! The port on which a managed node answers Sentinel clients.

use standfast_test_harness::{Frame, FrameExt, bulk, bulks, eventually, ok};
use standfast_wire::control::{Commit, Endpoint, Listing, Settings};

use crate::member::{Member, terms};

fn announce(node: &Member, host: &str) {
    let listing = Listing { announced: Endpoint { host: host.into(), port: 1 }, priority: 1, in_sync: true };
    let members = [("own".into(), listing)].into();
    node.configure(Settings { name: "cache".into(), host: "own".into(), members, ..Settings::default() });
}

#[test]
fn a_subscriber_hears_that_the_primary_has_moved() {
    let node = Member::start("");
    node.lead(1, terms(Commit::Async, &[]));
    announce(&node, "old");
    let mut client = node.sentinel_client();
    eventually("it names the primary", || {
        client.run("SENTINEL get-master-addr-by-name cache") == bulks(["old", "1"])
    });
    client.run("SUBSCRIBE +switch-master");
    assert_eq!(client.run("PING a"), bulks(["pong", "a"]));
    announce(&node, "new");
    assert_eq!(client.read(), bulks(["message", "+switch-master", "cache old 1 new 1"]));
}

#[test]
fn a_long_pipeline_is_answered_up_to_quit() {
    let node = Member::start("");
    let mut client = node.sentinel_client();
    let Frame::Map(greeting) = client.run("HELLO 3") else { panic!("no map") };
    let names: Vec<_> = greeting.iter().map(|(name, _)| name.text()).collect();
    assert_eq!(names, ["server", "version", "mode", "proto", "id", "modules"]);
    let replies = client.pipeline([&["PING", "a"][..]; 100].into_iter().chain([&["QUIT"][..]]));
    assert_eq!(replies[99..], [bulk("a"), ok()]);
    assert!(client.is_closed());
}
