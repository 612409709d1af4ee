//! Lets the items of a list, or the entries of a map, through by one comparison for each field.
//!
//! A gate never refuses, and it holds no rule of its own: it is worked out from the plans. An item
//! that it does not let through is judged in full.

use std::ops::RangeInclusive;

use super::records::Items;
use crate::{
    schema::Field,
    wire::{self, WireType},
};

/// It takes each field once and in the order of their numbers, as encoders write them, and only those
/// whose tag is one byte.
#[derive(Debug)]
pub(super) struct Gate(pub Vec<Opening>);

/// The numbers, or the lengths, at which a field keeps all its rules.
#[derive(Debug)]
pub(super) struct Opening {
    tag: u8,
    /// The tag again if a varint follows it, and else what no byte equals.
    varint_tag: u16,
    wire: WireType,
    /// All ones if the varint is a length, so that its bytes are passed over with no branch.
    length_mask: u64,
    first: u64,
    span: u64,
    is_needed: bool,
}

impl Gate {
    /// Takes items for as long as they are certainly valid, and gives their number.
    #[inline(never)]
    pub fn let_through(&self, items: &mut Items<'_>) -> usize {
        items.skip_while(|item| self.rest_of(item).is_some_and(<[u8]>::is_empty))
    }

    #[inline(always)]
    fn rest_of<'a>(&self, mut item: &'a [u8]) -> Option<&'a [u8]> {
        for opening in &self.0 {
            let has_varint = |tag: u8| u16::from(tag) == opening.varint_tag;
            let (bits, rest) = match *item {
                [tag, low @ ..0x80, ref rest @ ..] if has_varint(tag) => (low.into(), rest),
                [tag, low, high @ ..0x80, ref rest @ ..] if has_varint(tag) => {
                    (u64::from(low & 0x7f) | u64::from(high) << 7, rest)
                }
                [tag, ref rest @ ..] if tag == opening.tag => opening.longer(rest)?,
                _ if opening.is_needed => return None,
                _ => continue,
            };
            if bits.wrapping_sub(opening.first) > opening.span {
                return None;
            }
            item = rest.get(usize::try_from(bits & opening.length_mask).ok()?..)?;
        }
        Some(item)
    }
}

impl Opening {
    /// `None` if the tag is longer, or nothing is valid.
    pub fn new(field: &Field, valid: RangeInclusive<u64>, is_needed: bool) -> Option<Self> {
        let (tag, wire) = (wire::short_tag(field.number, field.wire)?, field.wire);
        let has_varint = matches!(wire, WireType::Varint | WireType::Len);
        Some(Self {
            tag,
            varint_tag: if has_varint { tag.into() } else { u16::MAX },
            wire,
            length_mask: if wire == WireType::Len { u64::MAX } else { 0 },
            first: *valid.start(),
            span: valid.end().checked_sub(*valid.start())?,
            is_needed,
        })
    }

    /// A number of a fixed size, or a number or a length of three bytes or more, and what follows it.
    #[inline(never)]
    fn longer<'a>(&self, mut bytes: &'a [u8]) -> Option<(u64, &'a [u8])> {
        let bits = match self.wire {
            WireType::Len => wire::varint(&mut bytes)?,
            other => wire::value(other, &mut bytes)?.bits,
        };
        Some((bits, bytes))
    }
}
