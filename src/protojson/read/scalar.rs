//! Numbers, booleans, strings, bytes and enums.

use std::borrow::Cow;

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
};

use super::{Read, Reader, Stop, Token};
use crate::{
    model::{IntoMeta, contract},
    protojson::number,
    schema::{Enum, Field, Integer, Kind, Shape, findings},
    wire::{self, WireType},
};

const LENIENT: GeneralPurposeConfig = GeneralPurposeConfig::new()
    .with_decode_padding_mode(DecodePaddingMode::Indifferent)
    .with_decode_allow_trailing_bits(true);
const STANDARD: GeneralPurpose = GeneralPurpose::new(&alphabet::STANDARD, LENIENT);
const URL_SAFE: GeneralPurpose = GeneralPurpose::new(&alphabet::URL_SAFE, LENIENT);

/// A number's wire bits, or `None` once its fault has been recorded.
type Bits = Result<Option<u64>, Stop>;

impl<'a> Reader<'a> {
    /// Reads a field's value if it is a plain string or a small number, which no token is needed for
    /// and no fault can be found in. Tells whether it has.
    #[inline(always)]
    pub(super) fn plain_scalar(&mut self, field: &Field) -> bool {
        let keeps_zero = field.has_presence;
        let read = match field.kind {
            _ if field.shape != Shape::Single || field.oneof.is_some() => None,
            Kind::String => {
                self.scanner.eat_plain_string().map(|text| self.put_bytes(field, text, keeps_zero))
            }
            Kind::Integer(integer) => (self.scanner.eat_small_integer())
                .map(|small| self.put_number(field, integer.encode(small.into()), keeps_zero)),
            _ => None,
        };
        read.is_some()
    }

    #[inline(always)]
    pub(super) fn scalar(&mut self, field: &Field, token: &Token<'a>, keeps_zero: bool) -> Read {
        match (field.kind, token) {
            (Kind::String, Token::Text(text)) => self.put_bytes(field, text.as_bytes(), keeps_zero),
            (Kind::Bytes, Token::Text(text)) => {
                match STANDARD.decode(&**text).or_else(|_| URL_SAFE.decode(&**text)) {
                    Ok(bytes) => self.put_bytes(field, &bytes, keeps_zero),
                    Err(_) => return self.mismatch("bytes", token),
                }
            }
            _ => match self.bits(field.kind, token)? {
                Some(bits) => self.put_number(field, bits, keeps_zero),
                None => return Ok(false),
            },
        }
        Ok(true)
    }

    #[inline(always)]
    fn put_bytes(&mut self, field: &Field, bytes: &[u8], keeps_zero: bool) {
        if keeps_zero || !bytes.is_empty() {
            wire::put_record(&mut self.input.bytes, field.number, WireType::Len, bytes);
        }
    }

    #[inline(always)]
    fn put_number(&mut self, field: &Field, bits: u64, keeps_zero: bool) {
        if keeps_zero || bits != 0 {
            wire::put_tag(&mut self.input.bytes, field.number, field.wire);
            put_bits(&mut self.input.bytes, field.wire, bits);
        }
    }

    /// A map's key, which is a string whatever its type.
    pub(super) fn map_key(&mut self, field: &Field, key: Cow<'a, str>) -> Read {
        let token = match (field.kind, &*key) {
            (Kind::Bool, "true" | "false") => Token::Bool(key == "true"),
            _ => Token::Text(key),
        };
        let before = self.input.findings.issues_mut().len();
        let is_read = self.scalar(field, &token, true)?;
        let found = self.input.findings.issues_mut().iter_mut().skip(before);
        found.for_each(|issue| issue.note("for_key", true.into()));
        Ok(is_read)
    }

    #[inline(always)]
    pub(super) fn bits(&mut self, kind: Kind, token: &Token<'a>) -> Bits {
        let text = match token {
            Token::Number(text) => text,
            Token::Text(text) => &**text,
            _ => "",
        };
        match kind {
            Kind::Integer(integer) => match number::integer(text) {
                Some(value) => Ok(self.in_range(integer, value, text)),
                None => self.not_a(kind, token),
            },
            _ => self.other_bits(kind, token, text),
        }
    }

