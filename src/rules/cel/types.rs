//! The types that start-up checks an expression with.

use std::fmt::Write;

use crate::schema::{Field, Integer, Kind, Known, MessageId, Schema, Shape};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Type {
    /// One that holds no other. `Dyn` is known only when the rule runs.
    Simple(Sort),
    List(Box<Type>),
    Map(Box<Type>, Box<Type>),
    Message(MessageId),
}

/// A type without what it holds, as a function's signature has it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Sort {
    Dyn,
    Null,
    Bool,
    Int,
    Uint,
    Double,
    String,
    Bytes,
    Timestamp,
    Duration,
    Type,
    List,
    Map,
    Message,
}

pub(super) const DYN: Type = Type::Simple(Sort::Dyn);
pub(super) const BOOL: Type = Type::Simple(Sort::Bool);

impl From<Sort> for Type {
    fn from(sort: Sort) -> Self {
        match sort {
            Sort::List => Self::List(DYN.into()),
            Sort::Map => Self::Map(DYN.into(), DYN.into()),
            _ => Self::Simple(sort),
        }
    }
}

impl Sort {
    fn is_number(self) -> bool {
        matches!(self, Self::Int | Self::Uint | Self::Double)
    }
}

impl Type {
    pub fn of_field(schema: &Schema, field: &Field) -> Self {
        let of = |field: &Field| Box::new(Self::of_kind(schema, field.kind));
        match (field.shape, schema.entry(field)) {
            (Shape::Single, _) => *of(field),
            (_, Some((key, value))) => Self::Map(of(key), of(value)),
            (_, None) => Self::List(of(field)),
        }
    }

    pub fn of_kind(schema: &Schema, kind: Kind) -> Self {
        Self::from(match kind {
            Kind::Integer(Integer::U32 | Integer::U64) => Sort::Uint,
            Kind::Integer(_) | Kind::Enum(_) => Sort::Int,
            Kind::Float | Kind::Double => Sort::Double,
            Kind::Bool => Sort::Bool,
            Kind::String => Sort::String,
            Kind::Bytes => Sort::Bytes,
            Kind::Message(id) => match (schema.message(id).known, &schema.message(id).fields[..]) {
                (Known::Timestamp, _) => Sort::Timestamp,
                (Known::Duration, _) => Sort::Duration,
                (Known::Any | Known::Value, _) => Sort::Dyn,
                (Known::ListValue, _) => Sort::List,
                (Known::Struct, _) => {
                    return Self::Map(Self::from(Sort::String).into(), DYN.into());
                }
                (Known::Wrapper, [inner]) if inner.is_single_scalar() => {
                    return Self::of_kind(schema, inner.kind);
                }
                _ => return Self::Message(id),
            },
        })
    }

    pub fn sort(&self) -> Sort {
        match self {
            Self::Simple(sort) => *sort,
            Self::List(_) => Sort::List,
            Self::Map(..) => Sort::Map,
            Self::Message(_) => Sort::Message,
        }
    }

    /// Whether a value of this type can be of that sort when the rule runs.
    pub fn may_be(&self, sort: Sort) -> bool {
        sort == Sort::Dyn || [sort, Sort::Dyn].contains(&self.sort())
    }

    /// Whether it makes sense to ask if two values are equal. Numbers of any types compare, and
    /// anything does with null.
    pub fn compares_with(&self, other: &Self) -> bool {
        let is_open = |sort| matches!(sort, Sort::Dyn | Sort::Null);
        match (self, other) {
            (Self::List(a), Self::List(b)) => a.compares_with(b),
            (Self::Map(a, x), Self::Map(b, y)) => a.compares_with(b) && x.compares_with(y),
            (a, b) if a.sort().is_number() && b.sort().is_number() => true,
            (a, b) => a == b || is_open(a.sort()) || is_open(b.sort()),
        }
    }

    /// The type that holds the values of both.
    pub fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::List(a), Self::List(b)) => Self::List(a.join(*b).into()),
            (Self::Map(a, x), Self::Map(b, y)) => Self::Map(a.join(*b).into(), x.join(*y).into()),
            (a, b) if a == b => a,
            _ => DYN,
        }
    }

    pub fn name(&self, schema: &Schema) -> String {
        let mut name = format!("{:?}", self.sort()).to_lowercase();
        let _ = match self {
            Self::Simple(_) => Ok(()),
            Self::List(item) => write!(name, "({})", item.name(schema)),
            Self::Map(key, value) => write!(name, "({}, {})", key.name(schema), value.name(schema)),
            Self::Message(id) => return schema.message(*id).descriptor.full_name().to_owned(),
        };
        name
    }
}
