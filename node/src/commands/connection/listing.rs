//! CLIENT INFO, LIST and KILL: how connections are shown and picked.

use crate::client::{Client, ClientKind};
use crate::clock::unix_ms;
use crate::engine::{Args, Context, Error, Outcome, args};
use crate::number::parse_i64;

pub fn info(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    cx.session.show(cx.reply, "client|info", unix_ms());
    cx.reply.verbatim(&format!("{}\n", cx.session.client.describe()));
    Ok(())
}

pub fn list(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    cx.session.show(cx.reply, "client|list", unix_ms());
    let mut clients = cx.node.clients.all();
    match &args[2..] {
        [] => {}
        [option, name] if args::is(option, "type") => {
            let filter = Filter::of_type(name)?;
            clients.retain(|client| filter.matches(client));
        }
        [option, ids @ ..] if args::is(option, "id") && !ids.is_empty() => {
            let ids: Option<Vec<i64>> = ids.iter().map(|id| parse_i64(id)).collect();
            let ids = ids.ok_or(Error::fixed("ERR Invalid client ID"))?;
            clients = ids.iter().filter_map(|&id| cx.node.clients.get(id as u64)).collect();
        }
        _ => return Err(Error::SYNTAX),
    }
    cx.reply.verbatim(&clients.iter().map(|client| client.describe() + "\n").collect::<String>());
    Ok(())
}

enum Filter<'a> {
    Id(u64),
    NotId(u64),
    Type { kind: ClientKind, subscribed: bool },
    Address(&'a [u8]),
    LocalAddress(&'a [u8]),
    User(&'a [u8]),
    OlderThanSeconds(u64),
}

impl Filter<'_> {
    fn of_type(name: &[u8]) -> Result<Self, Error> {
        let (kind, subscribed) = match args::keyword(name).as_str() {
            "normal" => (ClientKind::Normal, false),
            "pubsub" => (ClientKind::Normal, true),
            "replica" | "slave" => (ClientKind::Replica, false),
            "master" => (ClientKind::Master, false),
            _ => return Err(Error::new(format_args!("Unknown client type '{}'", name.escape_ascii()))),
        };
        Ok(Self::Type { kind, subscribed })
    }

    fn matches(&self, client: &Client) -> bool {
        match *self {
            Self::Id(id) => client.id == id,
            Self::NotId(id) => client.id != id,
            Self::Type { kind, subscribed } => {
                *client.kind.lock() == kind && client.profile.lock().is_subscribed() == subscribed
            }
            Self::Address(address) => client.address.as_bytes() == address,
            Self::LocalAddress(address) => client.local_address.as_bytes() == address,
            Self::User(name) => client.profile.lock().user().as_bytes() == name,
            Self::OlderThanSeconds(seconds) => client.opened.elapsed().as_secs() >= seconds,
        }
    }
}

fn kill_filters<'a>(options: Args<'a>, own_id: u64) -> Result<Vec<Filter<'a>>, Error> {
    let positive = |arg, error| parse_i64(arg).filter(|number| *number > 0).ok_or(Error::fixed(error));
    let (mut filters, mut spares_self) = (Vec::new(), true);
    for pair in options.chunks(2) {
        let &[option, value] = pair else { return Err(Error::SYNTAX) };
        filters.push(match args::keyword(option).as_str() {
            "id" => Filter::Id(positive(value, "ERR client-id should be greater than 0")? as u64),
            "maxage" => {
                Filter::OlderThanSeconds(positive(value, "ERR maxage should be greater than 0")? as u64)
            }
            "type" => Filter::of_type(value)?,
            "addr" => Filter::Address(value),
            "laddr" => Filter::LocalAddress(value),
            "user" => Filter::User(value),
            "skipme" if args::is(value, "yes") || args::is(value, "no") => {
                spares_self = args::is(value, "yes");
                continue;
            }
            _ => return Err(Error::SYNTAX),
        });
    }
    filters.extend(spares_self.then_some(Filter::NotId(own_id)));
    Ok(filters)
}

pub fn kill(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (own_id, is_old_form) = (cx.session.client.id, args.len() == 3);
    let filters =
        if is_old_form { vec![Filter::Address(args[2])] } else { kill_filters(&args[2..], own_id)? };
    for filter in &filters {
        if let Filter::User(name) = filter
            && cx.node.acl.user(name).is_none()
        {
            return Err(Error::new(format_args!("No such user '{}'", String::from_utf8_lossy(name))));
        }
    }
    let mut clients = cx.node.clients.all();
    clients.retain(|client| !client.is_killed() && filters.iter().all(|filter| filter.matches(client)));
    clients.iter().for_each(|client| cx.session.close(client));
    match clients.len() {
        0 if is_old_form => return Err(Error::fixed("ERR No such client")),
        _ if is_old_form => cx.reply.ok(),
        killed => cx.reply.count(killed),
    }
    Ok(())
}
