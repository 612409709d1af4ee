//! Lets the items of a long list through by one comparison for each field.
//!
//! A gate never refuses, and it holds no rule of its own: it is worked out from a message's plan.
//! An item that it does not let through is judged in full.

use crate::wire::{self, WireType};

#[derive(Debug)]
pub(super) struct Gate {
    /// By field number.
    pub openings: Vec<Opening>,
    /// The slots that have to be set.
    pub needed: u64,
}

/// The numbers, or the lengths, at which a field keeps all its rules.
#[derive(Debug, Clone, Copy)]
pub(super) struct Opening {
    pub wire: WireType,
    pub first: u64,
    pub span: u64,
    /// The field's two slots as bits, or zeros if it has no plan.
    pub slot: u64,
    pub shared_slot: u64,
}

impl Opening {
    /// No record has this wire type.
    pub const SHUT: Self =
        Self { wire: WireType::EndGroup, first: 0, span: 0, slot: 0, shared_slot: 0 };
}

impl Gate {
    /// Whether a message is certainly valid.
    #[inline(always)]
    pub fn lets_through(&self, mut bytes: &[u8]) -> bool {
        let (mut seen, mut set) = (0, 0);
        while !bytes.is_empty() {
            let Some(record) = wire::record(&mut bytes) else {
                return false;
            };
            let Some(opening) = self.openings.get(record.number as usize) else {
                return false;
            };
            if opening.wire != record.wire
                || record.value.bits.wrapping_sub(opening.first) > opening.span
                || seen & opening.shared_slot != 0
            {
                return false;
            }
            (seen, set) = (seen | opening.shared_slot, set | opening.slot);
        }
        self.needed & !set == 0
    }
}
