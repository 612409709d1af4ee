//! The rules that a schema declares, as plain data, whichever options they are written in.

pub(crate) mod behavior;
mod known;
mod options;
mod unknown;

use super::scalar::Scalar;
use crate::schema::{Message, Schema};

/// A family of options. Each one that is in force makes a pass of its own over a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    Protovalidate,
    /// Runs each standard rule as the CEL that the official `validate.proto` gives for it.
    ProtovalidateAsCel,
    /// protoc-gen-validate's `validate.rules`.
    Legacy,
    /// `google.api.field_behavior = REQUIRED`.
    FieldBehavior,
}

#[derive(Debug, Default)]
pub(crate) struct MessageRules {
    /// By field index.
    pub fields: Vec<Rules>,
    pub cel: Vec<Cel>,
    pub oneofs: Vec<OneofRule>,
    /// Why some were left out, each with the name of the message or the field.
    pub faults: Vec<String>,
}

/// The rules on a field, or on the items, keys or values of one.
#[derive(Debug, Default)]
pub(crate) struct Rules {
    pub required: bool,
    pub ignore: Ignore,
    /// The field is judged even when it is not set, by its default.
    pub judges_default: bool,
    /// The rules within a message that the field holds do not apply.
    pub skips_message: bool,
    /// The option that holds the standard rules, such as `string` or `repeated`.
    pub type_name: &'static str,
    /// The standard rules by name, such as `min_len`, each with its one or several values.
    pub standard: Vec<(String, Vec<Scalar>)>,
    pub cel: Vec<Cel>,
    /// For a list's items or a map's values.
    pub items: Option<Box<Rules>>,
    pub keys: Option<Box<Rules>>,
}

pub(crate) static NO_RULES: Rules = Rules {
    required: false,
    ignore: Ignore::Never,
    judges_default: false,
    skips_message: false,
    type_name: "",
    standard: Vec::new(),
    cel: Vec::new(),
    items: None,
    keys: None,
};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Ignore {
    #[default]
    Never,
    /// A field that is not set, or an item that is zero.
    IfZero,
    /// Zero too where it was set on purpose, in an optional field or a wrapper.
    IfEmpty,
    Always,
}

#[derive(Debug, Clone)]
pub(crate) struct Cel {
    pub id: String,
    pub message: String,
    pub expression: String,
    pub origin: Origin,
}

/// Where in the options an expression stands.
#[derive(Debug, Clone)]
pub(crate) enum Origin {
    /// An item of `cel` or of `cel_expression`.
    Listed { list: &'static str, index: usize },
    /// The field `number` of the standard rules, which CEL knows as `rule` and `rules`.
    Predefined { rules_name: String, rules: Vec<u8>, number: u32 },
}

/// Fields of which at most one may be set: a required oneof, or the message rule `oneof`.
#[derive(Debug)]
pub(crate) struct OneofRule {
    pub members: Vec<usize>,
    pub required: bool,
    /// The index of the protobuf oneof. A message rule has none.
    pub oneof: Option<usize>,
}

impl MessageRules {
    pub fn read(schema: &Schema, message: &Message, dialect: Dialect) -> Self {
        match dialect {
            Dialect::FieldBehavior => behavior::rules(message),
            _ => options::rules(schema, message, dialect),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.cel.is_empty() && self.oneofs.is_empty() && self.fields.iter().all(Rules::is_empty)
    }
}

impl Rules {
    fn ignored() -> Self {
        Self { ignore: Ignore::Always, ..Self::default() }
    }

    pub fn many(&self, name: &str) -> &[Scalar] {
        let found = self.standard.iter().find(|(rule, _)| rule == name);
        found.map_or(&[], |(_, values)| values)
    }

    pub fn one(&self, name: &str) -> Option<&Scalar> {
        self.many(name).first()
    }

    /// The first of these rules that gives a length or a count.
    pub fn size(&self, names: &[&str]) -> Option<u64> {
        names.iter().find_map(|name| match self.one(name)? {
            Scalar::Integer(size) => u64::try_from(*size).ok(),
            _ => None,
        })
    }

    /// The lower bound, and whether it is exclusive.
    pub fn lower(&self) -> Option<(&Scalar, bool)> {
        self.one("gt").map(|gt| (gt, true)).or(self.one("gte").map(|gte| (gte, false)))
    }

    /// The upper bound, and whether it is exclusive.
    pub fn upper(&self) -> Option<(&Scalar, bool)> {
        self.one("lt").map(|lt| (lt, true)).or(self.one("lte").map(|lte| (lte, false)))
    }

    /// A lower bound above the upper one allows what is outside them.
    pub fn is_inverted(&self) -> bool {
        self.lower().zip(self.upper()).is_some_and(|(lower, upper)| lower.0 > upper.0)
    }

    pub fn items(&self) -> &Rules {
        self.items.as_deref().unwrap_or(&NO_RULES)
    }

    pub fn keys(&self) -> &Rules {
        self.keys.as_deref().unwrap_or(&NO_RULES)
    }

    /// Whether the rules within the messages that the field holds apply.
    pub fn reaches_below(&self) -> bool {
        [self, self.items()].iter().all(|it| it.ignore != Ignore::Always && !it.skips_message)
    }

    pub fn is_empty(&self) -> bool {
        !self.required
            && self.cel.is_empty()
            && self.standard.is_empty()
            && self.items.iter().chain(&self.keys).all(|inner| inner.is_empty())
    }
}

/// The text of a start-up error about a message, or about a field as `message.field`.
pub(super) fn fault(place: &str, why: impl std::fmt::Display) -> String {
    format!("{place}: a rule does not compile: {why}")
}

pub(super) fn field_name(message: &Message, field: &crate::schema::Field) -> String {
    format!("{}.{}", message.descriptor.full_name(), field.proto_name)
}
