use standfast_test_harness::Peer::Redis82;
use standfast_test_harness::{FrameExt, eventually};

use super::{check, compare};

#[test]
fn client_checks_its_arguments() {
    let dialogue = "CLIENT REPLY maybe; CLIENT NO-EVICT maybe; CLIENT NO-TOUCH maybe; CLIENT UNBLOCK x
        CLIENT UNBLOCK {b}; CLIENT UNBLOCK {b} why; CLIENT UNBLOCK {b} ERROR more; CLIENT PAUSE x; CLIENT PAUSE -1
        CLIENT PAUSE 0 some; CLIENT KILL ID 0; CLIENT KILL TYPE other; CLIENT KILL TYPE master
        CLIENT KILL TYPE replica; CLIENT KILL SKIPME maybe; CLIENT LIST TYPE pubsub; CLIENT LIST ID x";
    check(Redis82, "", dialogue);
}

#[test]
fn replies_can_be_skipped_or_switched_off() {
    compare(Redis82, "", |server| {
        let mut client = server.client();
        let lines = "CLIENT REPLY SKIP;INCR n;INCR n;CLIENT REPLY OFF;INCR n;NOSUCH;CLIENT REPLY SKIP;INCR n;\
                     XREAD BLOCK 1 STREAMS s $;CLIENT REPLY ON;INCR n;CLIENT REPLY OFF;SUBSCRIBE news;RESET";
        lines.split(';').for_each(|line| client.send(line));
        [(); 5].map(|()| client.read())
    });
}

#[test]
fn unblock_ends_a_wait_with_a_timeout_or_an_error() {
    compare(Redis82, "", |server| {
        let (mut admin, mut waiter) = (server.client(), server.client());
        let id = waiter.run("CLIENT ID").integer();
        ["TIMEOUT", "ERROR"].map(|reason| {
            waiter.send("XREAD BLOCK 0 STREAMS s $");
            eventually("it waits", || {
                admin.run(&format!("CLIENT LIST ID {id}")).text().contains(" flags=b ")
            });
            (admin.run(&format!("CLIENT UNBLOCK {id} {reason}")), waiter.read())
        })
    });
}

#[test]
fn client_list_shows_the_modes_of_a_connection() {
    compare(Redis82, "", |server| {
        let (mut admin, mut client) = (server.client(), server.client());
        let id = client.run("CLIENT ID").integer();
        let lines = "HELLO 3;CLIENT NO-EVICT ON;CLIENT NO-TOUCH ON;CLIENT TRACKING ON BCAST;SUBSCRIBE a;\
                     PSUBSCRIBE b;SSUBSCRIBE c;MULTI;GET k;RESET";
        let names = ["flags", "sub", "psub", "ssub", "multi", "redir", "resp", "cmd"];
        let fields_after = |line| {
            client.run(line);
            let listed = admin.run(&format!("CLIENT LIST ID {id}")).text();
            let fields = listed.split(' ').filter(|field| names.contains(&field.split('=').next().unwrap()));
            fields.collect::<Vec<_>>().join(" ")
        };
        lines.split(';').map(fields_after).collect::<Vec<_>>()
    });
}