    fn other_bits(&mut self, kind: Kind, token: &Token<'a>, text: &str) -> Bits {
        match (kind, token) {
            (Kind::Bool, Token::Bool(flag)) => Ok(Some((*flag).into())),
            (Kind::Bool, _) if self.is_url => match &*text.to_ascii_lowercase() {
                "true" | "t" | "yes" | "y" | "1" => Ok(Some(1)),
                "false" | "f" | "no" | "n" | "0" => Ok(Some(0)),
                // What a checkbox sends.
                "on" if self.is_form => Ok(Some(1)),
                _ => self.not_a(kind, token),
            },
            (Kind::Float | Kind::Double, _)
                if matches!(text, "NaN" | "Infinity" | "-Infinity") || number::is_decimal(text) =>
            {
                Ok(self.float(kind, text))
            }
            (Kind::Enum(id), Token::Null) if self.schema.enumeration(id).is_null => Ok(Some(0)),
            (Kind::Enum(id), Token::Text(_) | Token::Number(_)) => {
                self.enum_value(kind, self.schema.enumeration(id), token, text)
            }
            _ => self.not_a(kind, token),
        }
    }

    fn not_a(&mut self, kind: Kind, token: &Token<'a>) -> Bits {
        match kind {
            Kind::Enum(id) if !self.schema.enumeration(id).is_null => {
                let table = self.schema.enumeration(id);
                self.fault(|| {
                    let issue = contract::TYPE_INVALID.meta("expected", "string");
                    let issue = issue.meta("actual", token.word()).because("type.enum");
                    issue.fact("allowed", table.all_names())
                });
                self.skip(token).map(|()| None)
            }
            _ => self.mismatch(self.schema.kind_word(kind), token).map(|_| None),
        }
    }

    #[inline(always)]
    fn in_range(&mut self, integer: Integer, value: i128, text: &str) -> Option<u64> {
        // Every type holds the first of these ranges.
        match (0..1 << 31).contains(&value)
            || (integer.range().0..=integer.range().1).contains(&value)
        {
            true => Some(integer.encode(value)),
            false => self.beyond_range(integer, value, text),
        }
    }

    #[cold]
    fn beyond_range(&mut self, integer: Integer, value: i128, text: &str) -> Option<u64> {
        let (min, max) = integer.range();
        let actual = match value.abs() {
            i128::MAX => findings::actual(text).into_meta(),
            _ => value.into_meta(),
        };
        self.out_of_range(value < min, if value < min { min } else { max }, actual);
        None
    }

    fn float(&mut self, kind: Kind, text: &str) -> Option<u64> {
        // A float is parsed as one, since rounding twice can land on its neighbour.
        let (bits, is_infinite, max) = match kind {
            Kind::Float => text
                .parse()
                .map(|n: f32| (n.to_bits().into(), n.is_infinite(), 3.402_823_5e38))
                .ok()?,
            _ => text.parse().map(|n: f64| (n.to_bits(), n.is_infinite(), f64::MAX)).ok()?,
        };
        if !is_infinite || text.ends_with("Infinity") {
            return Some(bits);
        }
        let actual = text.parse().ok().filter(|wide: &f64| wide.is_finite());
        let actual = actual.map_or_else(|| findings::actual(text).into_meta(), f64::into_meta);
        let is_low = text.starts_with('-');
        self.out_of_range(is_low, if is_low { -max } else { max }, actual);
        None
    }

    fn enum_value(&mut self, kind: Kind, table: &'a Enum, token: &Token<'a>, text: &str) -> Bits {
        if let Some(number) = table.numbers.get(text) {
            return Ok(Some(i64::from(*number) as u64));
        }
        let actual = match (number::integer(text), token) {
            (Some(value), _)
                if table.is_closed
                    && !i32::try_from(value).is_ok_and(|n| table.names.contains_key(&n)) =>
            {
                value.into_meta()
            }
            (Some(value), _) => return Ok(self.in_range(Integer::I32, value, text)),
            // To pass over a filter in a query would give more than was asked for.
            (None, Token::Text(_)) if self.ignores_unknown && (self.is_form || !self.is_url) => {
                self.ignored += 1;
                return Ok(None);
            }
            (None, Token::Text(_)) => findings::actual(text).into_meta(),
            (None, _) => return self.not_a(kind, token),
        };
        self.fault(|| {
            contract::VALUE_INVALID.meta("expected", table.all_names()).meta("actual", actual)
        });
        Ok(None)
    }
}

#[inline(always)]
pub(super) fn put_bits(out: &mut Vec<u8>, wire: WireType, bits: u64) {
    match wire {
        WireType::Fixed32 => out.extend_from_slice(&(bits as u32).to_le_bytes()),
        WireType::Fixed64 => out.extend_from_slice(&bits.to_le_bytes()),
        _ => wire::put_varint(out, bits),
    }
}
