use super::{check_commands, check_scripts};

#[test]
fn lua_values_become_replies() {
    check_scripts(
        r#"
        return
        return {KEYS, ARGV, 3.99, -3.99, 'text', true, false, {}, nil, 'cut off'}
        return {2^53, 1e30, -1e30, 0/0, 1/0, function() end, cjson.null}
        return {ok='fine\r\nthen'}
        return {err='BAD luck'}
        return {{err='BAD luck'}, {ok=1, 'array'}, {double=1.5}, {double='x'}, {big_number='123\n4'}}
        return {{map={a=1}}, {set={a=true}}, {map={}}, {verbatim_string={format='md', string='hi'}}}
        return setmetatable({1}, {__index=function() error('raw') end})
        redis.setresp(3) return {true, false}
        return {redis.status_reply('OK'), redis.status_reply(), redis.error_reply(1)}
        return {redis.error_reply('one'), redis.error_reply('TWO words'), redis.error_reply('-X y\r\n'), redis.error_reply('')}
        "#,
    );
}

#[test]
fn replies_become_lua_values() {
    let calls = r#"
        return {redis.call('set', 'a', 1), redis.call('get', 'a'), redis.call('get', 'none'), redis.call('incr', 'a')}
        redis.call('hset', 'h', 'f', 1) return redis.call('hgetall', 'h')
        redis.call('sadd', 's', 'm') return redis.call('smembers', 's')
        redis.call('zadd', 'z', 1.5, 'm') return {redis.call('zscore', 'z', 'm'), redis.call('zrange', 'z', 0, -1, 'withscores')}
        return {type(redis.call('get', 'none')), type(redis.call('blpop', 'none', 0)), redis.call('mget', 'a', 'none', 'a')}
        return redis.call('info', 'cluster')
        return redis.pcall('incr', 'h').err"#;
    check_scripts(calls);
    check_scripts(&calls.replace("\n        ", "\nredis.setresp(3) "));
}

#[test]
fn calls_are_checked() {
    check_scripts(
        r"
        return redis.call()
        return redis.call('nosuch')
        return redis.call('get')
        return redis.call('get', {})
        return redis.call('multi')
        return redis.call('eval', 'return 1', 0)
        return redis.call('config', 'nosuch')
        return redis.pcall('get', 'a', 'b')
        redis.call('rpush', 'l', 1, 0.1, 1e15, 1e17, 2^53, -1e-7, 1e100) return redis.call('lrange', 'l', 0, -1)
        redis.call('select', 1) return redis.call('set', 'in-one', 1)
        return redis.call('exists', 'in-one')
        local t = {} for i = 1, 7900 do t[i] = 'k' .. i end return redis.call('sadd', 'big', unpack(t))
        return {redis.sha1hex(''), redis.sha1hex(12), redis.replicate_commands(), redis.breakpoint(), redis.debug(1)}
        return redis.sha1hex()
        return redis.setresp(4)
        return redis.setresp()
        return redis.set_repl(redis.REPL_ALL)
        return redis.set_repl(8)
        return redis.set_repl()
        return {redis.LOG_DEBUG, redis.LOG_WARNING, redis.REPL_NONE, redis.REPL_AOF, redis.REPL_SLAVE, redis.REPL_REPLICA}
        return redis.log(redis.LOG_NOTICE, 'a', 1)
        return redis.log(1)
        return redis.log('x', 'y')
        return redis.log(9, 'y')
        return redis.acl_check_cmd('get', 'a')
        return redis.acl_check_cmd('nosuch')
        ",
    );
}

#[test]
fn errors_are_reported_and_caught() {
    check_scripts(
        r"
        this is not Lua
        error('plain')
        error({err='MINE own'})
        error({})
        error()
        error(12)
        local t return t.x
        local function f() return 1 + f() end return f()
        return {pcall(redis.call, 'nosuch')}
        return {pcall(function() return redis.call('incr') end)}
        return {pcall(error, 'x')}
        return {pcall(function() error('x') end)}
        return {pcall(function(...) return ... end, 1, 2)}
        return {pcall(function() return cjson.decode('{') end)}
        return select(2, pcall(error, {code=7})).code
        return {xpcall(function() redis.call('nosuch') end, function(e) return e.err end)}
        return {xpcall(function() bit.band('x') end, function(e) return e end)}
        return {coroutine.resume(coroutine.create(function(a) coroutine.yield(redis.call('echo', a)) end), 'hi')}
        return {coroutine.resume(coroutine.create(function() redis.call('nosuch') end))}
        local n = coroutine.wrap(function() for i = 1, 3 do coroutine.yield(i) end end) return {n(), n()}
        local t = {unpack(nil)}
        local t = {unpack({}, 1, 10000)}
        local t = {unpack({}, -2^31, 2^31 - 1)}
        local at = string.find('a', '[')
        ",
    );
}

