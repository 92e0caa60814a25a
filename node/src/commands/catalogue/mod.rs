//! COMMAND: the command table, as clients read it. It shows no command that `rename-command` has hidden.

mod keys;
#[cfg(test)]
mod manual;
mod summary;

use crate::acl::{self, Category};
use crate::engine::flag::{self, ANY_TIME, CONNECTION, Flags};
use crate::engine::{Args, Command, CommandTable, Context, Error, Handler, KeySpec, Outcome, args};
use crate::glob;
use crate::number::parse_i64;
use crate::reply::Reply;

const fn row(name: &'static str, arity: i32, handler: Handler) -> Command {
    Command::new(name, arity, CONNECTION | ANY_TIME, KeySpec::None, handler)
}

pub const COMMANDS: &[Command] = &[
    row("command", -1, info),
    row("command|info", -2, info),
    row("command|count", 2, count),
    row("command|docs", -2, docs),
    row("command|list", -2, list),
    row("command|getkeys", -3, |cx, args| get_keys(cx, &args[2..], false)),
    row("command|getkeysandflags", -3, |cx, args| get_keys(cx, &args[2..], true)),
    row("command|help", 2, help),
];

/// In Redis's words and order.
const FLAG_NAMES: &[(Flags, &str)] = &[
    (flag::WRITE, "write"),
    (flag::READ, "readonly"),
    (flag::GROWS, "denyoom"),
    (flag::ADMIN, "admin"),
    (flag::PUBSUB, "pubsub"),
    (flag::NO_SCRIPT, "noscript"),
    (flag::BLOCKING, "blocking"),
    (flag::WHILE_LOADING, "loading"),
    (flag::WHILE_STALE, "stale"),
    (flag::FAST, "fast"),
    (flag::NO_AUTH, "no_auth"),
    (flag::NO_MULTI, "no_multi"),
    (flag::WHILE_BUSY, "allow_busy"),
];

/// The commands that the arguments name, or all.
fn asked_for(table: &CommandTable, args: Args<'_>) -> Vec<Option<&'static Command>> {
    match args.get(2..).unwrap_or_default() {
        [] => table.under_own_names().map(Some).collect(),
        names => names.iter().map(|name| table.by_full_name(name)).collect(),
    }
}

fn info(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let rows = asked_for(&cx.node.client_commands, args);
    cx.reply.array(rows.len());
    for row in rows {
        match row {
            Some(row) => write_info(cx.reply, &cx.node.commands, row),
            None => cx.reply.null(),
        }
    }
    Ok(())
}

fn write_info(reply: &mut Reply, table: &CommandTable, command: &Command) {
    let mut flags: Vec<_> =
        FLAG_NAMES.iter().filter(|(flag, _)| command.is(*flag)).map(|(_, name)| *name).collect();
    flags.extend(keys::are_optional(command).then_some("no_mandatory_keys"));
    flags.extend(keys::are_movable(command).then_some("movablekeys"));
    let categories: Vec<_> = acl::categories(command).collect();
    let (parts, subcommands) = (keys::parts(command), table.subcommands(command));
    reply.array(10);
    reply.bulk(command.name);
    reply.integer(command.arity.into());
    keys::write_flags(reply, &flags);
    keys::fixed_range(&parts).into_iter().for_each(|number| reply.integer(number));
    reply.set(categories.len());
    categories.iter().for_each(|name| reply.simple(&format!("@{name}")));
    // Tips are for clients of a cluster.
    reply.set(0);
    reply.set(parts.len());
    parts.iter().for_each(|part| part.write(reply));
    if subcommands.is_empty() {
        reply.set(0)
    } else {
        reply.array(subcommands.len())
    }
    subcommands.iter().for_each(|subcommand| write_info(reply, table, subcommand));
}

fn count(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.count(cx.node.client_commands.under_own_names().count());
    Ok(())
}

fn docs(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let rows: Vec<_> = asked_for(&cx.node.client_commands, args).into_iter().flatten().collect();
    write_docs(cx.reply, &cx.node.commands, &rows);
    Ok(())
}

fn write_docs(reply: &mut Reply, table: &CommandTable, rows: &[&Command]) {
    reply.map(rows.len());
    for row in rows {
        let ((group, text), subcommands) = (summary::of(row).unwrap_or_default(), table.subcommands(row));
        reply.bulk(row.name);
        reply.map(2 + usize::from(!subcommands.is_empty()));
        ["summary", text, "group", group].iter().for_each(|word| reply.bulk(word));
        if !subcommands.is_empty() {
            reply.bulk("subcommands");
            write_docs(reply, table, &subcommands);
        }
    }
}

fn list(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let table = &cx.node.client_commands;
    let mut rows: Vec<_> =
        table.under_own_names().flat_map(|row| [vec![row], table.subcommands(row)].concat()).collect();
    match args[2..] {
        [] => {}
        [option, kind, value] if args::is(option, "filterby") => match args::keyword(kind).as_str() {
            "module" => rows.clear(),
            "aclcat" => {
                rows.retain(|row| Category::find(value).is_some_and(|category| (category.holds)(row)))
            }
            "pattern" => rows.retain(|row| glob::matches_nocase(value, row.name.as_bytes())),
            _ => return Err(Error::SYNTAX),
        },
        _ => return Err(Error::SYNTAX),
    }
    cx.reply.bulks(rows.iter().map(|row| row.name));
    Ok(())
}

fn get_keys(cx: &mut Context<'_>, request: Args<'_>, with_flags: bool) -> Outcome {
    let command =
        cx.node.client_commands.row_of(request).map_err(|_| Error::new("Invalid command specified"))?;
    if matches!(command.keys, KeySpec::None) {
        return Err(Error::new("The command has no key arguments"));
    }
    command
        .check_arity(request.len())
        .map_err(|_| Error::new("Invalid number of arguments specified for command"))?;
    let mut positions = command.keys.positions(request);
    if let KeySpec::Counted { count_at, destination } = command.keys
        && parse_i64(request[count_at]) != Some((positions.len() - usize::from(destination)) as i64)
    {
        positions.clear();
    }
    if positions.is_empty() && !keys::are_optional(command) {
        return Err(Error::new("Invalid arguments specified for command"));
    }
    cx.reply.array(positions.len());
    for position in positions {
        if with_flags {
            cx.reply.array(2);
        }
        cx.reply.bulk(request[position]);
        if with_flags {
            keys::write_flags(cx.reply, keys::flags(command, request, position));
        }
    }
    Ok(())
}

fn help(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.lines(&[
        "COMMAND <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
        "INFO [<name> ...]",
        "    The arity, flags, keys and ACL categories of these commands, or of all. COMMAND alone gives all.",
        "DOCS [<name> ...]",
        "    Their summaries and groups.",
        "COUNT",
        "    How many commands there are.",
        "LIST [FILTERBY (MODULE <name>|ACLCAT <category>|PATTERN <pattern>)]",
        "    The names of commands and subcommands.",
        "GETKEYS <command> [<arg> ...] | GETKEYSANDFLAGS <command> [<arg> ...]",
        "    The keys of a request, and what it does with each.",
        "HELP",
        "    This text.",
    ]);
    Ok(())
}
