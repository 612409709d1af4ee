//! A rule's parameter, or a value that a rule judged.

use base64::{Engine, engine::general_purpose::STANDARD};
use prost_reflect::{DynamicMessage, ReflectMessage};
use serde_json::Value as Json;

use super::nanos::Nanos;
use crate::{
    model::IntoMeta,
    schema::{Kind, Known, Schema, soundness::numbered},
    wire,
};

/// Only like kinds are compared.
#[derive(Debug, Clone, PartialEq, PartialOrd)]
pub(crate) enum Scalar {
    Bool(bool),
    Integer(i128),
    Float(f32),
    Double(f64),
    Text(String),
    Bytes(Vec<u8>),
    Timestamp(Nanos),
    Duration(Nanos),
    Paths(Vec<String>),
}

impl Scalar {
    /// A wrapper gives what it holds, and an `Any` its type's URL. `None` for other messages, and
    /// for malformed bytes.
    pub fn decode(schema: &Schema, kind: Kind, value: wire::Value<'_>) -> Option<Self> {
        let text = |value: wire::Value<'_>| String::from_utf8(value.bytes.into()).ok();
        Some(match kind {
            Kind::Integer(integer) => Self::Integer(integer.decode(value.bits)),
            Kind::Enum(_) => Self::Integer((value.bits as i32).into()),
            Kind::Bool => Self::Bool(value.bits != 0),
            Kind::Float => Self::Float(f32::from_bits(value.bits as u32)),
            Kind::Double => Self::Double(f64::from_bits(value.bits)),
            Kind::String => Self::Text(text(value)?),
            Kind::Bytes => Self::Bytes(value.bytes.into()),
            Kind::Message(id) => match (schema.message(id).known, schema.message(id)) {
                (Known::Timestamp, _) => Self::Timestamp(Nanos::decode(value.bytes)?),
                (Known::Duration, _) => Self::Duration(Nanos::decode(value.bytes)?),
                // No more of a mask is ever shown.
                (Known::FieldMask, _) => {
                    Self::Paths(numbered(value.bytes, 1).take(65).map(text).collect::<Option<_>>()?)
                }
                (Known::Wrapper | Known::Any, message) => {
                    let inner = message.fields.first().filter(|inner| inner.is_single_scalar())?;
                    Self::decode(schema, inner.kind, inner.last_in(value.bytes)?)?
                }
                _ => return None,
            },
        })
    }

    /// The value of an option.
    pub fn of_option(value: &prost_reflect::Value) -> Option<Self> {
        use prost_reflect::Value;
        Some(match value {
            Value::Bool(flag) => Self::Bool(*flag),
            Value::I32(n) | Value::EnumNumber(n) => Self::Integer((*n).into()),
            Value::I64(n) => Self::Integer((*n).into()),
            Value::U32(n) => Self::Integer((*n).into()),
            Value::U64(n) => Self::Integer((*n).into()),
            Value::F32(n) => Self::Float(*n),
            Value::F64(n) => Self::Double(*n),
            Value::String(text) => Self::Text(text.clone()),
            Value::Bytes(bytes) => Self::Bytes(bytes.to_vec()),
            Value::Message(message) => Self::of_message(message)?,
            Value::List(_) | Value::Map(_) => return None,
        })
    }

    fn of_message(message: &DynamicMessage) -> Option<Self> {
        let nanos = || Nanos::decode(&prost::Message::encode_to_vec(message));
        Some(match message.descriptor().full_name().strip_prefix("google.protobuf.")? {
            "Timestamp" => Self::Timestamp(nanos()?),
            "Duration" => Self::Duration(nanos()?),
            "FieldMask" => {
                Self::Paths(message.transcode_to::<prost_types::FieldMask>().ok()?.paths)
            }
            _ => return None,
        })
    }

    pub fn as_bytes(&self) -> Option<&[u8]> {
        match self {
            Self::Text(text) => Some(text.as_bytes()),
            Self::Bytes(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// The value as a caller would write it, except that a 64-bit integer is a number.
    pub fn to_json(&self, schema: &Schema, kind: Kind) -> Json {
        match (self, kind) {
            (Self::Integer(number), Kind::Enum(id)) => {
                match schema.enumeration(id).names.get(&(*number as i32)) {
                    Some(name) => name.as_ref().into(),
                    None => number.into_meta(),
                }
            }
            (Self::Integer(number), _) => number.into_meta(),
            (Self::Bool(flag), _) => flag.into_meta(),
            (Self::Float(number), _) => number.into_meta(),
            (Self::Double(number), _) => number.into_meta(),
            (Self::Text(text), _) => text.into_meta(),
            (Self::Bytes(bytes), _) => STANDARD.encode(bytes).into(),
            (Self::Timestamp(time), _) => time.timestamp_text().into(),
            (Self::Duration(time), _) => time.duration_text().into(),
            (Self::Paths(paths), _) => paths.join(",").into(),
        }
    }
}
