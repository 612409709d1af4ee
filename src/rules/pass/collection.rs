//! The rules on a list or a map, and on what is in it.

use std::collections::HashSet;

use super::Pass;
use crate::{
    rules::{
        budget::{Step, Stop},
        plan::{Below, CollectionPlan, ValuePlan},
        records::{self, Items},
        subject::This,
        violation::{Broken, Part, Trail},
    },
    schema::{Field, Kind},
    wire::Value,
};

const HASH_STEPS: usize = 6;

impl<'a> Pass<'a> {
    /// Judges the records of a field that `bytes` starts with. Tells whether there was any item,
    /// and gives the bytes after them.
    #[inline(never)]
    pub(super) fn collection<'b>(
        &mut self,
        each: &ValuePlan,
        plan: &CollectionPlan,
        bytes: &'b [u8],
        at: &Trail<'_>,
        depth: usize,
    ) -> Step<(bool, &'b [u8])> {
        let mut items = Items::new(at.field, bytes);
        let reported = self.reported;
        let missized = self.missized.len();
        let mut is_judged = true;
        // Every item takes a byte or more, so a short message need not be counted.
        if plan.min > 1 || plan.max < bytes.len() as u64 {
            let count = items.clone().count()?;
            // An empty packed record: the field is not set.
            is_judged = count == 0 || self.is_sized(plan, count, at)?;
        }

        let entry = self.schema.entry(at.field);
        let count = match entry {
            _ if !is_judged => items.count()?,
            Some(fields) => self.entries(each, plan, fields, &mut items, at, depth)?,
            None => self.items(each, &mut items, at, depth)?,
        };

        if is_judged && count > 0 {
            self.as_a_whole(plan, bytes, count, at, missized)?;
        }

        // An entry that a later one replaces can be blamed for nothing, and adds nothing to the size.
        if let Some((key, _)) = entry
            && (self.reported > reported || plan.min > 1)
            && !self.is_canonical
        {
            records::require_distinct_keys(key, Items::new(at.field, bytes), self.budget)?;
        }
        Ok((count > 0, items.rest))
    }

    /// Gives their number.
    #[inline(never)]
    fn items(
        &mut self,
        each: &ValuePlan,
        list: &mut Items<'_>,
        at: &Trail<'_>,
        depth: usize,
    ) -> Step<usize> {
        let gate = match each.below {
            Below::Rules(id) if each.is_plain && each.standard.is_empty() => {
                self.plans.get(id).and_then(|plan| plan.gate.as_ref())
            }
            _ => None,
        };
        let gate = gate.filter(|_| depth + 1 < self.schema.options.max_depth);
        let (mut items, mut count) = (list.clone(), 0);
        while let Some(item) = items.take_next()? {
            if !gate.is_some_and(|gate| gate.lets_through(item.bytes)) {
                self.value(each, item, || Trail { part: Part::Item(count), ..*at }, depth + 1)?;
            }
            count += 1;
        }
        *list = items;
        Ok(count)
    }

    /// Gives their number.
    #[inline(never)]
    fn entries(
        &mut self,
        each: &ValuePlan,
        plan: &CollectionPlan,
        fields: (&Field, &Field),
        map: &mut Items<'_>,
        at: &Trail<'_>,
        depth: usize,
    ) -> Step<usize> {
        let mut count = 0;
        while let Some(entry) = map.take_next()? {
            let [key, value] = records::entry(fields, entry.bytes)?;
            self.value(&plan.key, key, || Trail { part: Part::Key(key), ..*at }, depth)?;
            self.value(each, value, || Trail { part: Part::Value(key), ..*at }, depth + 2)?;
            count += 1;
        }
        Ok(count)
    }

    /// Tells whether the size is right. If it is not, no other rule is run.
    pub(super) fn is_sized(
        &mut self,
        plan: &CollectionPlan,
        items: usize,
        at: &Trail<'_>,
    ) -> Step<bool> {
        let (CollectionPlan { min, max, .. }, count) = (plan, items as u64);
        let is_missized = (count > *max
            && self.broken(Some(at), Broken::TooMany { max: *max, count })?)
            || (count < *min && self.broken(Some(at), Broken::TooFew { min: *min, count })?);
        if is_missized && !self.is_exhaustive {
            self.missized.push(at.path(self.schema));
            return Ok(false);
        }
        Ok(true)
    }

    #[inline]
    pub(super) fn as_a_whole(
        &mut self,
        plan: &CollectionPlan,
        bytes: &[u8],
        items: usize,
        at: &Trail<'_>,
        missized: usize,
    ) -> Step {
        if !plan.cel.is_empty() {
            self.budget.spend_values(items)?;
        }
        self.expressions(&plan.cel, This::Collection(at.field, bytes, items), Some(at), missized)?;
        if plan.is_unique && !records::are_distinct(self.identities(bytes, at), self.budget)? {
            self.repeats(bytes, at)?;
        }
        Ok(())
    }

    /// Blames the list, or to explain it each item that an earlier one equals.
    #[cold]
    fn repeats(&mut self, bytes: &[u8], at: &Trail<'_>) -> Step {
        if !self.schema.options.explains {
            return self.broken(Some(at), Broken::Repeats).map(drop);
        }
        let mut seen = HashSet::new();
        for (index, identity) in self.identities(bytes, at).enumerate() {
            self.budget.spend(HASH_STEPS)?;
            let item = Trail { part: Part::Item(index), ..*at };
            if identity?.is_some_and(|it| !seen.insert(it))
                && !self.broken(Some(&item), Broken::Repeats)?
            {
                break;
            }
        }
        Ok(())
    }

    /// For each item, what it is compared by. `None` equals nothing.
    fn identities<'b>(
        &self,
        bytes: &'b [u8],
        at: &Trail<'_>,
    ) -> impl Iterator<Item = Step<Option<(u64, &'b [u8])>>> + use<'a, 'b> {
        let inner = self.schema.child(at.field).and_then(|wrapper| wrapper.fields.first());
        let kind = inner.unwrap_or(at.field).kind;
        let identity = move |item: Step<Value<'b>>| {
            let item = item?;
            let item =
                inner.map_or(Some(item), |it| it.last_in(item.bytes)).ok_or(Stop::Irregular)?;
            let bits = match kind {
                Kind::String | Kind::Bytes | Kind::Message(_) => return Ok(Some((0, item.bytes))),
                Kind::Bool => Some((item.bits != 0).into()),
                Kind::Integer(integer) => Some(integer.decode(item.bits) as u64),
                Kind::Enum(_) => Some((item.bits as u32).into()),
                Kind::Float => records::identity(f32::from_bits(item.bits as u32).into()),
                Kind::Double => records::identity(f64::from_bits(item.bits)),
            };
            Ok(bits.map(|bits| (bits, &[][..])))
        };
        Items::new(at.field, bytes).results().map(identity)
    }
}
