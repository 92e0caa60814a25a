//! FCALL and FUNCTION.

use super::{invocation, is_flush_mode};
use crate::engine::{Args, Context, Error, Origin, Outcome, ScriptKind, args};
use crate::number::parse_i64;
use crate::reply::Reply;
use crate::scripting::{Functions, Libraries, Library, LoadLimits, OnClash};
use crate::{glob, rdb};

const ENGINE: &str = "LUA";

pub fn call(cx: &mut Context<'_>, args: Args<'_>, is_read_only: bool) -> Outcome {
    let key_count = parse_i64(args[2]).ok_or(Error::fixed("ERR Bad number of keys provided"));
    cx.node.part::<Functions>().get().call(
        cx,
        args[1],
        key_count.and_then(|count| invocation(args, count, is_read_only)),
    )
}

fn present(cx: &Context<'_>) -> Libraries {
    Libraries::clone(&cx.node.part::<Functions>().get())
}

fn limits(cx: &Context<'_>) -> LoadLimits {
    if cx.session.origin == Origin::Log { LoadLimits::NONE } else { LoadLimits::for_clients(cx.config) }
}

fn install(cx: &mut Context<'_>, libraries: Libraries) {
    cx.node.part::<Functions>().set(libraries);
    cx.changed_data();
}

pub fn load(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (options, source) = (&args[2..args.len() - 1], args[args.len() - 1]);
    if let Some(option) = options.iter().find(|option| !args::is(option, "replace")) {
        return Err(Error::new(format_args!("Unknown option given: {}", String::from_utf8_lossy(option))));
    }
    let on_clash = if options.is_empty() { OnClash::Refuse } else { OnClash::Replace };
    cx.reply.bulk(Libraries::name_in(source)?);
    install(cx, present(cx).with(&[source], on_clash, limits(cx))?);
    Ok(())
}

pub fn restore(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (before, on_clash) =
        match args.get(3).map_or("append".into(), |policy| args::keyword(policy)).as_str() {
            _ if args.len() > 4 => return Err(Error::subcommand_syntax(args)),
            "append" => (present(cx), OnClash::Refuse),
            "replace" => (present(cx), OnClash::Replace),
            "flush" => (Libraries::default(), OnClash::Refuse),
            _ => {
                return Err(Error::fixed(
                    "ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.",
                ));
            }
        };
    let sources = rdb::restore_functions(args[2]).map_err(Error::new)?;
    // Unlike FUNCTION LOAD, Redis names the library without quotes here.
    let unquoted = |error: Error| match error.as_str().starts_with("ERR Library '") {
        true => Error::coded(error.as_str().replace('\'', "")),
        false => error,
    };
    install(cx, before.with(&sources, on_clash, limits(cx)).map_err(unquoted)?);
    cx.reply.ok();
    Ok(())
}

pub fn delete(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let mut libraries = present(cx);
    if !libraries.remove(&String::from_utf8_lossy(args[2])) {
        return Err(Error::fixed("ERR Library not found"));
    }
    install(cx, libraries);
    cx.reply.ok();
    Ok(())
}

pub fn flush(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    match args[2..] {
        [] => {}
        [mode] if is_flush_mode(mode) => {}
        [_] => return Err(Error::fixed("ERR FUNCTION FLUSH only supports SYNC|ASYNC option")),
        _ => return Err(Error::subcommand_syntax(args)),
    }
    install(cx, Libraries::default());
    cx.reply.ok();
    Ok(())
}

pub fn list(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (mut with_code, mut pattern, mut words) = (false, None, args[2..].iter());
    while let Some(word) = words.next() {
        match args::keyword(word).as_str() {
            "withcode" if !with_code => with_code = true,
            "libraryname" if pattern.is_none() => {
                pattern = Some(words.next().ok_or(Error::fixed("ERR library name argument was not given"))?);
            }
            _ => return Err(Error::new(format_args!("Unknown argument {}", String::from_utf8_lossy(word)))),
        }
    }
    let libraries = cx.node.part::<Functions>().get();
    let is_wanted = |library: &&Library| {
        pattern.is_none_or(|pattern| glob::matches_nocase(pattern, library.name.as_bytes()))
    };
    cx.reply.array(libraries.all().filter(is_wanted).count());
    libraries.all().filter(is_wanted).for_each(|library| describe(cx.reply, library, with_code));
    Ok(())
}

fn describe(reply: &mut Reply, library: &Library, with_code: bool) {
    reply.map(3 + usize::from(with_code));
    ["library_name", &library.name, "engine", ENGINE, "functions"].iter().for_each(|word| reply.bulk(word));
    reply.array(library.functions.len());
    for function in library.functions.values() {
        reply.map(3);
        ["name", &function.name, "description"].iter().for_each(|word| reply.bulk(word));
        reply.bulk_or_null(function.description.as_ref());
        reply.bulk("flags");
        let flags = function.flags.names();
        reply.set(flags.len());
        flags.iter().for_each(|flag| reply.simple(flag));
    }
    if with_code {
        reply.bulk("library_code");
        reply.bulk(&library.source);
    }
}

pub fn dump(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.bulk(rdb::dump_functions(
        cx.node.part::<Functions>().get().all().map(|library| library.source.as_slice()),
    ));
    Ok(())
}

pub fn stats(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    let (libraries, reply) = (cx.node.part::<Functions>().get(), &mut *cx.reply);
    reply.map(2);
    reply.bulk("running_script");
    match cx.node.slow_script.slow_run() {
        Some(run) if run.kind == ScriptKind::Function => {
            reply.map(3);
            ["name", &run.name, "command"].iter().for_each(|word| reply.bulk(word));
            reply.bulks(&run.request);
            reply.bulk("duration_ms");
            reply.integer(run.started.elapsed().as_millis() as i64);
        }
        _ => {
            cx.node.slow_script.busy_error().map_or(Ok(()), Err)?;
            reply.null();
        }
    }
    reply.bulk("engines");
    reply.map(1);
    reply.bulk(ENGINE);
    reply.map(2);
    reply.bulk("libraries_count");
    reply.count(libraries.all().len());
    reply.bulk("functions_count");
    reply.count(libraries.function_count());
    Ok(())
}

pub fn help(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.lines(&[
        "FUNCTION <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
        "LOAD [REPLACE] <code>",
        "    Add a library.",
        "DELETE <library>",
        "    Remove a library.",
        "LIST [LIBRARYNAME <pattern>] [WITHCODE]",
        "    The libraries and their functions.",
        "STATS",
        "    The function that is running, and how many there are.",
        "KILL",
        "    Stop the running function, unless it has written.",
        "FLUSH [ASYNC|SYNC]",
        "    Remove all libraries.",
        "DUMP",
        "    All libraries, as a payload for FUNCTION RESTORE.",
        "RESTORE <payload> [FLUSH|APPEND|REPLACE]",
        "    Add the libraries of a payload.",
        "HELP",
        "    This text.",
    ]);
    Ok(())
}
