//! What of scripts and functions cannot be compared with Redis reply by reply.

mod durability;
mod killing;
mod limits;

use standfast_test_harness::{Client, Frame};

fn eval(client: &mut Client, script: &str) -> Frame {
    client.call(&["EVAL", script, "0"])
}

/// Loads a library with one function, both named `name`.
fn define(client: &mut Client, name: &str, body: &str) {
    let source = format!("#!lua name={name}\nredis.register_function('{name}', function(keys) {body} end)");
    assert_eq!(client.call(&["FUNCTION", "LOAD", &source]), standfast_test_harness::bulk(name));
}
