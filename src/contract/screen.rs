//! The fast path: one pass over the wire bytes, with no allocation.
//!
//! It answers "certainly valid" or "not sure". Whatever it does not understand is not sure: CEL, a
//! field that comes twice, two arms of a oneof, malformed bytes.

use super::{
    checks,
    plan::{Below, COUNTERS, FieldPlan, Plans},
};
use crate::schema::{
    Field, Kind, Message, Schema, Shape,
    wire::{self, Record, Value},
};

#[inline]
pub(super) fn passes(schema: &Schema, plans: &Plans, message: &Message, bytes: &[u8]) -> bool {
    Screen { schema, plans }.message(message, bytes, 0).is_some()
}

struct Screen<'a> {
    schema: &'a Schema,
    plans: &'a Plans,
}

/// `None` is "not sure".
type Certain<T = ()> = Option<T>;

#[inline(always)]
fn certain(condition: bool) -> Certain {
    condition.then_some(())
}

impl Screen<'_> {
    fn message(&self, message: &Message, mut bytes: &[u8], depth: usize) -> Certain {
        let Some(plan) = self.plans.get(message.id) else {
            return Some(());
        };
        let summary = plan.summary.as_ref()?;
        certain(depth < self.schema.options.max_depth)?;

        let (mut seen, mut set, mut counts) = (0, 0, [0; COUNTERS]);
        while !bytes.is_empty() {
            let record = wire::record(&mut bytes)?;
            let Some(field) = message.field_numbered(record.number) else {
                continue;
            };
            // Even for a field with no rules: a decoder that reads its bytes in another way would
            // find other fields after it than these.
            certain(field.accepts(record.wire))?;
            let Some(Some(plan)) = plan.fields.get(field.index) else {
                continue;
            };
            certain(seen & plan.rivals == 0)?;
            seen |= plan.bit;

            if field.shape != Shape::Single {
                let count = self.collection(field, plan, record, depth)?;
                set |= if count > 0 { plan.bit } else { 0 };
                if let Some(counter) = plan.counter {
                    *counts.get_mut(counter)? += count;
                }
            } else if is_set(field, record.value) {
                self.value(plan, record.value, depth + 1)?;
                set |= plan.bit;
            }
        }

        certain(summary.must_be_set & !set == 0)?;
        if summary.groups.is_empty() && summary.sizes.is_empty() {
            return Some(());
        }
        let mut groups = summary.groups.iter();
        let mut sizes = summary.sizes.iter().zip(counts);
        certain(
            groups.all(|(members, allowed)| allowed.contains(&(set & members).count_ones()))
                && sizes.all(|(allowed, count)| count == 0 || allowed.contains(&count)),
        )
    }

    /// Screens one record of a list or a map, and counts its items.
    #[inline(always)]
    fn collection(
        &self,
        field: &Field,
        plan: &FieldPlan,
        record: Record<'_>,
        depth: usize,
    ) -> Certain<u64> {
        if field.shape == Shape::Map {
            let (key, value) = self.schema.entry(field)?;
            let [key, value] = checks::fields(record.value.bytes, [key.wire, value.wire])?;
            certain(plan.key.pass(key))?;
            return self.value(plan, value, depth + 2).map(|()| 1);
        }
        if record.wire == field.wire {
            return self.value(plan, record.value, depth + 1).map(|()| 1);
        }
        wire::items(field.wire, record.wire, record.value)
            .try_fold(0, |count, item| certain(plan.value.pass(item?)).map(|()| count + 1))
    }

    #[inline(always)]
    fn value(&self, plan: &FieldPlan, value: Value<'_>, depth: usize) -> Certain {
        certain(plan.value.pass(value))?;
        match plan.below {
            Below::Nothing => Some(()),
            Below::Rules(id) => self.message(self.schema.message(id), value.bytes, depth),
            Below::Depth(id) => {
                certain(self.schema.is_sound(self.schema.message(id), value.bytes, depth))
            }
        }
    }
}

/// Whether the library takes a singular field with this value for set. To it, -0.0 is zero.
#[inline(always)]
pub(super) fn is_set(field: &Field, value: Value<'_>) -> bool {
    field.has_presence
        || match field.kind {
            Kind::Float => f32::from_bits(value.bits as u32) != 0.0,
            Kind::Double => f64::from_bits(value.bits) != 0.0,
            _ => !field.is_zero(value.bits),
        }
}
