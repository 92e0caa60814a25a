//! AUTH, HELLO and RESET.

use super::client::client_name;
use crate::acl::DEFAULT_USER;
use crate::engine::{Args, Context, Error, Mode, Outcome, args};
use crate::number::parse_i64;
use crate::version::REDIS_VERSION;

pub fn auth(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    match args {
        [_, _] if cx.node.acl.default_user.rules().takes_any_password() => {
            return Err(Error::fixed(
                "ERR AUTH <password> called without any password configured for the default user. \
                 Are you sure your configuration is correct?",
            ));
        }
        [_, password] => cx.session.log_in(cx.node, args[0], DEFAULT_USER.as_bytes(), password)?,
        [_, user, password] => cx.session.log_in(cx.node, args[0], user, password)?,
        _ => return Err(Error::SYNTAX),
    }
    cx.reply.ok();
    Ok(())
}

pub fn hello(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let resp3 = match args.get(1).map(|version| parse_i64(version)) {
        None => cx.reply.is_resp3(),
        Some(Some(version @ (2 | 3))) => version == 3,
        Some(Some(_)) => return Err(Error::fixed("NOPROTO unsupported protocol version")),
        Some(None) => return Err(Error::fixed("ERR Protocol version is not an integer or out of range")),
    };
    let (mut options, mut login, mut name) = (args.get(2..).unwrap_or_default(), None, None);
    while let [option, rest @ ..] = options {
        options = match (args::keyword(option).as_str(), rest) {
            ("auth", [user, password, rest @ ..]) => {
                login = Some((user, password));
                rest
            }
            ("setname", [given, rest @ ..]) => {
                name = Some(client_name(given)?);
                rest
            }
            _ => {
                let option = String::from_utf8_lossy(option);
                return Err(Error::new(format_args!("Syntax error in HELLO option '{option}'")));
            }
        };
    }
    if let Some((user, password)) = login {
        cx.session.log_in(cx.node, args[0], user, password)?;
    }
    if !cx.session.authenticated {
        return Err(Error::fixed(
            "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO <proto> \
             AUTH <user> <pass> option can be used to authenticate the client and select the RESP protocol \
             version at the same time",
        ));
    }
    if let Some(name) = name {
        cx.session.client.profile.lock().name = name;
    }
    cx.reply.set_resp3(resp3);
    greet(cx);
    Ok(())
}

fn greet(cx: &mut Context<'_>) {
    let role = if cx.node.mode.is(Mode::REPLICA) { "replica" } else { "master" };
    let (protocol, reply) = (if cx.reply.is_resp3() { 3 } else { 2 }, &mut *cx.reply);
    reply.map(7);
    ["server", "redis", "version", REDIS_VERSION, "proto"].iter().for_each(|word| reply.bulk(word));
    reply.integer(protocol);
    reply.bulk("id");
    reply.integer(cx.session.client.id as i64);
    ["mode", "standalone", "role", role, "modules"].iter().for_each(|word| reply.bulk(word));
    reply.array(0);
}

pub fn reset(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.session.db = 0;
    cx.session.leave_modes();
    cx.session.log_out(cx.node);
    cx.session.client.profile.lock().name.clear();
    cx.reply.set_resp3(false);
    cx.reply.simple("RESET");
    Ok(())
}
