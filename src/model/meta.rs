//! Meta values, held in the one form that both JSON and `google.protobuf.Struct` can carry.

use std::borrow::Cow;

use serde_json::{Map, Value};

pub(crate) type Meta = Map<String, Value>;

/// Past this, a double no longer tells neighbouring integers apart.
const MAX_EXACT: u64 = 1 << 53;

/// A level costs three nested messages on the wire, and protobuf decoders stop at 100.
const MAX_DEPTH: usize = 16;

/// A value that can go into an issue's meta.
///
/// Whole numbers print as `3`, never `3.0`. Integers beyond 2^53 and non-finite floats become
/// strings, and whatever is nested more than 16 deep becomes its JSON text.
pub trait IntoMeta {
    /// The value as JSON.
    fn into_meta(self) -> Value;
}

macro_rules! as_json {
    ($($plain:ty),*) => {$(
        impl IntoMeta for $plain {
            fn into_meta(self) -> Value {
                self.into()
            }
        }
    )*};
}
as_json!(bool, i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);
as_json!(&str, String, Cow<'_, str>, Value, Map<String, Value>);

impl IntoMeta for i128 {
    fn into_meta(self) -> Value {
        i64::try_from(self).map_or_else(|_| self.to_string().into(), Value::from)
    }
}

impl IntoMeta for u128 {
    fn into_meta(self) -> Value {
        u64::try_from(self).map_or_else(|_| self.to_string().into(), Value::from)
    }
}

impl IntoMeta for f64 {
    fn into_meta(self) -> Value {
        match self {
            f64::INFINITY => "Infinity".into(),
            f64::NEG_INFINITY => "-Infinity".into(),
            _ if self.is_nan() => "NaN".into(),
            _ if self.fract() == 0.0 && self.abs() <= MAX_EXACT as f64 => (self as i64).into(),
            _ => self.into(),
        }
    }
}

impl IntoMeta for f32 {
    fn into_meta(self) -> Value {
        // By way of text, so that 0.1 does not become 0.10000000149011612.
        let widened = self.to_string().parse().unwrap_or(f64::from(self));
        widened.into_meta()
    }
}

impl<T: IntoMeta + Clone> IntoMeta for &T {
    fn into_meta(self) -> Value {
        self.clone().into_meta()
    }
}

impl<T: IntoMeta> IntoMeta for Option<T> {
    fn into_meta(self) -> Value {
        self.map_or(Value::Null, T::into_meta)
    }
}

impl<T: IntoMeta> IntoMeta for Vec<T> {
    fn into_meta(self) -> Value {
        self.into_iter().map(T::into_meta).collect()
    }
}

impl<T: IntoMeta, const N: usize> IntoMeta for [T; N] {
    fn into_meta(self) -> Value {
        self.into_iter().map(T::into_meta).collect()
    }
}

impl<T: IntoMeta + Clone> IntoMeta for &[T] {
    fn into_meta(self) -> Value {
        self.iter().map(IntoMeta::into_meta).collect()
    }
}

pub(crate) fn insert(meta: &mut Meta, key: impl Into<String>, value: impl IntoMeta) {
    let mut value = value.into_meta();
    normalize_value(&mut value, 0);
    meta.insert(key.into(), value);
    // Some other crate may have turned on serde_json's `preserve_order`.
    meta.sort_keys();
}

pub(crate) fn normalize(meta: &mut Meta) {
    meta.sort_keys();
    meta.values_mut().for_each(|value| normalize_value(value, 0));
}

pub(super) fn normalize_value(value: &mut Value, depth: usize) {
    match value {
        Value::Number(number) => match number.as_i128() {
            Some(whole) if whole.unsigned_abs() <= u128::from(MAX_EXACT) => {}
            Some(whole) => *value = whole.to_string().into(),
            None => *value = number.as_f64().into_meta(),
        },
        Value::Array(_) | Value::Object(_) if depth == MAX_DEPTH => {
            *value = value.to_string().into();
        }
        Value::Array(items) => items.iter_mut().for_each(|v| normalize_value(v, depth + 1)),
        Value::Object(map) => {
            map.sort_keys();
            map.values_mut().for_each(|v| normalize_value(v, depth + 1));
        }
        Value::Null | Value::Bool(_) | Value::String(_) => {}
    }
}
