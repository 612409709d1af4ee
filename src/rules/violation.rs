//! A broken rule and its place, as a pass hands them to its report.

use super::{
    budget::{Budget, Step},
    cel::Expression,
    declared::{OneofRule, Rules},
    standard::Standard,
};
use crate::{
    model::{Path, Segment},
    schema::{Field, Kind, Message, runs::MapKey},
    wire::Value,
};

/// The way from a request's root to a value. It lies on the stack, so it costs a valid one nothing.
#[derive(Clone, Copy)]
pub(crate) struct Trail<'a> {
    pub above: Option<&'a Trail<'a>>,
    pub message: &'a Message,
    pub field: &'a Field,
    pub part: Part<'a>,
}

/// Which part of a field.
#[derive(Clone, Copy)]
pub(crate) enum Part<'a> {
    Whole,
    Item(usize),
    /// The key of the entry whose key is encoded so.
    Key(Value<'a>),
    Value(Value<'a>),
}

pub(crate) struct Violation<'a> {
    /// `None` is the request itself.
    pub at: Option<&'a Trail<'a>>,
    pub broken: Broken<'a>,
}

pub(crate) enum Broken<'a> {
    Required,
    /// `kind` and `value` are what was judged: a wrapper's value, and not the wrapper.
    Standard {
        rule: &'a Standard,
        rules: &'a Rules,
        kind: Kind,
        value: Value<'a>,
    },
    TooFew {
        min: u64,
        count: u64,
    },
    TooMany {
        max: u64,
        count: u64,
    },
    Repeats,
    /// `set` holds the indices of the members that are set: none, or several.
    Oneof {
        message: &'a Message,
        rule: &'a OneofRule,
        set: &'a [usize],
    },
    Expression {
        rule: &'a Expression,
        /// The text that it gave, which is empty for `false`, or why it has no answer.
        outcome: Result<&'a str, &'static str>,
        /// What it judged, unless that is a list, a map or a message as a whole.
        value: Option<(Kind, Value<'a>)>,
    },
}

pub(crate) trait Report {
    /// Tells whether the violation counts.
    fn add(&mut self, violation: Violation<'_>, budget: &Budget) -> Step<bool>;
}

impl<'a> Trail<'a> {
    pub fn key(&self, schema: &crate::schema::Schema) -> Option<MapKey<'a>> {
        match self.part {
            Part::Key(key) | Part::Value(key) => MapKey::new(schema.entry(self.field)?.0.kind, key),
            Part::Whole | Part::Item(_) => None,
        }
    }

    pub fn path(&self, schema: &crate::schema::Schema) -> Path {
        let mut path = match self.above {
            Some(above) => above.path(schema),
            None => Path::from(Vec::<Segment>::with_capacity(4)),
        };
        path.segments_mut().push(Segment::from(&self.field.name));
        path.segments_mut().extend(match self.part {
            Part::Item(index) => Some(Segment::from(index)),
            _ => self.key(schema).map(|key| key.to_string().into()),
        });
        path
    }
}
