//! SUBSCRIBE, PUBLISH and their kin.

use crate::client::Topic::{self, Channel, Pattern, ShardChannel};
use crate::engine::flag::{
    ANY_TIME, FAST, Flags, KEYS_OPTIONAL, MAY_REPLICATE, NO_SCRIPT, PUBSUB, WHILE_SUBSCRIBED,
};
use crate::engine::{Args, Command, Context, Error, Handler, KeySpec, Mode, Origin, Outcome};
use crate::glob;

const ASKS: Flags = PUBSUB | ANY_TIME;
const LISTENS: Flags = ASKS | NO_SCRIPT | WHILE_SUBSCRIBED;
const SENDS: Flags = ASKS | FAST | MAY_REPLICATE | KEYS_OPTIONAL;

const fn row(name: &'static str, arity: i32, flags: Flags, handler: Handler) -> Command {
    Command::new(name, arity, flags, KeySpec::None, handler)
}

pub const COMMANDS: &[Command] = &[
    row("subscribe", -2, LISTENS, |cx, args| subscribe(cx, args, Channel)),
    row("psubscribe", -2, LISTENS, |cx, args| subscribe(cx, args, Pattern)),
    row("ssubscribe", -2, LISTENS, |cx, args| subscribe(cx, args, ShardChannel)),
    row("unsubscribe", -1, LISTENS, |cx, args| unsubscribe(cx, args, Channel)),
    row("punsubscribe", -1, LISTENS, |cx, args| unsubscribe(cx, args, Pattern)),
    row("sunsubscribe", -1, LISTENS, |cx, args| unsubscribe(cx, args, ShardChannel)),
    row("publish", 3, SENDS, |cx, args| publish(cx, args, Channel)),
    row("spublish", 3, SENDS, |cx, args| publish(cx, args, ShardChannel)),
    Command::container("pubsub"),
    row("pubsub|channels", -2, ASKS, |cx, args| channels(cx, args, Channel)),
    row("pubsub|shardchannels", -2, ASKS, |cx, args| channels(cx, args, ShardChannel)),
    row("pubsub|numsub", -2, ASKS, |cx, args| numsub(cx, args, Channel)),
    row("pubsub|shardnumsub", -2, ASKS, |cx, args| numsub(cx, args, ShardChannel)),
    row("pubsub|numpat", 2, ASKS, numpat),
    row("pubsub|help", 2, ANY_TIME, help),
];

fn confirm(cx: &mut Context<'_>, topic: Topic, verb: &str, name: Option<&[u8]>) {
    let [channels, patterns, shard_channels] = cx.session.subscription_counts();
    cx.reply.push(3);
    cx.reply.bulk([topic.prefix(), verb].concat());
    cx.reply.bulk_or_null(name);
    cx.reply.count(if topic == ShardChannel { shard_channels } else { channels + patterns });
}

fn subscribe(cx: &mut Context<'_>, args: Args<'_>, topic: Topic) -> Outcome {
    if topic == ShardChannel && !cx.may_wait {
        return Err(Error::fixed("ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client"));
    }
    for name in &args[1..] {
        cx.subscribe(topic, name);
        confirm(cx, topic, "subscribe", Some(name));
    }
    Ok(())
}

fn unsubscribe(cx: &mut Context<'_>, args: Args<'_>, topic: Topic) -> Outcome {
    let names = match &args[1..] {
        [] => cx.session.subscriptions.as_ref().map(|own| own.names(topic)).unwrap_or_default(),
        given => given.iter().map(|&name| name.into()).collect(),
    };
    for name in &names {
        cx.unsubscribe(topic, name);
        confirm(cx, topic, "unsubscribe", Some(name));
    }
    if names.is_empty() {
        confirm(cx, topic, "unsubscribe", None);
    }
    Ok(())
}

fn publish(cx: &mut Context<'_>, args: Args<'_>, topic: Topic) -> Outcome {
    let is_loading = cx.node.mode.is(Mode::LOADING);
    // The append-only file shares the replicas' log, and its messages have been sent before.
    let is_old = is_loading && cx.session.origin == Origin::Log;
    let receivers = if is_old { 0 } else { cx.publish(topic, args[1], args[2]) };
    if !is_loading {
        cx.replicate(args);
    }
    cx.reply.count(receivers);
    Ok(())
}

fn channels(cx: &mut Context<'_>, args: Args<'_>, topic: Topic) -> Outcome {
    let mut names = cx.node.pubsub.names(topic);
    match &args[2..] {
        [] => {}
        [pattern] => names.retain(|name| glob::matches(pattern, name)),
        _ => return Err(Error::subcommand_syntax(args)),
    }
    cx.reply.bulks(names);
    Ok(())
}

fn numsub(cx: &mut Context<'_>, args: Args<'_>, topic: Topic) -> Outcome {
    cx.reply.array(args[2..].len() * 2);
    for name in &args[2..] {
        cx.reply.bulk(name);
        cx.reply.count(cx.node.pubsub.subscribers(topic, name));
    }
    Ok(())
}

fn numpat(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.count(cx.node.pubsub.count(Pattern));
    Ok(())
}

fn help(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.reply.lines(&[
        "PUBSUB <subcommand> [<arg> [value] [opt] ...]. Subcommands are:",
        "CHANNELS [<pattern>]",
        "    The channels that have a subscriber.",
        "NUMPAT",
        "    How many patterns have a subscriber.",
        "NUMSUB [<channel> ...]",
        "    How many subscribers each channel has, not counting patterns.",
        "SHARDCHANNELS [<pattern>]",
        "    The shard channels that have a subscriber.",
        "SHARDNUMSUB [<shardchannel> ...]",
        "    How many subscribers each shard channel has.",
        "HELP",
        "    This text.",
    ]);
    Ok(())
}
