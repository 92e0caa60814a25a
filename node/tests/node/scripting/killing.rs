use standfast_test_harness::{Client, Frame, FrameExt, bulk, eventually, node};

use super::{define, eval};

const SOON_BUSY: &str = "--busy-reply-threshold 20";

fn wait_until_busy(client: &mut Client) {
    eventually(
        "the node is busy",
        || matches!(client.run("GET k"), Frame::Error(text) if text.starts_with("BUSY")),
    );
}

#[test]
fn no_script_outlives_its_kill() {
    for threads in [1, 2] {
        let server = node!().start(&format!("{SOON_BUSY} --io-threads {threads}"));
        let (mut runner, mut killer) = (server.client(), server.client());
        for script in [
            "spin()",
            "while true do pcall(spin) end",
            "while true do xpcall(spin, spin) end",
            "while true do xpcall(error, spin) end",
            "while true do coroutine.resume(coroutine.create(spin)) end",
            "while true do pcall(coroutine.wrap(spin)) end",
            "while true do redis.pcall('get', 'k') end",
            "while true do load(spin) end",
            "error(setmetatable({}, {__index = spin, __tostring = spin}), spin())",
            "local function tree(n) for _ = 1, 50 * math.min(n, 1) do coroutine.wrap(tree)(n - 1) end end tree(20)",
            "local t = {} for _ = 1, 60 do t = {t, t} end return t",
            "local t = {} for _ = 1, 60 do t = {t, t} end pcall(cjson.encode, t) spin()",
        ] {
            runner.send(&format!("EVAL \"local function spin() while true do end end {script}\" 0"));
            wait_until_busy(&mut killer);
            assert!(killer.run("FUNCTION KILL").error().contains("only call SCRIPT KILL"));
            killer.ok("SCRIPT KILL");
            assert!(runner.read().error().starts_with("ERR Script killed by user"), "{script}");
            assert_eq!(eval(&mut killer, "return 'alive'"), bulk("alive"));
        }
    }
}

#[test]
fn slow_scripts_of_one_pipeline_are_killed_one_by_one() {
    let server = node!().start(SOON_BUSY);
    let (mut runner, mut killer) = (server.client(), server.client());
    std::io::Write::write_all(&mut runner.stream, &b"EVAL 'while true do end' 0\r\n".repeat(3)).unwrap();
    eventually("all three have ended", || {
        killer.run("SCRIPT KILL");
        let stats = killer.run("INFO commandstats");
        matches!(stats, Frame::Bulk(_)) && stats.text().contains("cmdstat_eval:calls=3")
    });
    (0..3).for_each(|_| assert!(runner.read().error().starts_with("ERR Script killed")));
}

#[test]
fn a_busy_function_shows_in_its_stats_and_spoils_transactions() {
    let server = node!().start(SOON_BUSY);
    let mut runner = server.client();
    define(&mut runner, "spin", "while true do end");
    runner.send("FCALL spin 1 key");
    let mut killer = server.client();
    wait_until_busy(&mut killer);
    let running = format!("{:?}", killer.run("FUNCTION STATS").items()[1]);
    assert!(running.starts_with(r#"["name", "spin", "command", ["FCALL", "spin", "1", "key"]"#), "{running}");
    assert!(killer.run("SCRIPT KILL").error().contains("only call FUNCTION KILL"));
    killer.ok("MULTI");
    assert!(killer.run("SET k v").error().starts_with("BUSY"));
    assert!(killer.run("EXEC").error().starts_with("EXECABORT"));
    killer.ok("FUNCTION KILL");
    assert!(runner.read().error().starts_with("ERR Script killed"));
}

#[test]
fn only_shutdown_nosave_ends_a_script_that_has_written_and_none_of_it_is_kept() {
    let flags = format!("{SOON_BUSY} --appendonly yes");
    let mut server = node!().start(&flags);
    let (mut runner, mut waiter, mut admin) = (server.client(), server.client(), server.client());
    admin.ok("SET before 1");
    waiter.send("BLPOP list 0");
    eventually("the client waits", || admin.info_number("blocked_clients") == 1);
    runner.send(r#"EVAL "redis.call('rpush', 'list', 1) while true do end" 0"#);
    wait_until_busy(&mut admin);
    assert!(admin.run("SCRIPT KILL").error().starts_with("UNKILLABLE"));
    assert!(admin.run("SHUTDOWN").error().starts_with("BUSY"));
    admin.send("SHUTDOWN NOSAVE");
    assert!(server.wait_for_exit().success());
    server.start(&flags);
    assert_eq!(server.client().run("KEYS *").items(), [bulk("before")]);
}
