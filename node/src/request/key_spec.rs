//! Which of a command's arguments are keys.

use smallvec::SmallVec;

use super::Args;
use crate::number::parse_i64;

pub type Positions = SmallVec<[usize; 4]>;

#[derive(Clone, Copy)]
pub enum KeySpec {
    None,
    /// From `first` to `last`, which counts from the end if negative, every `step`.
    Range {
        first: usize,
        last: isize,
        step: usize,
    },
    /// The argument at `count_at` says how many keys follow it. With `destination`, argument 1 is one too.
    Counted {
        count_at: usize,
        destination: bool,
    },
    /// Found by keywords. The function must cope with any arguments of the row's arity.
    Search(fn(Args<'_>) -> Vec<usize>),
}

impl KeySpec {
    pub const FIRST: Self = Self::range(1, 1);
    pub const FIRST_TWO: Self = Self::range(1, 2);
    /// The key after a subcommand.
    pub const SECOND: Self = Self::range(2, 2);
    pub const ALL: Self = Self::range(1, -1);

    pub const fn range(first: usize, last: isize) -> Self {
        Self::Range { first, last, step: 1 }
    }

    /// As many keys as the argument at `count_at` says.
    pub const fn counted(count_at: usize) -> Self {
        Self::Counted { count_at, destination: false }
    }

    pub fn positions(self, args: Args<'_>) -> Positions {
        match self {
            Self::None => Positions::new(),
            Self::Range { first, last, step } => {
                let end =
                    if last < 0 { args.len().saturating_add_signed(last + 1) } else { last as usize + 1 };
                (first..end.min(args.len())).step_by(step).collect()
            }
            Self::Counted { count_at, destination } => {
                let count = args.get(count_at).and_then(|count| usize::try_from(parse_i64(count)?).ok());
                let keys = (count_at + 1..args.len()).take(count.unwrap_or(0));
                destination.then_some(1).into_iter().chain(keys).collect()
            }
            Self::Search(search) => search(args).into(),
        }
    }

    pub fn keys<'a>(self, args: Args<'a>) -> impl Iterator<Item = &'a [u8]> {
        self.positions(args).into_iter().map(|at| args[at])
    }

    /// One of the keys, where finding it takes no parsing.
    #[inline]
    pub fn first<'a>(self, args: Args<'a>) -> Option<&'a [u8]> {
        match self {
            Self::Range { first, .. } => args.get(first).copied(),
            Self::Counted { count_at, .. } if args.get(count_at) != Some(&&b"0"[..]) => {
                args.get(count_at + 1).copied()
            }
            _ => None,
        }
    }
}
