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
    wire: WireType,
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
            item = match item.split_first() {
                Some((tag, rest)) if *tag == opening.tag => opening.after_value(rest)?,
                _ if opening.is_needed => return None,
                _ => item,
            };
        }
        Some(item)
    }
}

impl Opening {
    /// `None` if the tag is longer, or nothing is valid.
    pub fn new(field: &Field, valid: RangeInclusive<u64>, is_needed: bool) -> Option<Self> {
        let (first, last) = valid.into_inner();
        let tag = wire::short_tag(field.number, field.wire)?;
        Some(Self { tag, wire: field.wire, first, span: last.checked_sub(first)?, is_needed })
    }

    /// What follows a value that is certainly valid.
    #[inline(always)]
    fn after_value<'a>(&self, mut bytes: &'a [u8]) -> Option<&'a [u8]> {
        // A number and a length are both varints, and the tag's low bits tell them from the rest.
        let bits = match self.tag & 5 {
            0 => wire::varint(&mut bytes)?,
            _ => wire::value(self.wire, &mut bytes)?.bits,
        };
        let length = if self.wire == WireType::Len { usize::try_from(bits).ok()? } else { 0 };
        bytes.get(length..).filter(|_| bits.wrapping_sub(self.first) <= self.span)
    }
}
