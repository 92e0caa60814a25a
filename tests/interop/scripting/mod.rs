//! Lua in the node and in Redis 8.2: the same code must give the same replies.

mod api;
mod functions;
mod libraries;

use standfast_test_harness::{Peer, Server, node};
use standfast_wire::words::split_words;

/// Sends the requests to both servers, in both protocol versions, and reports every difference.
#[track_caller]
fn check(requests: &[Vec<Vec<u8>>]) {
    let mut differences = String::new();
    for protocol in [2, 3] {
        let servers = [node!().start(""), Peer::Redis82.start("")];
        let mut clients = servers.each_ref().map(Server::client);
        clients.iter_mut().for_each(|client| _ = client.run(&format!("HELLO {protocol}")));
        for request in requests {
            let [ours, theirs] = clients.each_mut().map(|client| format!("{:?}", client.call(request)));
            if ours != theirs {
                let request = request.join(&b' ').escape_ascii().to_string();
                differences += &format!("{request}\n   node: {ours:.600}\n  Redis: {theirs:.600}\n");
            }
        }
        assert!(differences.is_empty(), "in RESP{protocol}:\n{differences}");
    }
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty())
}

/// One command a line, as in redis-cli.
#[track_caller]
fn check_commands(text: &str) {
    check(&lines(text).map(|line| split_words(line.as_bytes()).unwrap()).collect::<Vec<_>>());
}

/// One script a line. Each gets the keys `a` and `b` and the argument `x`.
#[track_caller]
fn check_scripts(text: &str) {
    let request = |script| ["EVAL", script, "2", "a", "b", "x"].map(Vec::from).into();
    check(&lines(text).map(request).collect::<Vec<_>>());
}
