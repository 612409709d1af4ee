//! Lets the items of a long list through by one comparison for each field.
//!
//! A gate never refuses, and it holds no rule of its own: it is worked out from a message's plan.
//! An item that it does not let through is judged in full.

use std::ops::RangeInclusive;

use super::plan::{Below, FieldPlan, Plan};
use crate::{
    schema::Message,
    wire::{self, WireType},
};

/// A message with a higher field number gets no gate, which keeps the table small.
const MAX_NUMBER: u32 = 64;

#[derive(Debug)]
pub(super) struct Gate {
    /// By field number.
    openings: Vec<Opening>,
    /// The slots that have to be set.
    needed: u64,
}

/// The numbers, or the lengths, at which a field keeps all its rules.
#[derive(Debug, Clone, Copy)]
struct Opening {
    wire: WireType,
    first: u64,
    span: u64,
    /// The field's two slots as bits, or zeros if it has no plan.
    slot: u64,
    shared_slot: u64,
}

impl Opening {
    /// No record has this wire type.
    const SHUT: Self =
        Self { wire: WireType::EndGroup, first: 0, span: 0, slot: 0, shared_slot: 0 };

    fn of(wire: WireType, plan: Option<&FieldPlan>) -> Option<Self> {
        let Some(plan) = plan else {
            return Some(Self { wire, span: u64::MAX, ..Self::SHUT });
        };
        let (first, last) = certainly_valid(plan)?.into_inner();
        let (slot, shared_slot) = (1 << plan.slot, 1 << plan.shared_slot);
        Some(Self { wire, first, span: last.checked_sub(first)?, slot, shared_slot })
    }
}

fn certainly_valid(FieldPlan { value, collection, .. }: &FieldPlan) -> Option<RangeInclusive<u64>> {
    if collection.is_some() || !value.is_plain || value.below != Below::Nothing {
        return None;
    }
    // No kind of field reads one of these as its zero, so the field is set.
    value.standard.iter().try_fold(1..=u32::MAX.into(), |all: RangeInclusive<u64>, rule| {
        let kept = rule.certainly_kept()?;
        Some(*all.start().max(kept.start())..=*all.end().min(kept.end()))
    })
}

impl Gate {
    /// `None` if the message has rules that no comparison settles.
    pub fn new(message: &Message, plan: &Plan) -> Option<Self> {
        let highest = message.fields.iter().map(|field| field.number).max()?;
        if highest > MAX_NUMBER || !plan.cel.is_empty() || !plan.declared.oneofs.is_empty() {
            return None;
        }
        let mut openings = vec![Opening::SHUT; highest as usize + 1];
        for (field, own) in message.fields.iter().zip(&plan.fields) {
            openings[field.number as usize] = Opening::of(field.wire, own.as_ref())?;
        }
        Some(Self { openings, needed: plan.judged_unset.first().copied().unwrap_or_default() })
    }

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
