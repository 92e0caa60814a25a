//! CONFIG.

use std::collections::BTreeMap;

use crate::acl::Dialect;
use crate::authority::control::Managed;
use crate::config::{Config, SetError};
use crate::engine::flag::{ADMIN, ANY_TIME, EXCLUSIVE, Flags, NO_SCRIPT};
use crate::engine::{Args, Command, Context, Error, KeySpec, Outcome};
use crate::{glob, logging};

const CONFIG: Flags = ADMIN | NO_SCRIPT | ANY_TIME;

pub const COMMANDS: &[Command] = &[
    Command::container("config"),
    Command::new("config|get", -3, CONFIG, KeySpec::None, get),
    Command::new("config|set", -4, CONFIG | EXCLUSIVE, KeySpec::None, set),
    Command::new("config|rewrite", 2, CONFIG, KeySpec::None, rewrite),
    Command::new("config|resetstat", 2, CONFIG, KeySpec::None, resetstat),
    Command::new("config|help", 2, ANY_TIME, KeySpec::None, help),
];

fn get(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    // The live settings: an earlier step of this transaction may have changed them.
    let config = cx.node.config.load();
    let mut found = BTreeMap::new();
    for &pattern in &args[2..] {
        for (name, value) in config.get(pattern) {
            // A plain name comes back as the client spelled it, which is how the client looks for it.
            let spelling = if glob::has_wildcards(pattern) { name.as_bytes() } else { pattern };
            found.entry(name).or_insert((spelling, value));
        }
    }
    cx.reply.map(found.len());
    for (name, value) in found.into_values() {
        cx.reply.bulk(name);
        cx.reply.bulk(value);
    }
    Ok(())
}

fn set(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (pairs, []) = args[2..].as_chunks() else { return Err(Error::SYNTAX) };
    let may_set_protected = cx.session.client.is_among(cx.config.enable_protected_configs);
    if let Some([name, _]) = pairs.iter().find(|[name, _]| !may_set_protected && Config::is_protected(name)) {
        return Err(Error::new(SetError::refused(name, "can't set protected config")));
    }
    let is_pinned = |name| Managed::of(cx.node).is_some_and(|managed| managed.is_pinned(name));
    if let Some([name, _]) = pairs.iter().find(|[name, _]| is_pinned(name)) {
        return Err(Error::new(SetError::refused(name, "the operator sets it, from the store's spec")));
    }
    let change = |old: &Config| {
        let mut new = old.with(pairs.iter().map(|[name, value]| (name, value)))?;
        if new.dir != old.dir {
            new.dir = old.dir.join(&new.dir);
            new.resolve_dir().map_err(|error| SetError::refused(b"dir", error))?;
        }
        if (&new.dir, &new.logfile) != (&old.dir, &old.logfile) {
            logging::check(&new).map_err(|error| SetError::refused(b"logfile", error))?;
        }
        // Last, since it cannot be taken back.
        let moved: &[u8] = if new.port == old.port { b"bind" } else { b"port" };
        cx.node.listeners.follow(old, &new).map_err(|error| SetError::refused(moved, error))?;
        Ok::<_, SetError>(new)
    };
    cx.node.reconfigure(change).map_err(Error::new)?;
    cx.reply.ok();
    Ok(())
}

fn rewrite(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    let mut config = Config::clone(&cx.node.config.load());
    let users = cx.node.acl.directives(&config, Dialect::new(cx.node.commands.signatures(), &config));
    config.users = users.map_err(|cause| Error::new(format_args!("Rewriting config file: {cause}")))?;
    config.rewrite().map_err(Error::new)?;
    tracing::info!("Rewrote the configuration file");
    cx.reply.ok();
    Ok(())
}

fn resetstat(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.node.reset_stats();
    cx.reply.ok();
    Ok(())
}

fn help(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.lines(&[
        "CONFIG <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
        "GET <pattern> [<pattern> ...]",
        "    The directives that match a glob pattern, and their values.",
        "SET <directive> <value> [<directive> <value> ...]",
        "    Change all of these directives, or none.",
        "RESETSTAT",
        "    Set the counters of INFO to zero.",
        "REWRITE",
        "    Save the present settings in the configuration file.",
        "HELP",
        "    This text.",
    ]);
    Ok(())
}
