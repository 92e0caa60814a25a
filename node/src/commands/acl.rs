//! ACL.

use std::path::PathBuf;

use crate::acl::{CATEGORIES, Category, DEFAULT_USER, Dialect, Selector, User};
use crate::clock::unix_ms;
use crate::engine::flag::{ADMIN, ANY_TIME, Flags, NO_SCRIPT};
use crate::engine::{Args, Command, Context, Error, KeySpec, Outcome, args};
use crate::reply::Reply;
use crate::token::random_hex;

const ANYONE: Flags = NO_SCRIPT | ANY_TIME;
const USERS: &str = "this node's users; see the store's spec.auth";
const ADMINS: Flags = ANYONE | ADMIN;

pub const COMMANDS: &[Command] = &[
    Command::container("acl"),
    Command::new("acl|setuser", -3, ADMINS, KeySpec::None, set_user),
    Command::new("acl|deluser", -3, ADMINS, KeySpec::None, delete_users),
    Command::new("acl|getuser", 3, ADMINS, KeySpec::None, get_user),
    Command::new("acl|list", 2, ADMINS, KeySpec::None, list),
    Command::new("acl|users", 2, ADMINS, KeySpec::None, users),
    Command::new("acl|load", 2, ADMINS, KeySpec::None, load),
    Command::new("acl|save", 2, ADMINS, KeySpec::None, save),
    Command::new("acl|log", -2, ADMINS, KeySpec::None, log),
    Command::new("acl|dryrun", -4, ADMINS, KeySpec::None, dry_run),
    Command::new("acl|whoami", 2, ANYONE, KeySpec::None, who_am_i),
    Command::new("acl|cat", -2, ANYONE, KeySpec::None, categories),
    Command::new("acl|genpass", -2, ANYONE, KeySpec::None, generate_password),
    Command::new("acl|help", 2, ANY_TIME, KeySpec::None, help),
];

fn dialect<'a>(cx: &Context<'a>) -> Dialect<'a> {
    Dialect::new(cx.node.commands.signatures(), cx.config)
}

/// The one argument that a subcommand may have.
fn option<'a>(args: Args<'a>) -> Result<Option<&'a [u8]>, Error> {
    if args.len() > 3 { Err(Error::subcommand_syntax(args)) } else { Ok(args.get(2).copied()) }
}

fn close_outlawed(cx: &mut Context<'_>) {
    cx.node.outlawed_clients().iter().for_each(|client| cx.session.close(client));
}

fn set_user(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.check_unmanaged(USERS)?;
    let name = User::check_name(args[2]).map_err(Error::new)?;
    cx.node.acl.set_user(name, &args[3..], dialect(cx)).map_err(Error::new)?;
    close_outlawed(cx);
    cx.reply.ok();
    Ok(())
}

fn delete_users(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.check_unmanaged(USERS)?;
    if args[2..].contains(&DEFAULT_USER.as_bytes()) {
        return Err(Error::fixed("ERR The 'default' user cannot be removed"));
    }
    let removed = args[2..].iter().filter(|name| cx.node.acl.remove_user(name, dialect(cx))).count();
    close_outlawed(cx);
    cx.reply.count(removed);
    Ok(())
}

fn get_user(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let reply = &mut *cx.reply;
    let Some(user) = cx.node.acl.user(args[2]) else {
        reply.null();
        return Ok(());
    };
    let rules = user.rules();
    reply.map(6);
    reply.bulk("flags");
    reply.set(rules.flags().len());
    rules.flags().iter().for_each(|flag| reply.bulk(flag));
    reply.bulk("passwords");
    reply.bulks(rules.password_hashes());
    selector_fields(reply, rules.root());
    reply.bulk("selectors");
    reply.array(rules.selectors().len());
    for selector in rules.selectors() {
        reply.map(3);
        selector_fields(reply, selector);
    }
    Ok(())
}

fn selector_fields(reply: &mut Reply, selector: &Selector) {
    let rules = [selector.command_rules(), selector.key_rules(), selector.channel_rules()];
    for (name, rules) in ["commands", "keys", "channels"].into_iter().zip(rules) {
        reply.bulk(name);
        reply.bulk(rules.join(&b' '));
    }
}

fn list(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.bulks(cx.node.acl.users().iter().map(|user| user.describe()));
    Ok(())
}

fn users(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.bulks(cx.node.acl.users().iter().map(|user| &user.name));
    Ok(())
}

fn file(cx: &Context<'_>) -> Result<PathBuf, Error> {
    cx.config.in_dir(&cx.config.aclfile).ok_or(Error::fixed(
        "ERR This Redis instance is not configured to use an ACL file. You may want to specify users via the ACL \
         SETUSER command and then issue a CONFIG REWRITE (assuming you have a Redis configuration file set) in \
         order to store users in the Redis configuration.",
    ))
}

