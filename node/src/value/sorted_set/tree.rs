//! A B+ tree that counts its items, so that an item leads to its rank, and a rank to its item, in O(log n).

use std::ops::Range;
use std::sync::Arc;

/// A node that reaches this many items or children splits. Tests use small nodes to get deep trees.
const FULL: usize = if cfg!(test) { 8 } else { 64 };

/// All leaves lie at one depth, and only the root may be empty.
#[derive(Clone)]
pub enum Tree<T> {
    Leaf(Vec<T>),
    /// Shared with clones until it changes.
    Branch(Arc<Vec<Child<T>>>),
}

#[derive(Clone)]
pub struct Child<T> {
    /// A copy of the least item below, so that a search reads only the nodes on its path.
    first: T,
    len: usize,
    tree: Tree<T>,
}

impl<T: Clone> Child<T> {
    fn new(tree: Tree<T>) -> Self {
        Self { first: tree.first().clone(), len: tree.len(), tree }
    }
}

impl<T> Default for Tree<T> {
    fn default() -> Self {
        Self::Leaf(Vec::new())
    }
}

impl<T: Clone> Tree<T> {
    fn len(&self) -> usize {
        match self {
            Self::Leaf(items) => items.len(),
            Self::Branch(children) => children.iter().map(|child| child.len).sum(),
        }
    }

    fn width(&self) -> usize {
        match self {
            Self::Leaf(items) => items.len(),
            Self::Branch(children) => children.len(),
        }
    }

    fn first(&self) -> &T {
        match self {
            Self::Leaf(items) => &items[0],
            Self::Branch(children) => &children[0].first,
        }
    }

    /// The number of leading items for which `is_before` holds.
    pub fn partition_point(&self, is_before: impl Fn(&T) -> bool) -> usize {
        let (mut node, mut rank) = (self, 0);
        loop {
            match node {
                Self::Leaf(items) => return rank + items.partition_point(is_before),
                Self::Branch(children) => {
                    let place = children[1..].partition_point(|child| is_before(&child.first));
                    rank += children[..place].iter().map(|child| child.len).sum::<usize>();
                    node = &children[place].tree;
                }
            }
        }
    }

    /// The leaf that holds `rank`, and the index in it.
    fn leaf_at(&self, rank: usize) -> (&[T], usize) {
        match self {
            Self::Leaf(items) => (items, rank),
            Self::Branch(children) => {
                let (place, rank) = child_at(children, rank);
                children[place].tree.leaf_at(rank)
            }
        }
    }

    /// The items at `ranks`, which must exist.
    pub fn range(&self, ranks: Range<usize>) -> Items<'_, T> {
        Items { tree: self, ranks, front: &[], back: &[] }
    }

    /// Puts `item` behind the leading items for which `is_before` holds.
    pub fn insert(&mut self, item: T, is_before: impl Fn(&T) -> bool) {
        self.insert_below(item, &is_before);
        if self.width() >= FULL {
            let right = self.split();
            *self = Self::Branch(vec![Child::new(std::mem::take(self)), Child::new(right)].into());
        }
    }

    /// Says whether the item became the first.
    fn insert_below(&mut self, item: T, is_before: &impl Fn(&T) -> bool) -> bool {
        match self {
            Self::Leaf(items) => {
                let index = items.partition_point(is_before);
                // Doubling would leave most of a leaf that was just split unused.
                if items.len() == items.capacity() {
                    items.reserve_exact(FULL / 8);
                }
                items.insert(index, item);
                index == 0
            }
            Self::Branch(children) => {
                let children = Arc::make_mut(children);
                let place = children[1..].partition_point(|child| is_before(&child.first));
                let child = &mut children[place];
                child.len += 1;
                let is_first = child.tree.insert_below(item, is_before);
                if is_first {
                    child.first = child.tree.first().clone();
                }
                split_if_full(children, place);
                is_first && place == 0
            }
        }
    }

    fn split(&mut self) -> Self {
        match self {
            Self::Leaf(items) => Self::Leaf(split_in_half(items)),
            Self::Branch(children) => Self::Branch(split_in_half(Arc::make_mut(children)).into()),
        }
    }

    /// Removes the item at `rank`, which must exist.
    pub fn remove(&mut self, rank: usize) -> T {
        let item = self.remove_below(rank);
        if let Self::Branch(children) = self
            && let [only] = Arc::make_mut(children).as_mut_slice()
        {
            *self = std::mem::take(&mut only.tree);
        }
        item
    }

    fn remove_below(&mut self, rank: usize) -> T {
        match self {
            Self::Leaf(items) => items.remove(rank),
            Self::Branch(children) => {
                let children = Arc::make_mut(children);
                let (place, rank) = child_at(children, rank);
                let child = &mut children[place];
                child.len -= 1;
                let item = child.tree.remove_below(rank);
                if rank == 0 {
                    child.first = child.tree.first().clone();
                }
                if child.tree.width() < FULL / 4 {
                    join_with_next(children, place.saturating_sub(1));
                }
                item
            }
        }
    }
}

/// The place of the child that holds `rank`, and the rank inside it.
fn child_at<T>(children: &[Child<T>], mut rank: usize) -> (usize, usize) {
    let mut place = 0;
    while rank >= children[place].len {
        rank -= children[place].len;
        place += 1;
    }
    (place, rank)
}

fn split_in_half<T>(items: &mut Vec<T>) -> Vec<T> {
    let right = items.split_off(items.len() / 2);
    items.shrink_to_fit();
    right
}

fn split_if_full<T: Clone>(children: &mut Vec<Child<T>>, place: usize) {
    if children[place].tree.width() >= FULL {
        let right = Child::new(children[place].tree.split());
        children[place].len -= right.len;
        children.insert(place + 1, right);
    }
}

fn join_with_next<T: Clone>(children: &mut Vec<Child<T>>, place: usize) {
    let next = children.remove(place + 1);
    children[place].len += next.len;
    match (&mut children[place].tree, next.tree) {
        (Tree::Leaf(left), Tree::Leaf(right)) => left.extend(right),
        (Tree::Branch(left), Tree::Branch(right)) => Arc::make_mut(left).extend(Arc::unwrap_or_clone(right)),
        _ => unreachable!("siblings lie at one depth"),
    }
    split_if_full(children, place);
}

/// Walks down from the root once a leaf, which spares the leaves their links to each other.
pub struct Items<'a, T> {
    tree: &'a Tree<T>,
    ranks: Range<usize>,
    front: &'a [T],
    back: &'a [T],
}

impl<'a, T: Clone> Iterator for Items<'a, T> {
    type Item = &'a T;

    fn next(&mut self) -> Option<&'a T> {
        let rank = self.ranks.next()?;
        if self.front.is_empty() {
            let (leaf, index) = self.tree.leaf_at(rank);
            self.front = &leaf[index..];
        }
        self.front.split_off_first()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.ranks.size_hint()
    }
}

impl<T: Clone> DoubleEndedIterator for Items<'_, T> {
    fn next_back(&mut self) -> Option<Self::Item> {
        let rank = self.ranks.next_back()?;
        if self.back.is_empty() {
            let (leaf, index) = self.tree.leaf_at(rank);
            self.back = &leaf[..=index];
        }
        self.back.split_off_last()
    }
}
