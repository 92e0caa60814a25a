use standfast_test_harness::Peer::Redis82;
use standfast_test_harness::{FrameExt, eventually};

use super::{check, compare};

#[test]
fn a_reader_is_told_once_of_each_key_that_it_read() {
    let dialogue = "CLIENT TRACKING ON; MGET k j; b: SET k 1; b: SET k 2; b: SET other 1; SET j own
        GET k; b: SELECT 1; b: SET k elsewhere; STRLEN k; b: FLUSHALL; b: SET k 3
        MULTI; GET k; SET k 4; GET j; EXEC; b: SET j 5
        GET k; CLIENT TRACKING ON NOLOOP; SET k 6; GET k; b: SET k 7
        GET k; CLIENT TRACKING OFF; b: SET k 8; CLIENT TRACKING ON; GET k; RESET; b: SET k 9";
    check(Redis82, "", dialogue);
}

#[test]
fn caching_makes_an_exception_for_one_command_or_transaction() {
    let rounds = [("OPTIN", "YES"), ("OPTOUT", "NO")].map(|(mode, answer)| {
        format!(
            "CLIENT TRACKING ON {mode}; CLIENT CACHING {answer}; CLIENT TRACKINGINFO; CLIENT CACHING {answer}
             CLIENT CACHING YES; CLIENT CACHING NO; CLIENT CACHING maybe; CLIENT TRACKING OFF;"
        )
    });
    check(Redis82, "", &rounds.concat());
    for (mode, answer) in [("OPTIN", "YES"), ("OPTOUT", "NO")] {
        compare(Redis82, "", |server| {
            let (mut reader, mut writer) = (server.client(), server.client());
            let (start, caching) = (format!("CLIENT TRACKING ON {mode}"), format!("CLIENT CACHING {answer}"));
            for line in
                ["HELLO 3", &start, &caching, "GET a", "GET b", &caching, "MULTI", "GET c", "GET d", "EXEC"]
            {
                reader.run(line);
            }
            writer.ok("MSET a 1 b 1 c 1 d 1");
            reader.send("PING");
            std::iter::repeat_with(|| reader.read())
                .take(if mode == "OPTIN" { 4 } else { 2 })
                .collect::<Vec<_>>()
        });
    }
}

#[test]
fn a_broadcast_tells_of_every_key_under_its_prefixes() {
    let dialogue =
        "CLIENT TRACKING ON BCAST PREFIX u PREFIX v NOLOOP; b: SET u:1 x EX 100; b: MSET v:1 x v:2 x w x
        SET u:2 own; CLIENT TRACKINGINFO; CLIENT TRACKING ON BCAST PREFIX w; b: DEL w; SET u:2 own
        c: CLIENT TRACKING ON BCAST; b: SET any x; c: CLIENT TRACKINGINFO; b: FLUSHDB";
    check(Redis82, "", dialogue);
}

#[test]
fn invalidations_can_be_redirected() {
    let dialogue = "c: SUBSCRIBE __redis__:invalidate; CLIENT TRACKING ON REDIRECT {c}; GET k; b: SET k 1
        b: FLUSHALL; c: UNSUBSCRIBE; GET k; b: SET k 2";
    check(Redis82, "", dialogue);
    compare(Redis82, "", |server| {
        let (mut reader, mut listener, mut writer) = (server.client(), server.client(), server.client());
        let id = listener.run("CLIENT ID").integer();
        reader.run("HELLO 3");
        reader.ok(&format!("CLIENT TRACKING ON REDIRECT {id}"));
        assert_eq!(reader.run("CLIENT GETREDIR").integer(), id);
        reader.run("GET k");
        drop(listener);
        eventually("the listener is gone", || writer.run(&format!("CLIENT LIST ID {id}")).text().is_empty());
        writer.ok("SET k v");
        reader.read().items()[0].clone()
    });
}

#[test]
fn options_that_do_not_go_together_are_refused() {
    let dialogue = "CLIENT GETREDIR; CLIENT TRACKINGINFO; CLIENT CACHING YES; CLIENT TRACKING MAYBE
        CLIENT TRACKING ON PREFIX a; CLIENT TRACKING ON PREFIX; CLIENT TRACKING ON OPTIN OPTOUT
        CLIENT TRACKING ON BCAST OPTIN; CLIENT TRACKING ON REDIRECT 99999; CLIENT TRACKING ON REDIRECT x
        CLIENT TRACKING ON REDIRECT {b} REDIRECT {c}; CLIENT TRACKING ON BCAST PREFIX a PREFIX ab
        CLIENT TRACKING ON OPTIN; CLIENT GETREDIR; CLIENT TRACKING ON OPTOUT; CLIENT TRACKING ON BCAST
        b: CLIENT TRACKING ON BCAST PREFIX ab; b: CLIENT TRACKING ON BCAST PREFIX a; b: CLIENT TRACKING ON";
    check(Redis82, "", dialogue);
}
