use standfast_test_harness::{Frame, Peer, Server, bulk, node, ok};

use super::{check, check_commands, lines};

#[test]
fn libraries_are_loaded_listed_called_and_removed() {
    check_commands(
        r##"
        FUNCTION STATS
        FUNCTION LOAD "#!lua name=one\nlocal n = 0 redis.register_function('Count', function(k, a) n = n + 1 return {n, k, a} end)"
        FCALL count 1 k a b
        FCALL COUNT 0
        FCALL_RO count 0
        FCALL count x
        FCALL count -1
        FCALL count 1
        FCALL nosuch x
        FUNCTION LIST WITHCODE
        FUNCTION LOAD "#!lua name=one\nredis.register_function('f', function() end)"
        FUNCTION LOAD "#!lua name=two\nredis.register_function('count', function() end)"
        FUNCTION LOAD REPLACE "#!lua name=one\nerror('broken')"
        FCALL count 0
        FUNCTION LOAD REPLACE "#!LUA NAME=one\nredis.register_function('set', function(k)\nreturn redis.call('set', k[1], 1) end)"
        FCALL count 0
        FCALL set 1 k
        FCALL set 0
        FUNCTION LOAD "#!lua name=two\nredis.register_function{function_name='ro', description='d', flags={'allow-stale', 'no-writes'}, callback=function(_, a) return redis.call(a[1], 'k') end}"
        FCALL_RO ro 0 get
        FCALL ro 0 del
        FUNCTION LIST LIBRARYNAME T*
        FUNCTION LIST LIBRARYNAME
        FUNCTION LIST WITHCODE WITHCODE
        FLUSHALL
        FUNCTION STATS
        FUNCTION KILL
        FUNCTION DELETE ONE
        FUNCTION DELETE one
        FUNCTION LOAD what "#!lua name=x\n"
        FUNCTION RESTORE garbage
        FUNCTION RESTORE garbage what
        FUNCTION RESTORE a b c
        FUNCTION FLUSH what
        FUNCTION FLUSH a b
        FUNCTION FLUSH SYNC
        FUNCTION LIST
        FUNCTION LOAD "#!lua name=late\nlocal r = redis.register_function r('late', function(_, a) if a[1] then r('x', function() end) end return KEYS end)"
        FCALL late 0
        FCALL late 0 register
        "##,
    );
}

#[test]
fn a_bad_library_is_refused() {
    let heads = [
        "",
        "#!lua",
        "#!lua\n",
        "#!lua name=a name=b\n",
        "#!lua what\n",
        "#!lua name=a-b\n",
        "#!js name=a\n",
    ];
    let bodies = r"
        return
        not Lua
        x = 1
        redis.x = 1
        redis.call('ping')
        return math.pi
        while true do end
        redis.register_function()
        redis.register_function('f')
        redis.register_function({}, 1)
        redis.register_function('f', 1)
        redis.register_function('a b', function() end)
        redis.register_function('f', function() end) redis.register_function('f', function() end)
        redis.register_function{[true]=1}
        redis.register_function{what=1}
        redis.register_function{function_name={}}
        redis.register_function{description={}}
        redis.register_function{callback=1}
        redis.register_function{flags=1}
        redis.register_function{flags={'what'}}
        redis.register_function{function_name='f'}
        redis.register_function{callback=function() end}";
    let sources =
        heads.map(String::from).into_iter().chain(lines(bodies).map(|body| format!("#!lua name=a\n{body}")));
    check(&sources.map(|source| ["FUNCTION", "LOAD", &source].map(Vec::from).into()).collect::<Vec<_>>());
}

#[test]
fn dumps_go_both_ways() {
    let servers = [node!().start(""), Peer::Redis82.start("")];
    let [mut ours, mut theirs] = servers.each_ref().map(Server::client);
    let library =
        |name: &str| format!("#!lua name={name}\nredis.register_function('{name}', function() return 1 end)");
    assert_eq!(theirs.call(&["FUNCTION", "LOAD", &library("a")]), bulk("a"));
    assert_eq!(ours.call(&["FUNCTION", "LOAD", &library("b")]), bulk("b"));
    let dumps = [&mut theirs, &mut ours].map(|client| client.run("FUNCTION DUMP"));
    for (client, dump) in [&mut ours, &mut theirs].into_iter().zip(dumps) {
        let Frame::Bulk(payload) = dump else { panic!("{dump:?}") };
        let mut restore =
            |policy: &str| client.call(&[b"FUNCTION", &b"RESTORE"[..], &payload, policy.as_bytes()]);
        assert_eq!([restore("APPEND"), restore("REPLACE")], [ok(), ok()]);
        assert!(
            matches!(restore("APPEND"), Frame::Error(text) if text.ends_with("already exists") && !text.contains('\''))
        );
        assert_eq!(
            client.pipeline([["FCALL", "a", "0"], ["FCALL", "b", "0"]]),
            [Frame::Integer(1), Frame::Integer(1)]
        );
        assert_eq!(client.call(&[b"FUNCTION", &b"RESTORE"[..], &payload, b"FLUSH"]), ok());
        assert!(matches!(client.run("FUNCTION LIST"), Frame::Array(libraries) if libraries.len() == 1));
    }
}
