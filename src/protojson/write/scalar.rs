//! Numbers, booleans, strings, bytes and enums.

use base64::{Engine, engine::general_purpose::STANDARD};

use super::{Writer, Written, unwritable};
use crate::{
    protojson::plain,
    schema::{Integer, Kind},
    wire::Value,
};

impl Writer<'_, '_> {
    #[inline(always)]
    pub(super) fn scalar(&mut self, kind: Kind, value: Value<'_>) -> Written {
        match kind {
            Kind::String if plain::is_ascii(value.bytes) => put_quoted(self.out, value.bytes),
            Kind::Integer(integer) => put_integer(self.out, integer, value.bits),
            _ => return self.other_scalar(kind, value),
        }
        Ok(())
    }

    fn other_scalar(&mut self, kind: Kind, value: Value<'_>) -> Written {
        let out = &mut *self.out;
        match kind {
            Kind::String if str::from_utf8(value.bytes).is_ok() => put_string(out, value.bytes),
            Kind::Bool => out.extend_from_slice(if value.bits == 0 { b"false" } else { b"true" }),
            Kind::Float => put_float(out, f32::from_bits(value.bits as u32)),
            Kind::Double => put_float(out, f64::from_bits(value.bits)),
            Kind::Bytes => put_string(out, STANDARD.encode(value.bytes).as_bytes()),
            Kind::Enum(id) => {
                let table = self.schema.enumeration(id);
                match table.names.get(&(value.bits as i32)) {
                    _ if table.is_null => out.extend_from_slice(b"null"),
                    Some(name) if !self.style.enums_as_numbers => put_string(out, name.as_bytes()),
                    _ => put_integer(out, Integer::I32, value.bits),
                }
            }
            _ => return Err(unwritable("a string is not UTF-8")),
        }
        Ok(())
    }
}

/// A 64-bit integer is a string, because JavaScript would round it.
#[inline(always)]
fn put_integer(out: &mut Vec<u8>, integer: Integer, bits: u64) {
    let mut buffer = itoa::Buffer::new();
    let digits = match integer {
        Integer::U64 => buffer.format(bits),
        _ => buffer.format(integer.decode(bits) as i64),
    };
    if integer.is_wide() {
        put_quoted(out, digits.as_bytes());
    } else {
        out.extend_from_slice(digits.as_bytes());
    }
}

fn put_float<F: Into<f64> + serde::Serialize + Copy>(out: &mut Vec<u8>, number: F) {
    match number.into() {
        f64::INFINITY => out.extend_from_slice(b"\"Infinity\""),
        f64::NEG_INFINITY => out.extend_from_slice(b"\"-Infinity\""),
        wide if wide.is_nan() => out.extend_from_slice(b"\"NaN\""),
        wide => {
            // The shortest text that reads back the same. Writing to a vector cannot fail.
            let _ = serde_json::to_writer(&mut *out, &number);
            // Some parsers read `-0` as an integer, and lose its sign.
            if out.ends_with(b".0") && !(wide == 0.0 && wide.is_sign_negative()) {
                out.truncate(out.len() - 2);
            }
        }
    }
}

#[inline(always)]
fn put_quoted(out: &mut Vec<u8>, plain: &[u8]) {
    out.push(b'"');
    out.extend_from_slice(plain);
    out.push(b'"');
}

/// Writes UTF-8 text as a JSON string.
pub(super) fn put_string(out: &mut Vec<u8>, mut text: &[u8]) {
    out.push(b'"');
    loop {
        let (plain, rest) = text.split_at(plain::prefix(text));
        out.extend_from_slice(plain);
        let Some((special, rest)) = rest.split_first() else {
            return out.push(b'"');
        };
        put_escape(out, *special);
        text = rest;
    }
}

fn put_escape(out: &mut Vec<u8>, byte: u8) {
    let hex = |nibble: u8| b"0123456789abcdef"[usize::from(nibble & 15)];
    match byte {
        b'"' | b'\\' => out.extend([b'\\', byte]),
        b'\n' => out.extend(b"\\n"),
        b'\r' => out.extend(b"\\r"),
        b'\t' => out.extend(b"\\t"),
        _ => out.extend([b'\\', b'u', b'0', b'0', hex(byte >> 4), hex(byte)]),
    }
}
