//! Lets the commonest values through by one comparison.
//!
//! A gate never refuses, and it holds no rule of its own: it is worked out from a field's plan. A
//! value that it does not let through is judged in full.

use super::plan::{Below, FieldPlan};
use crate::{
    schema::Message,
    wire::{Record, WireType},
};

/// Fields with higher numbers get no gate, which keeps the table small.
const MAX_NUMBER: u32 = 64;

/// A message's gates, by field number.
#[derive(Debug)]
pub(super) struct Gates(Vec<Gate>);

/// The numbers, or the lengths, at which a field is set and keeps all its rules.
#[derive(Debug, Clone, Copy)]
pub(super) struct Gate {
    wire: WireType,
    first: u64,
    count: u64,
    pub slot: usize,
    pub shared_slot: usize,
}

impl Gate {
    const SHUT: Self = Self { wire: WireType::Varint, first: 0, count: 0, slot: 0, shared_slot: 0 };

    fn of(wire: WireType, plan: &FieldPlan) -> Self {
        let FieldPlan { slot, shared_slot, ref value, ref collection, .. } = *plan;
        if collection.is_some() || !value.is_plain || value.below != Below::Nothing {
            return Self::SHUT;
        }
        // No kind of field reads one of these as its zero.
        let (mut first, mut last) = (1, u32::MAX.into());
        for rule in &value.standard {
            let Some(kept) = rule.certainly_kept() else {
                return Self::SHUT;
            };
            (first, last) = (u64::max(first, *kept.start()), u64::min(last, *kept.end()));
        }
        Self { wire, first, count: (last + 1).saturating_sub(first), slot, shared_slot }
    }
}

impl Gates {
    /// `plans` goes by field index.
    pub fn new(message: &Message, plans: &[Option<FieldPlan>]) -> Self {
        let mut gates = Vec::new();
        for (field, plan) in message.fields.iter().zip(plans) {
            if let Some(plan) = plan.as_ref().filter(|_| field.number <= MAX_NUMBER) {
                gates.resize(gates.len().max(field.number as usize + 1), Gate::SHUT);
                gates[field.number as usize] = Gate::of(field.wire, plan);
            }
        }
        Self(gates)
    }

    /// The gate that lets this record through, if one does.
    #[inline(always)]
    pub fn passed_by(&self, record: &Record<'_>) -> Option<&Gate> {
        self.0.get(record.number as usize).filter(|gate| {
            gate.wire == record.wire && record.value.bits.wrapping_sub(gate.first) < gate.count
        })
    }
}
