//! A compiled expression.

use std::collections::BTreeSet;

use super::{functions::Run, value::Constant};
use crate::{
    model::Path,
    rules::pattern::Pattern,
    schema::{Known, MessageId, Schema, Shape},
};

#[derive(Debug)]
pub(super) struct Node {
    pub op: Op,
    pub args: Vec<Node>,
}

#[derive(Debug)]
pub(super) enum Op {
    Constant(Constant),
    This,
    Now,
    /// A loop's variable or a stage's value, by its slot.
    Variable(usize),
    /// `operand.name`, or with `is_test` whether that is set.
    Select {
        member: Member,
        is_test: bool,
    },
    And,
    Or,
    Conditional,
    Call(Run),
    /// `collection[key]`.
    Index,
    /// `item in collection`.
    In,
    /// `matches` with a pattern that is known at start-up.
    Matches(Pattern),
    /// `matches` with any other.
    MatchesGiven,
    List,
    /// Keys and values in turn.
    Map,
    /// The index of the field for each argument.
    Message(MessageId, Vec<usize>),
    /// Runs over its first argument, with each item in `slot`.
    Loop {
        kind: Loop,
        slot: usize,
    },
    /// Evaluates each argument with the value of the one before in `slot`, and gives the last.
    Stages {
        slot: usize,
    },
    /// Is evaluated once for each item of the loop `owner`, or with none once in all. A list or a
    /// map that `is_searched` is indexed for that.
    Remembered {
        slot: usize,
        owner: Option<usize>,
        is_searched: bool,
    },
}

#[derive(Debug)]
pub(super) enum Member {
    /// A message that is known at start-up, and the index of its field.
    Field(MessageId, usize),
    /// A map's key, or a field of any message.
    Named(Box<str>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Loop {
    All,
    Exists,
    ExistsOne,
    /// `map` and `filter`: a condition, and what to keep of an item that meets it.
    Collect,
}

impl From<Op> for Node {
    fn from(op: Op) -> Self {
        Self { op, args: Vec::new() }
    }
}

impl Node {
    pub fn reads_the_clock(&self) -> bool {
        matches!(self.op, Op::Now) || self.args.iter().any(Self::reads_the_clock)
    }

    /// The paths from `this` to the fields that are read.
    pub fn reads(&self, schema: &Schema) -> Vec<Path> {
        let mut reads = match self.path(schema) {
            Some((path, _)) => vec![path],
            None => self.args.iter().flat_map(|arg| arg.reads(schema)).collect(),
        };
        reads.sort();
        reads.dedup();
        reads
    }

    /// The path that a chain of fields spells, and whether JSON goes on with fields below it.
    fn path(&self, schema: &Schema) -> Option<(Path, bool)> {
        match (&self.op, &self.args[..]) {
            (Op::This, _) => Some((Path::default(), true)),
            (Op::Remembered { .. }, [inner]) => inner.path(schema),
            (Op::Select { member: Member::Field(id, index), .. }, [operand]) => {
                let (path, goes_on) = operand.path(schema)?;
                let (message, field) = (schema.message(*id), &schema.message(*id).fields[*index]);
                Some(match goes_on && message.known != Known::FieldMask {
                    true => (path.join(&field.name), field.shape == Shape::Single),
                    false => (path, false),
                })
            }
            _ => None,
        }
    }

    /// Takes out of each loop what does not change with its variable. Reading a field scans its
    /// message, so `this.items.all(i, i < this.limit)` would else be quadratic.
    pub fn hoist_invariants(&mut self, slots: &mut usize) {
        self.hoist(None, false, slots);
    }

    /// `within` is the slot of the innermost loop whose every turn evaluates this node.
    fn hoist(&mut self, mut within: Option<usize>, is_searched: bool, slots: &mut usize) {
        // An inner loop has a higher slot than those around it.
        let owner = self.free_variables().last().copied();
        let is_invariant = owner < within && (is_searched || !self.args.is_empty());
        if is_invariant {
            within = owner;
        }
        let own_loop = if let Op::Loop { slot, .. } = self.op { Some(slot) } else { None };
        let searched = match self.op {
            Op::Index => Some(0),
            Op::In => Some(1),
            _ => None,
        };
        for (at, arg) in self.args.iter_mut().enumerate() {
            arg.hoist(own_loop.filter(|_| at > 0).or(within), searched == Some(at), slots);
        }
        if is_invariant {
            let remembered = Op::Remembered { slot: *slots, owner, is_searched }.into();
            let inner = std::mem::replace(self, remembered);
            self.args.push(inner);
            *slots += 1;
        }
    }

    fn free_variables(&self) -> BTreeSet<usize> {
        let mut free: BTreeSet<_> = self.args.iter().flat_map(Self::free_variables).collect();
        match self.op {
            Op::Variable(slot) => free.insert(slot),
            Op::Loop { slot, .. } | Op::Stages { slot } => free.remove(&slot),
            _ => false,
        };
        free
    }
}
