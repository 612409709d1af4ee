//! Field tables: what is needed of a message to read or write it, with no descriptor look-ups.

use foldhash::HashMap;
use prost_reflect::{EnumDescriptor, MessageDescriptor};

use super::JsonKey;
use crate::wire::{self, Value, WireType};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct MessageId(pub usize);

/// A field's message, and its index there.
pub(crate) type FieldId = (MessageId, usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct EnumId(pub usize);

#[derive(Debug)]
pub(crate) struct Message {
    pub id: MessageId,
    pub descriptor: MessageDescriptor,
    pub known: Known,
    /// Sorted by number, extensions included.
    pub fields: Vec<Field>,
    pub oneofs: Vec<Oneof>,
    /// The message can hold itself, at some depth, or holds one that can.
    pub is_unbounded: bool,
    /// A plain message of singular scalars, with no oneof.
    pub is_flat: bool,
    /// The index of each field with a low number, or `u8::MAX`.
    pub(super) low_numbers: [u8; 64],
    pub(super) names: HashMap<Box<str>, usize>,
}

/// The messages that JSON or HTTP treats in a way of their own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Known {
    Plain,
    MapEntry,
    HttpBody,
    Any,
    Duration,
    FieldMask,
    ListValue,
    Struct,
    Timestamp,
    Value,
    Wrapper,
}

#[derive(Debug)]
pub(crate) struct Field {
    pub owner: MessageId,
    /// The position in the message's table.
    pub index: usize,
    pub number: u32,
    /// The spelling that paths and responses use.
    pub name: String,
    pub proto_name: String,
    pub json_key: JsonKey,
    pub kind: Kind,
    pub shape: Shape,
    /// The wire type of one value.
    pub wire: WireType,
    pub has_presence: bool,
    /// It is `required` in proto2, or `LEGACY_REQUIRED` in an edition.
    pub is_required: bool,
    pub is_packed: bool,
    pub is_extension: bool,
    /// Its values are never echoed.
    pub is_secret: bool,
    pub oneof: Option<usize>,
    /// The bits and the bytes of a [`Value`].
    pub(super) default: (u64, Vec<u8>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    Single,
    List,
    Map,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Integer(Integer),
    Float,
    Double,
    Bool,
    String,
    Bytes,
    Enum(EnumId),
    Message(MessageId),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Integer {
    I32,
    I64,
    U32,
    U64,
    Zigzag32,
    Zigzag64,
}

/// The names of protobuf's types of number.
pub(crate) const NUMBER_TYPES: [&str; 12] = [
    "double", "fixed32", "fixed64", "float", "int32", "int64", "sfixed32", "sfixed64", "sint32",
    "sint64", "uint32", "uint64",
];

#[derive(Debug)]
pub(crate) struct Oneof {
    pub name: String,
    pub proto_name: String,
    pub arms: Vec<usize>,
}

#[derive(Debug)]
pub(crate) struct Enum {
    pub descriptor: EnumDescriptor,
    /// As in proto2, a number with no name is no value of the enum.
    pub is_closed: bool,
    pub is_null: bool,
    pub numbers: HashMap<Box<str>, i32>,
    /// The first name of each number.
    pub names: HashMap<i32, Box<str>>,
}

impl Message {
    #[inline(always)]
    pub fn field_numbered(&self, number: u32) -> Option<&Field> {
        let index = match self.low_numbers.get(number as usize) {
            Some(index) if *index == u8::MAX => return None,
            Some(index) => usize::from(*index),
            None => self.fields.binary_search_by_key(&number, |field| field.number).ok()?,
        };
        self.fields.get(index)
    }

    /// The field with this name, in either spelling.
    pub fn field_named(&self, name: &str) -> Option<&Field> {
        // Among a few fields, a scan for the spelling in use costs less than a hash.
        let few = if self.fields.len() <= 12 { &self.fields[..] } else { &[] };
        let in_use = few.iter().rfind(|field| field.name == name);
        in_use.or_else(|| self.fields.get(*self.names.get(name)?))
    }
}

impl Known {
    /// Its JSON is an object of its fields.
    pub fn is_object(self) -> bool {
        matches!(self, Self::Plain | Self::HttpBody)
    }

    /// Its JSON is a string, a number or a boolean.
    pub fn is_scalar(self) -> bool {
        matches!(self, Self::Duration | Self::FieldMask | Self::Timestamp | Self::Wrapper)
    }
}

impl Field {
    pub fn id(&self) -> FieldId {
        (self.owner, self.index)
    }

    /// Whether a record of this wire type can belong to the field.
    #[inline(always)]
    pub fn accepts(&self, wire: WireType) -> bool {
        wire == self.wire || (wire == WireType::Len && self.is_packable())
    }

    /// Whether a scalar equals its type's zero once it is decoded.
    #[inline(always)]
    pub fn is_zero(&self, bits: u64) -> bool {
        let is_narrow = || {
            matches!(
                self.kind,
                Kind::Enum(_) | Kind::Integer(Integer::I32 | Integer::U32 | Integer::Zigzag32)
            )
        };
        bits as u32 == 0 && (bits == 0 || is_narrow())
    }

    /// What a singular field holds when it is not set.
    pub fn default_value(&self) -> Value<'_> {
        Value { bits: self.default.0, bytes: &self.default.1 }
    }

    /// The value of a singular scalar in a message with no oneof, or else zero. `None` means that
    /// the bytes are malformed.
    #[inline]
    pub fn last_in<'a>(&self, mut message: &'a [u8]) -> Option<Value<'a>> {
        let mut found = Value::default();
        while !message.is_empty() {
            let record = wire::record(&mut message)?;
            if record.number == self.number {
                found = self.accepts(record.wire).then_some(record.value)?;
            }
        }
        Some(found)
    }

    /// Whether a later record replaces an earlier one, where others would merge or add up.
    #[inline(always)]
    pub fn is_single_scalar(&self) -> bool {
        self.shape == Shape::Single && !matches!(self.kind, Kind::Message(_))
    }

    pub fn is_packable(&self) -> bool {
        self.shape == Shape::List && !matches!(self.wire, WireType::Len | WireType::Group)
    }
}

impl Integer {
    #[inline(always)]
    pub fn decode(self, bits: u64) -> i128 {
        let unzigzag = |n: u64| (n >> 1) as i64 ^ -((n & 1) as i64);
        match self {
            Self::I32 => (bits as i32).into(),
            Self::I64 => (bits as i64).into(),
            Self::U32 => (bits as u32).into(),
            Self::U64 => bits.into(),
            Self::Zigzag32 => unzigzag((bits as u32).into()).into(),
            Self::Zigzag64 => unzigzag(bits).into(),
        }
    }

    /// The bits of a value that is within [`range`](Self::range).
    #[inline(always)]
    pub fn encode(self, value: i128) -> u64 {
        match self {
            Self::Zigzag32 | Self::Zigzag64 => ((value << 1) ^ (value >> 127)) as u64,
            _ => value as u64,
        }
    }

    #[inline(always)]
    pub fn range(self) -> (i128, i128) {
        match self {
            Self::I32 | Self::Zigzag32 => (i32::MIN.into(), i32::MAX.into()),
            Self::I64 | Self::Zigzag64 => (i64::MIN.into(), i64::MAX.into()),
            Self::U32 => (0, u32::MAX.into()),
            Self::U64 => (0, u64::MAX.into()),
        }
    }

    pub fn is_wide(self) -> bool {
        matches!(self, Self::I64 | Self::U64 | Self::Zigzag64)
    }
}
