//! The protobuf wire format, read and written without building messages.

/// prost, and the C++, Java and Python decoders, stop at this many nested messages.
pub(crate) const DECODER_DEPTH: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum WireType {
    Varint = 0,
    Fixed64 = 1,
    Len = 2,
    Group = 3,
    EndGroup = 4,
    Fixed32 = 5,
}

/// One encoded value. The default is that of any proto3 field.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Value<'a> {
    /// A number's bits, or the length of anything else: zero just when the value is the default.
    pub bits: u64,
    /// The encoding, without a tag, a length or an end-group tag.
    pub bytes: &'a [u8],
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Record<'a> {
    pub number: u32,
    pub wire: WireType,
    pub value: Value<'a>,
}

/// Takes a field from the front of `input`. `None` means that the bytes are malformed.
#[inline(always)]
pub(crate) fn record<'a>(input: &mut &'a [u8]) -> Option<Record<'a>> {
    // Most records are a one-byte tag and a one-byte number or length.
    if let [tag @ 8..0x80, small @ ..0x80, ref rest @ ..] = **input
        && tag & 5 == 0
    {
        let (wire, bytes, rest) = match tag & 2 {
            0 => (WireType::Varint, input.get(1..2)?, rest),
            _ => (WireType::Len, rest.get(..small.into())?, rest.get(small.into()..)?),
        };
        *input = rest;
        return Some(Record {
            number: (tag >> 3).into(),
            wire,
            value: Value { bits: small.into(), bytes },
        });
    }
    if let [tag @ 8..0x80, low, high @ ..0x80, ref rest @ ..] = **input
        && tag & 7 == 0
    {
        let value =
            Value { bits: u64::from(low & 0x7f) | u64::from(high) << 7, bytes: input.get(1..3)? };
        *input = rest;
        return Some(Record { number: (tag >> 3).into(), wire: WireType::Varint, value });
    }
    let (number, wire) = tag(input)?;
    let value = match wire {
        WireType::Group => {
            let mut rest = *input;
            let value = group(number, &mut rest, DECODER_DEPTH)?;
            *input = rest;
            value
        }
        _ => value(wire, input)?,
    };
    Some(Record { number, wire, value })
}

/// A field's tag, if that is one byte.
#[inline(always)]
pub(crate) fn short_tag(number: u32, wire: WireType) -> Option<u8> {
    (number < 16).then_some((number as u8) << 3 | wire as u8)
}

#[inline(always)]
fn tag(input: &mut &[u8]) -> Option<(u32, WireType)> {
    let tag = u32::try_from(varint(input)?).ok().filter(|tag| *tag >= 8)?;
    let wire = match tag & 7 {
        0 => WireType::Varint,
        1 => WireType::Fixed64,
        2 => WireType::Len,
        3 => WireType::Group,
        4 => WireType::EndGroup,
        5 => WireType::Fixed32,
        _ => return None,
    };
    Some((tag >> 3, wire))
}

#[inline(always)]
pub(crate) fn value<'a>(wire: WireType, input: &mut &'a [u8]) -> Option<Value<'a>> {
    let start = *input;
    let (bits, bytes) = match wire {
        WireType::Varint => (varint(input)?, start.get(..start.len() - input.len())?),
        WireType::Len => {
            let len = varint(input)?;
            (len, input.split_off(..usize::try_from(len).ok()?)?)
        }
        WireType::Fixed64 => (u64::from_le_bytes(*start.first_chunk()?), input.split_off(..8)?),
        WireType::Fixed32 => {
            (u32::from_le_bytes(*start.first_chunk()?).into(), input.split_off(..4)?)
        }
        WireType::Group | WireType::EndGroup => return None,
    };
    Some(Value { bits, bytes })
}

#[cold]
fn group<'a>(number: u32, input: &mut &'a [u8], depth_left: usize) -> Option<Value<'a>> {
    let start = *input;
    loop {
        let bytes = start.get(..start.len() - input.len())?;
        match tag(input)? {
            (end, WireType::EndGroup) => {
                let bits = bytes.len() as u64;
                return (end == number).then_some(Value { bits, bytes });
            }
            (inner, WireType::Group) => group(inner, input, depth_left.checked_sub(1)?)?,
            (_, wire) => value(wire, input)?,
        };
    }
}

#[inline(always)]
pub(crate) fn varint(input: &mut &[u8]) -> Option<u64> {
    let (value, rest) = match **input {
        [low @ ..0x80, ref rest @ ..] => (u64::from(low), rest),
        [low, high @ ..0x80, ref rest @ ..] => (u64::from(low & 0x7f) | u64::from(high) << 7, rest),
        // On a copy, so that the caller's slice can stay in registers.
        _ => long_varint(input)?,
    };
    *input = rest;
    Some(value)
}

fn long_varint(input: &[u8]) -> Option<(u64, &[u8])> {
    let (digits, rest) = input.split_at(1 + input.iter().take(10).position(|byte| *byte < 0x80)?);
    let number = digits.iter().rfold(0, |number, byte| number << 7 | u64::from(byte & 0x7f));
    // The tenth byte holds the one bit that is left.
    digits.get(9).is_none_or(|last| *last < 2).then_some((number, rest))
}

/// Whether a string is UTF-8. Most are short and ASCII, which is quicker to see.
#[inline(always)]
pub(crate) fn is_text(bytes: &[u8]) -> bool {
    bytes.is_ascii() || str::from_utf8(bytes).is_ok()
}

/// The values of a record of a repeated field, which may be packed. `None` marks malformed bytes.
pub(crate) fn items<'a>(
    item: WireType,
    wire: WireType,
    whole: Value<'a>,
) -> impl Iterator<Item = Option<Value<'a>>> {
    let (mut single, mut packed) = match wire == item {
        true => (Some(whole), &[][..]),
        false => (None, whole.bytes),
    };
    std::iter::from_fn(move || {
        if packed.is_empty() {
            return single.take().map(Some);
        }
        let next = value(item, &mut packed);
        if next.is_none() {
            packed = &[];
        }
        Some(next)
    })
}

pub(crate) use writing::*;

mod writing {
    use super::WireType;

    #[inline]
    pub(crate) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
        while value >= 0x80 {
            out.push(value as u8 | 0x80);
            value >>= 7;
        }
        out.push(value as u8);
    }

    #[inline]
    pub(crate) fn put_tag(out: &mut Vec<u8>, number: u32, wire: WireType) {
        put_varint(out, u64::from(number) << 3 | wire as u64);
    }

    /// Writes a field whose value is already encoded.
    #[inline(always)]
    pub(crate) fn put_record(out: &mut Vec<u8>, number: u32, wire: WireType, bytes: &[u8]) {
        put_tag(out, number, wire);
        if wire == WireType::Len {
            put_varint(out, bytes.len() as u64);
        }
        out.extend_from_slice(bytes);
        if wire == WireType::Group {
            put_tag(out, number, WireType::EndGroup);
        }
    }

    /// A nested value that is being written, before its length is known.
    #[must_use]
    pub(crate) enum Open {
        Len { start: usize },
        Group { number: u32 },
    }

    impl Open {
        #[inline]
        pub fn new(out: &mut Vec<u8>, number: u32, wire: WireType) -> Self {
            put_tag(out, number, wire);
            if wire == WireType::Group {
                return Self::Group { number };
            }
            out.push(0);
            Self::Len { start: out.len() }
        }

        #[inline]
        pub fn close(self, out: &mut Vec<u8>) {
            match self {
                Self::Group { number } => put_tag(out, number, WireType::EndGroup),
                Self::Len { start } => crate::status::length::close(out, start),
            }
        }
    }
}
