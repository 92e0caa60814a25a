//! What the programs do of their own accord, in the pieces between which anything else may happen.

use standfast::decide::Ordinal;

use super::{Party, World};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// Kubernetes makes, starts or ends the pod, or its process finishes loading.
    Tend(Ordinal),
    /// The replica is asked to confirm its primary's lease, or finds that there is no such primary.
    Confirm(Ordinal),
    /// The node opens a data link to its upstream.
    Dial(Ordinal),
    /// The node takes a snapshot or one write from that link.
    Copy(Ordinal),
    /// One node reads the confirmations and acknowledgements that another has sent it.
    Hear {
        at: Ordinal,
        from: Ordinal,
    },
    /// The operator's watch brings the resource.
    Read(usize),
    /// The operator's watch brings the pods.
    Watch(usize),
    /// The operator gets a node's report, or misses it.
    Listen(usize, Ordinal),
    Decide(usize),
    /// The operator's newest order for a node arrives.
    Deliver(usize, Ordinal),
    /// The operator's call arrives at the API server.
    Call(usize),
}

impl World {
    /// From whom to whom the step carries something. `None` if it needs an upstream and there is none.
    pub fn wire(&self, step: Step) -> Option<(Party, Party)> {
        use Party::{Api, Node, Operator};
        Some(match step {
            Step::Tend(node) => (Node(node), Node(node)),
            Step::Confirm(node) | Step::Dial(node) | Step::Copy(node) => {
                (Node(self.process(node)?.errand?.upstream), Node(node))
            }
            Step::Hear { at, from } => (Node(from), Node(at)),
            Step::Read(id) | Step::Watch(id) => (Api, Operator(id)),
            Step::Listen(id, node) => (Node(node), Operator(id)),
            Step::Decide(id) => (Operator(id), Operator(id)),
            Step::Deliver(id, node) => (Operator(id), Node(node)),
            Step::Call(id) => (Operator(id), Api),
        })
    }

    /// False, with nothing changed, if the step is blocked or has nothing to do.
    pub fn take(&mut self, step: Step) -> bool {
        let is_taken = self.try_step(step).is_some();
        if is_taken && !matches!(step, Step::Read(_) | Step::Watch(_) | Step::Listen(..) | Step::Decide(_)) {
            self.audit();
        }
        is_taken
    }

    fn try_step(&mut self, step: Step) -> Option<()> {
        let (from, to) = self.wire(step)?;
        let is_open = match step {
            // Silence needs no wire.
            Step::Listen(..) => self.network.carries(to, to),
            Step::Dial(_) => self.network.carries(from, to) && self.network.carries(to, from),
            _ => self.network.carries(from, to),
        };
        match step {
            _ if !is_open => None,
            Step::Tend(node) => self.tend(node),
            Step::Confirm(node) => self.confirm(node),
            Step::Dial(node) => self.dial(node),
            Step::Copy(node) => self.copy(node),
            Step::Hear { at, from } => self.hear_confirmation(at, from).or(self.hear_acks(at, from)),
            Step::Read(id) => self.read(id),
            Step::Watch(id) => self.watch(id),
            Step::Listen(id, node) => self.listen(id, node),
            Step::Decide(id) => self.decide(id),
            Step::Deliver(id, node) => self.deliver(id, node),
            Step::Call(id) => self.call(id),
        }
    }
}