fn load(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.check_unmanaged(USERS)?;
    file(cx)?;
    let unchanged = |cause| Error::new(format_args!("{cause}. The users stay as they were"));
    cx.node.acl.load(cx.config, dialect(cx)).map_err(unchanged)?;
    close_outlawed(cx);
    cx.reply.ok();
    Ok(())
}

fn save(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    let failed = |error| Error::new(format_args!("There was an error trying to save the ACLs: {error}"));
    cx.node.acl.save(&file(cx)?).map_err(failed)?;
    cx.reply.ok();
    Ok(())
}

fn log(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let count = match option(args)? {
        None => 10,
        Some(word) if args::is(word, "reset") => {
            cx.node.acl.log.clear();
            cx.reply.ok();
            return Ok(());
        }
        Some(count) => args::integer(count)?.try_into().unwrap_or(0),
    };
    let (entries, reply) = (cx.node.acl.log.latest(count), &mut *cx.reply);
    reply.array(entries.len());
    for entry in entries {
        let incident = entry.incident;
        reply.map(10);
        reply.bulk("count");
        reply.count(entry.count);
        for text in ["reason", incident.reason.name(), "context", incident.place.name()] {
            reply.bulk(text);
        }
        for (name, text) in [("object", incident.object), ("username", incident.user)] {
            reply.bulk(name);
            reply.bulk(text);
        }
        reply.bulk("age-seconds");
        reply.double(unix_ms().saturating_sub(entry.last_ms) as f64 / 1000.0);
        reply.bulk("client-info");
        reply.bulk(entry.client);
        let names = ["entry-id", "timestamp-created", "timestamp-last-updated"];
        for (name, number) in names.into_iter().zip([entry.id, entry.first_ms, entry.last_ms]) {
            reply.bulk(name);
            reply.integer(number as i64);
        }
    }
    Ok(())
}

fn dry_run(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let not_found =
        |kind, name| Error::new(format_args!("{kind} '{}' not found", String::from_utf8_lossy(name)));
    let user = cx.node.acl.user(args[2]).ok_or_else(|| not_found("User", args[2]))?;
    let request = &args[3..];
    let command = cx.node.client_commands.row_of(request).map_err(|_| not_found("Command", request[0]))?;
    command.check_arity(request.len())?;
    match user.rules().check(command, request) {
        Ok(()) => cx.reply.ok(),
        Err(denial) => cx.reply.bulk(denial.explain(&user, command, request)),
    }
    Ok(())
}

fn who_am_i(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.bulk_or_null(cx.session.user.as_ref().map(|user| &user.name));
    Ok(())
}

fn categories(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let Some(name) = option(args)? else {
        cx.reply.bulks(CATEGORIES.iter().map(|category| category.name));
        return Ok(());
    };
    let unknown = || Error::new(format_args!("Unknown category '{:.128}'", String::from_utf8_lossy(name)));
    let category = Category::find(name).ok_or_else(unknown)?;
    let rows = cx.node.commands.rows().iter().filter(|row| (category.holds)(row));
    cx.reply.bulks(rows.map(|row| row.name).collect::<Vec<_>>());
    Ok(())
}

fn generate_password(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let bits = option(args)?.map_or(Ok(256), args::integer)?;
    if !(1..=4096).contains(&bits) {
        return Err(Error::fixed(
            "ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up \
             to 4096",
        ));
    }
    cx.reply.bulk(random_hex((bits as usize).div_ceil(4)));
    Ok(())
}

fn help(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.lines(&[
        "ACL <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
        "CAT [<category>]",
        "    The categories, or the commands of one.",
        "DELUSER <username> [<username> ...]",
        "    Remove users and close their connections.",
        "DRYRUN <username> <command> [<arg> ...]",
        "    Whether the user may run the command.",
        "GENPASS [<bits>]",
        "    A random password, of 256 bits unless told otherwise.",
        "GETUSER <username>",
        "    The rules of one user.",
        "LIST",
        "    The rules of all users, as the ACL file holds them.",
        "LOAD",
        "    Replace the users by those of the ACL file.",
        "LOG [<count> | RESET]",
        "    Show the latest refusals, or forget them.",
        "SAVE",
        "    Write the users to the ACL file.",
        "SETUSER <username> [<rule> ...]",
        "    Create or change a user.",
        "USERS",
        "    The names of all users.",
        "WHOAMI",
        "    The user of this connection.",
        "HELP",
        "    This text.",
    ]);
    Ok(())
}
