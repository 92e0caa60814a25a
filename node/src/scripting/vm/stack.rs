//! Entering a script and `redis.call`, straight on Lua's stack.
//!
//! Under a memory limit mlua guards each new string and table with a protected call of its own, which takes
//! a third of a short script's time. Here one guards them all. A Lua error then jumps over these frames, so
//! nothing that needs dropping lives while Lua allocates.
#![allow(unsafe_code)]

use std::borrow::Cow;
use std::ffi::{CStr, c_int};

use mlua::ffi::{self, lua_State};
use mlua::{FromLuaMulti, Function, Lua, RegistryKey};
use smallvec::SmallVec;

use crate::engine::{Args, Error};
use crate::number::{format_f64, parse_i64};
use crate::scripting::host;

/// `entry(code, keys, arguments)`, which has two results.
pub fn enter<R: FromLuaMulti>(
    lua: &Lua,
    (entry, code): (&Function, &RegistryKey),
    lists: [Args<'_>; 2],
) -> mlua::Result<R> {
    // SAFETY: a protected call has room for twenty values, and the closure holds only slices.
    unsafe {
        lua.exec_raw((entry, code), |state| {
            for words in lists {
                ffi::lua_createtable(state, words.len() as c_int, 0);
                for (index, word) in (1..).zip(words) {
                    push_string(state, word);
                    ffi::lua_rawseti(state, -2, index);
                }
            }
            ffi::lua_call(state, 3, 2);
        })
    }
}

/// `redis.call` if it `RAISES` an error reply, else `redis.pcall`.
pub fn call_function<const RAISES: bool>(lua: &Lua) -> mlua::Result<Function> {
    // SAFETY: `call` keeps to the rules for a C function.
    unsafe { lua.create_c_function(call::<RAISES>) }
}

unsafe extern "C-unwind" fn call<const RAISES: bool>(state: *mut lua_State) -> c_int {
    // SAFETY: Lua passes its own state. The words stay on the stack, and are dropped before anything is pushed.
    // The host leaves the reply alone until its next call, and pushing runs no script's code.
    unsafe {
        let (reply, resp3) = host::with(|host| {
            let words = read_words(state);
            let args: Result<SmallVec<[&[u8]; 8]>, _> =
                words.as_ref().map(|it| it.iter().map(|it| &**it).collect());
            (std::ptr::from_ref(host.call(args.as_deref().map_err(|&error| error.clone()))), host.is_resp3())
        });
        let mut reply = &*reply;
        // A script cannot catch its own kill.
        let is_fatal = reply.starts_with(b"-") && (RAISES || host::checkpoint().is_err());
        push_reply(state, &mut reply, resp3);
        if is_fatal { ffi::lua_error(state) } else { 1 }
    }
}

/// The arguments of the running C function. It allocates nothing in Lua.
unsafe fn read_words<'a>(state: *mut lua_State) -> Result<SmallVec<[Cow<'a, [u8]>; 8]>, Error> {
    // SAFETY: each index is on the stack, and only a string is read as one.
    let word = |index| unsafe {
        match ffi::lua_type(state, index) {
            ffi::LUA_TSTRING => {
                let mut len = 0;
                let start = ffi::lua_tolstring(state, index, &raw mut len);
                Ok(Cow::Borrowed(std::slice::from_raw_parts(start.cast(), len)))
            }
            ffi::LUA_TNUMBER => {
                let mut text = Vec::new();
                format_f64(ffi::lua_tonumber(state, index), &mut text);
                Ok(Cow::Owned(text))
            }
            _ => Err(super::api::NOT_A_WORD),
        }
    };
    // SAFETY: the caller passes a live state.
    match unsafe { ffi::lua_gettop(state) } {
        0 => Err(super::api::NO_WORDS),
        count => (1..=count).map(word).collect(),
    }
}

unsafe fn push_string(state: *mut lua_State, bytes: &[u8]) {
    // SAFETY: the caller has made room, and Lua copies the bytes.
    unsafe { ffi::lua_pushlstring(state, bytes.as_ptr().cast(), bytes.len()) };
}

/// The marker and the rest of the line that `reply` starts with, which it takes off.
fn take_line<'a>(reply: &mut &'a [u8]) -> (u8, &'a [u8]) {
    let end = memchr::memchr(b'\r', reply).expect("a reply is RESP");
    let line = (reply[0], &reply[1..end]);
    *reply = &reply[end + 2..];
    line
}

