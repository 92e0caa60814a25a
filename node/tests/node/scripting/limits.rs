use standfast_test_harness::{FrameExt, node};

use super::{define, eval};

#[test]
fn a_script_that_wants_too_much_memory_fails_alone() {
    let server = node!().start("--lua-memory-limit 4mb");
    let mut client = server.client();
    for body in [
        "return #string.rep('x', 2^30)",
        "local t = {} for i = 1, 1e9 do t[i] = {i} end",
        "local t = {} for i = 1, 1e9 do t[i] = redis.call('echo', i) end",
        "local t = {} for i = 1, 1e9 do t[i] = cjson.decode('[1, 2]') end",
        "collectgarbage('stop') for i = 1, 1e9 do local garbage = {} end",
        "local t = {string.rep('x', 1e5)} for _ = 1, 40 do t = {t, t} end return t",
        "local t = {string.rep('x', 1e5)} for _ = 1, 40 do t = {t, t} end return cjson.encode(t)",
        "local t = {string.rep('x', 1e5)} for _ = 1, 14 do t = {t, t} end return cmsgpack.pack(t)",
    ] {
        assert!(eval(&mut client, body).error().contains("not enough memory"), "{body}");
        assert_eq!(eval(&mut client, "return #string.rep('x', 5e5)").integer(), 500_000, "after {body}");
        client.ok("FUNCTION FLUSH");
        define(&mut client, "greedy", body);
        assert!(client.run("FCALL greedy 0").error().contains("not enough memory"), "{body}");
    }
}

#[test]
fn deep_and_wide_values_give_errors() {
    let server = node!().start("");
    let mut client = server.client();
    for (script, complaint) in [
        ("return ('a'):rep(3e5):find(('a?'):rep(3e5))", "pattern too complex"),
        ("local function f() return (('a'):gsub('.', f)) end f()", "stack overflow"),
        ("local function f() return coroutine.wrap(f)() end f()", "stack overflow"),
        ("return cmsgpack.unpack(('\\1'):rep(1e5))", "too many return values"),
        ("return struct.unpack(('b'):rep(1e4), ('a'):rep(1e4))", "too many results"),
        ("\x1bLuaQ\0", "Error compiling script"),
    ] {
        assert!(eval(&mut client, script).error().contains(complaint), "{script}");
    }
    assert_eq!(eval(&mut client, "return ('a'):rep(16000):find(('a?'):rep(16000))").integer(), 1);

    // Around the size of Lua's stack a call may fail or not, but the script goes on.
    let crowded = "local t = {} for i = 1, 7999 do t[i] = 'k' if i > 7965 then
        pcall(function() redis.pcall('exists', unpack(t)) redis.call('config', unpack(t)) end)
        pcall(function() cmsgpack.unpack(('\\161a'):rep(i)) end) end end return #t";
    assert_eq!(eval(&mut client, crowded).integer(), 7999);

    // The tests' client reads no reply as deep as this one.
    client.send("EVAL 'local t = {} t[1] = t return t' 0");
    let mut lines = std::io::BufRead::lines(std::io::BufReader::new(&client.stream));
    assert_eq!(
        lines.find(|line| !line.as_ref().is_ok_and(|line| line == "*1")).unwrap().unwrap(),
        "-ERR reached lua stack limit"
    );
}

#[test]
fn scripts_that_were_used_once_make_room_for_others() {
    let server = node!().start("");
    let mut client = server.client();
    let sha_of =
        |client: &mut _, script: &str| eval(client, &format!("return redis.sha1hex('{script}')")).text();
    let (once, hot) = (sha_of(&mut client, "return 0"), sha_of(&mut client, "return true"));
    let loaded = client.run("SCRIPT LOAD 'return false'").text();
    for round in 0..21 {
        eval(&mut client, "return true");
        client.pipeline(
            (0..500).map(|step| ["EVAL".into(), format!("return {}", round * 500 + step), "0".into()]),
        );
    }
    let known = client.call(&["SCRIPT", "EXISTS", &once, &hot, &loaded]);
    assert_eq!(known.items().iter().map(FrameExt::integer).collect::<Vec<_>>(), [0, 1, 1]);
    assert_eq!(client.info_number("number_of_cached_scripts"), 10_001);
}
