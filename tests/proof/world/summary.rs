//! A world on one line of a trace.

use std::fmt::{self, Display, Formatter};

use standfast::decide::{Phase, Voting};
use standfast_wire::control::{Report, Role};

use super::World;

fn voting(voting: &Voting) -> String {
    let voters: Vec<&str> = voting.voters.iter().map(|voter| voter.data.0.as_str()).collect();
    format!("{} of [{}]", voting.acks, voters.join(" "))
}

fn node(Report { standing, position, link, leaving, fault, .. }: &Report) -> String {
    let role = match &standing.role {
        Role::Primary(leadership) => format!("Primary{}", if leadership.leased { "" } else { " unleased" }),
        Role::Replica { primary, seen, .. } => format!("Replica of {} {seen:?} {link:?}", primary.host),
        Role::Sealed { donor: Some(donor) } => format!("Sealed from {} {link:?}", donor.host),
        Role::Sealed { donor: None } => "Sealed".into(),
        other => format!("{other:?}"),
    };
    let marks = [(!standing.intact, " amnesiac"), (*leaving, " leaving"), (fault.is_some(), " faulty")];
    let marks: String = marks.into_iter().filter_map(|(applies, mark)| applies.then_some(mark)).collect();
    format!("{} e{} {role} at {}:{}{marks}", standing.data, standing.epoch, position.epoch, position.offset)
}

impl Display for World {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let record = self.record();
        match &record.phase {
            Phase::Electing(election) => write!(f, "e{} electing ({:?})", record.epoch, election.cause)?,
            Phase::Serving(primary) => write!(f, "e{} led by {}", record.epoch, primary.ordinal)?,
        }
        write!(f, ", claim {}, terms {}", voting(&record.claim), voting(&record.terms.quorum))?;
        self.ordinals().try_for_each(|ordinal| match self.report(ordinal) {
            Some(report) => write!(f, " | {}", node(&report)),
            None if self.node(ordinal).pod.is_some() => f.write_str(" | down"),
            None => f.write_str(" | no pod"),
        })
    }
}
