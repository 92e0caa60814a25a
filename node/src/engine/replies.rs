//! CLIENT REPLY: which of a connection's replies are thrown away.

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Replies {
    #[default]
    On,
    Off,
    /// The running command's reply, and the next one's.
    SkipNext,
    /// The running command's reply.
    SkipThis,
}

impl Replies {
    #[inline]
    pub(super) fn start_command(&mut self) {
        match self {
            Self::SkipNext => *self = Self::SkipThis,
            Self::SkipThis => *self = Self::On,
            Self::On | Self::Off => {}
        }
    }
}