/// Pushes the value that `reply` starts with, and takes that off. A type that Lua lacks is a table with one field.
unsafe fn push_reply(state: *mut lua_State, reply: &mut &[u8], resp3: bool) {
    let (marker, line) = take_line(reply);
    let number = parse_i64(line).unwrap_or(0);
    let mut take_body = || reply.split_off(..number as usize + 2).map_or(&[][..], |it| &it[..it.len() - 2]);
    // SAFETY: each arm leaves one value more on the stack, and needs room for four.
    unsafe {
        ffi::luaL_checkstack(state, 4, c"the reply nests too deep".as_ptr());
        let set_field = |name: &CStr| ffi::lua_setfield(state, -2, name.as_ptr());
        let wrap_in = |name: &CStr| {
            ffi::lua_createtable(state, 0, 1);
            ffi::lua_insert(state, -2);
            set_field(name);
        };
        match marker {
            b'$' if number >= 0 => push_string(state, take_body()),
            b':' => ffi::lua_pushnumber(state, number as f64),
            b'#' => ffi::lua_pushboolean(state, (line == b"t").into()),
            b'*' | b'>' if number >= 0 => {
                ffi::lua_createtable(state, number as c_int, 0);
                for index in 1..=number {
                    push_reply(state, reply, resp3);
                    ffi::lua_rawseti(state, -2, index as _);
                }
            }
            b'+' | b'-' | b'(' => {
                push_string(state, line);
                wrap_in(match marker {
                    b'+' => c"ok",
                    b'-' => c"err",
                    _ => c"big_number",
                });
            }
            b',' => {
                let double = str::from_utf8(line).ok().and_then(|text| text.parse().ok());
                ffi::lua_pushnumber(state, double.unwrap_or(f64::NAN));
                wrap_in(c"double");
            }
            b'~' | b'%' => {
                ffi::lua_createtable(state, 0, number as c_int);
                for _ in 0..number {
                    push_reply(state, reply, resp3);
                    if marker == b'%' {
                        push_reply(state, reply, resp3)
                    } else {
                        ffi::lua_pushboolean(state, 1)
                    }
                    ffi::lua_rawset(state, -3);
                }
                wrap_in(if marker == b'%' { c"map" } else { c"set" });
            }
            b'=' => {
                let (format, text) = take_body().split_at("txt:".len());
                push_string(state, text);
                wrap_in(c"string");
                push_string(state, &format[..3]);
                set_field(c"format");
                wrap_in(c"verbatim_string");
            }
            _ if resp3 => ffi::lua_pushnil(state),
            _ => ffi::lua_pushboolean(state, 0),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::Vm;
    use super::*;
    use crate::engine::ScriptKind;
    use crate::reply::Reply;

    /// Answers each call with `reply`.
    struct Recorder {
        reply: Vec<u8>,
        memory_limit: usize,
        asked: Vec<Vec<u8>>,
    }

    impl host::Host for Recorder {
        fn checkpoint(&mut self) -> Result<(), Error> {
            Ok(())
        }

        fn memory_limit(&self) -> usize {
            self.memory_limit
        }

        fn call(&mut self, args: Result<Args<'_>, Error>) -> &[u8] {
            self.asked = args.unwrap().iter().map(|word| word.to_vec()).collect();
            &self.reply
        }
    }

    fn word() -> impl Strategy<Value = Vec<u8>> {
        prop::collection::vec(any::<u8>(), 0..40)
    }

    fn written(write: impl FnOnce(&mut Reply)) -> Vec<u8> {
        let mut reply = Reply::default();
        write(&mut reply);
        reply.bytes().to_vec()
    }

    fn reply() -> impl Strategy<Value = Vec<u8>> {
        let leaf = prop_oneof![
            word().prop_map(|word| written(|reply| reply.bulk(word))),
            any::<i32>().prop_map(|number| written(|reply| reply.integer(number.into()))),
            "[a-z ]{0,9}".prop_map(|text| written(|reply| reply.simple(&text))),
            Just(written(Reply::null)),
        ];
        leaf.prop_recursive(30, 200, 6, |inner| {
            prop::collection::vec(inner, 0..6)
                .prop_map(|items| [written(|reply| reply.array(items.len())), items.concat()].concat())
        })
    }

    proptest! {
        #[test]
        fn words_and_replies_pass_unchanged_even_after_memory_ran_out_midway(
            words in prop::collection::vec(word(), 1..30),
            reply in reply(),
            room in 0..4000usize,
        ) {
            let vm = Vm::default();
            let code = vm.compile(ScriptKind::Script, b"return redis.call(KEYS[1], unpack(ARGV))", 0).unwrap();
            let args: Vec<&[u8]> = words.iter().map(Vec::as_slice).collect();
            for memory_limit in [vm.used_memory() + room, 1 << 30] {
                let mut host = Recorder { reply: reply.clone(), memory_limit, asked: Vec::new() };
                match vm.run(&mut host, (ScriptKind::Script, &code), args.split_at(1), false) {
                    Ok(result) => {
                        let result = result.unwrap();
                        prop_assert_eq!((result.bytes(), &host.asked), (&reply[..], &words));
                    }
                    Err(failure) => prop_assert!(failure.is_out_of_memory() && memory_limit < 1 << 30, "{}", failure.text),
                }
            }
        }
    }
}
