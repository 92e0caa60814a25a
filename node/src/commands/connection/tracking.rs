//! CLIENT TRACKING and the subcommands around it.

use std::collections::BTreeSet;

use crate::engine::{Args, Context, Error, Outcome, args};
use crate::tracking::{Options, Scope};

/// The options as they were sent, before they are checked against each other.
#[derive(Default)]
struct Asked<'a> {
    broadcast: bool,
    opt_in: bool,
    opt_out: bool,
    no_loop: bool,
    redirect: Option<u64>,
    prefixes: Vec<&'a [u8]>,
}

impl<'a> Asked<'a> {
    fn parse(cx: &Context<'_>, mut words: Args<'a>) -> Result<Self, Error> {
        let mut asked = Self::default();
        while let Some(word) = words.split_off_first() {
            let mut value = || words.split_off_first().ok_or(Error::SYNTAX);
            match args::keyword(word).as_str() {
                "bcast" => asked.broadcast = true,
                "optin" => asked.opt_in = true,
                "optout" => asked.opt_out = true,
                "noloop" => asked.no_loop = true,
                "prefix" => asked.prefixes.push(value()?),
                "redirect" => {
                    let id = value()?;
                    if asked.redirect.is_some() {
                        return Err(Error::new("A client can only redirect to a single other client"));
                    }
                    let other = cx.node.clients.get(args::integer(id)? as u64);
                    let missing = || Error::new("The client ID you want redirect to does not exist");
                    asked.redirect = Some(other.ok_or_else(missing)?.id);
                }
                _ => return Err(Error::SYNTAX),
            }
        }
        Ok(asked)
    }

    fn scope(&self, old: Option<Scope>) -> Result<Scope, Error> {
        let must_restart = |what| {
            Error::new(format_args!(
                "You can't switch {what} before disabling tracking for this client, and then re-enabling it \
                 with a different mode."
            ))
        };
        if !self.broadcast && !self.prefixes.is_empty() {
            return Err(Error::new("PREFIX option requires BCAST mode to be enabled"));
        }
        if old.is_some_and(|old| (old == Scope::Broadcast) != self.broadcast) {
            return Err(must_restart("BCAST mode on/off"));
        }
        match (self.broadcast, self.opt_in, self.opt_out, old) {
            (true, false, false, _) => Ok(Scope::Broadcast),
            (true, ..) => Err(Error::new("OPTIN and OPTOUT are not compatible with BCAST")),
            (_, true, true, _) => Err(Error::new("You can't specify both OPTIN mode and OPTOUT mode")),
            (_, true, _, Some(Scope::OptOut)) | (_, _, true, Some(Scope::OptIn)) => {
                Err(must_restart("OPTIN/OPTOUT mode"))
            }
            (_, true, ..) => Ok(Scope::OptIn),
            (_, _, true, _) => Ok(Scope::OptOut),
            _ => Ok(Scope::Read),
        }
    }

    /// The old ones and the new. No key may match two, or the client would be told twice.
    fn prefixes(&self, mut all: BTreeSet<Vec<u8>>) -> Result<BTreeSet<Vec<u8>>, Error> {
        for (at, prefix) in self.prefixes.iter().enumerate() {
            let overlaps = |other: &&[u8]| prefix.starts_with(other) || other.starts_with(prefix);
            let old = all.iter().map(Vec::as_slice).find(overlaps).map(|other| ("an existing", other));
            let new = self.prefixes[at + 1..]
                .iter()
                .copied()
                .find(overlaps)
                .map(|other| ("another provided", other));
            if let Some((which, other)) = old.or(new) {
                let [prefix, other] = [prefix, other].map(String::from_utf8_lossy);
                return Err(Error::new(format_args!(
                    "Prefix '{prefix}' overlaps with {which} prefix '{other}'. Prefixes for a single client must \
                     not overlap."
                )));
            }
        }
        all.extend(self.prefixes.iter().map(|prefix| prefix.to_vec()));
        if self.broadcast && self.prefixes.is_empty() {
            all.insert(Vec::new());
        }
        Ok(all)
    }
}

pub fn tracking(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let asked = Asked::parse(cx, &args[3..])?;
    if args::switch(args[2])? {
        let old = cx.session.tracked.as_ref().map(|tracked| &tracked.options);
        let scope = asked.scope(old.map(|old| old.scope))?;
        let prefixes = asked.prefixes(old.map(|old| old.prefixes.clone()).unwrap_or_default())?;
        let options = Options { scope, prefixes, redirect: asked.redirect, no_loop: asked.no_loop };
        cx.node.tracking.track(&cx.session.client, &mut cx.session.tracked, options);
    } else {
        cx.session.tracked = None;
    }
    cx.reply.ok();
    Ok(())
}

pub fn caching(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let tracked = cx.session.tracked.as_mut().ok_or(Error::fixed(
        "ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or OPTOUT mode \
         enabled",
    ))?;
    let (scope, answer, mode) = match args::keyword(args[2]).as_str() {
        "yes" => (Scope::OptIn, "YES", "OPTIN"),
        "no" => (Scope::OptOut, "NO", "OPTOUT"),
        _ => return Err(Error::SYNTAX),
    };
    if tracked.options.scope != scope {
        return Err(Error::new(format_args!(
            "CLIENT CACHING {answer} is only valid when tracking is enabled in {mode} mode."
        )));
    }
    tracked.is_exception = true;
    cx.reply.ok();
    Ok(())
}

pub fn get_redirect(cx: &mut Context<'_>, _: Args<'_>) -> Outcome {
    let tracked = cx.session.tracked.as_ref();
    cx.reply.integer(tracked.map_or(-1, |tracked| tracked.options.redirect.unwrap_or(0) as i64));
    Ok(())
}

pub fn info(cx: &mut Context<'_>, args: Args<'_>) -> Outcome {
    let (mut flags, mut prefixes) = (vec!["off"], BTreeSet::new());
    if let Some(tracked) = &cx.session.tracked {
        let options = &tracked.options;
        let scope: &[&str] = match (options.scope, tracked.is_exception) {
            (Scope::Read, _) => &[],
            (Scope::Broadcast, _) => &["bcast"],
            (Scope::OptIn, false) => &["optin"],
            (Scope::OptIn, true) => &["optin", "caching-yes"],
            (Scope::OptOut, false) => &["optout"],
            (Scope::OptOut, true) => &["optout", "caching-no"],
        };
        (flags, prefixes) = ([&["on"], scope].concat(), options.prefixes.clone());
        flags.extend(options.no_loop.then_some("noloop"));
        flags.extend(
            options.redirect.filter(|id| cx.node.clients.get(*id).is_none()).map(|_| "broken_redirect"),
        );
    }
    cx.reply.map(3);
    cx.reply.bulk("flags");
    cx.reply.set(flags.len());
    flags.iter().for_each(|flag| cx.reply.bulk(flag));
    cx.reply.bulk("redirect");
    get_redirect(cx, args)?;
    cx.reply.bulk("prefixes");
    cx.reply.bulks(prefixes);
    Ok(())
}