#[test]
fn the_sandbox_is_closed_and_read_only() {
    check_scripts(
        r"
        x = 1
        redis = 1
        KEYS = {}
        _G.x = 1
        redis.call = nil
        string.rep = nil
        cjson.encode = nil
        getmetatable('').__index = nil
        getmetatable('').__index.len = nil
        return (pcall(rawset, _G, 'x', 1))
        return (pcall(setmetatable, _G, {}))
        return (pcall(table.insert, math, 1))
        return undefined
        return io
        return require
        return dofile
        return loadfile
        return print
        return debug
        return getfenv
        return setfenv
        return newproxy
        return module
        return {type(redis), type(_G), rawget(_G, 'redis') == redis, redis.nosuch == nil, ('ab'):upper(), _VERSION}
        local n = 0 for _ in pairs(bit) do n = n + 1 end return n
        return loadstring('return KEYS[1]')()
        return {loadstring('x = = 1')}
        return pcall(loadstring('x = 1')) == false
        return loadstring(string.dump(function() return 1 end)) == nil
        local parts, i = {'return ', '7'}, 0 return load(function() i = i + 1 return parts[i] end)()
        local t = {3, 1} table.insert(t, 2) table.insert(t, 1, 9) table.sort(t) return {t, unpack(t, 2, 3)}
        return {('a.b'):find('.', 1, true), ('k=v'):match('(.)=(.)'), ('aa'):gsub('a', 'b', 1), math.floor(2.5)}
        ",
    );
}

#[test]
fn eval_and_script_check_their_arguments() {
    check_commands(
        r##"
        EVAL "return 1" x
        EVAL "return 1" -1
        EVAL "return 1" 2 a
        EVALSHA short x
        EVALSHA e0e1f9fabfc9d4800c877a703b823ac0578ff8db 0
        SCRIPT LOAD "return 1"
        EVALSHA E0E1F9FABFC9D4800C877A703B823AC0578FF8DB 0
        EVALSHA_RO e0e1f9fabfc9d4800c877a703b823ac0578ff8db 0
        SCRIPT EXISTS e0e1f9fabfc9d4800c877a703b823ac0578ff8db other
        SCRIPT FLUSH what
        SCRIPT FLUSH ASYNC
        SCRIPT EXISTS e0e1f9fabfc9d4800c877a703b823ac0578ff8db
        SCRIPT LOAD "return +"
        SCRIPT KILL
        SCRIPT DEBUG NO
        SCRIPT DEBUG what
        EVAL "\n\nerror('third')" 0
        EVAL_RO "return redis.call('get', 'a')" 0
        EVAL_RO "return redis.call('set', 'a', 1)" 0
        EVAL_RO "return redis.call('publish', 'a', 1)" 0
        EVAL "#!lua" 0
        EVAL "#!js\nreturn 1" 0
        EVAL "#!lua what\nreturn 1" 0
        EVAL "#!lua flags=no-writes,what\nreturn 1" 0
        EVAL "#!lua flags=\nerror('second')" 0
        EVAL "#!lua flags=no-writes,allow-stale,no-cluster\nreturn redis.call('del', 'a')" 0
        EVAL_RO "#!lua\nreturn 1" 0
        EVAL_RO "#!lua flags=no-writes\nreturn 1" 0
        MULTI
        EVAL "return redis.call('incr', 'n')" 0
        EVAL "return redis.call('nosuch')" 0
        EXEC
        "##,
    );
}

#[test]
fn a_script_is_held_to_the_state_of_the_node_and_to_its_user() {
    check_commands(
        r##"
        CONFIG SET min-replicas-to-write 1
        EVAL "return redis.call('get', 'a')" 0
        EVAL "return redis.call('set', 'a', 1)" 0
        EVAL "#!lua\nreturn 1" 0
        EVAL "#!lua flags=no-writes\nreturn 1" 0
        CONFIG SET min-replicas-to-write 0
        SET old 1
        CONFIG SET maxmemory 1
        EVAL "return redis.call('set', 'a', 1)" 0
        EVAL "redis.call('del', 'old') return redis.call('set', 'a', 1)" 0
        EVAL "#!lua\nreturn 1" 0
        EVAL "#!lua flags=allow-oom\nreturn redis.call('set', 'a', 1)" 0
        EVAL "#!lua flags=no-writes\nreturn 1" 0
        CONFIG SET maxmemory 0
        ACL SETUSER u on nopass +@all -del ~a %R~r
        AUTH u any
        EVAL "return 1" 1 r
        EVAL_RO "return 1" 1 r
        EVAL "return redis.call('del', 'a')" 0
        EVAL "return redis.call('set', 'r', 1)" 0
        EVAL "return redis.pcall('publish', 'c', 1)" 0
        EVAL "return {redis.acl_check_cmd('get', 'r'), redis.acl_check_cmd('get', 'x')}" 0
        "##,
    );
}
