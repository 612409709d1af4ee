//! The rules on a list or a map, and on what is in it.

use std::collections::HashSet;

use super::Pass;
use crate::{
    rules::{
        budget::{Step, Stop},
        gate::Gate,
        plan::{Below, CollectionPlan, ValuePlan},
        records::{self, Items},
        subject::This,
        violation::{Broken, Part, Trail},
    },
    schema::Kind,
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
        let entry = self.schema.entry(at.field);
        let gate = self.gate(each, plan, entry.is_none(), depth);
        let through = |items: &mut Items<'_>| gate.map_or(0, |gate| gate.let_through(items));
        let (mut count, mut is_judged) = (through(&mut items), true);
        // Every item takes a byte or more, so a short message need not be counted.
        if plan.min > 1 || plan.max < bytes.len() as u64 {
            let count = count + items.clone().count()?;
            // An empty packed record: the field is not set.
            is_judged = count == 0 || self.is_sized(plan, count, at)?;
        }
        if !is_judged {
            count += items.count()?;
        }

        while let Some(item) = items.take_next()? {
            let at = |part| move || Trail { part, ..*at };
            match entry {
                Some(fields) => {
                    let [key, value] = records::entry(fields, item.bytes)?;
                    self.value(&plan.key, key, at(Part::Key(key)), depth)?;
                    self.value(each, value, at(Part::Value(key)), depth + 2)?;
                }
                None => self.value(each, item, at(Part::Item(count)), depth + 1)?,
            }
            count += 1 + through(&mut items);
        }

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

    #[inline(always)]
    fn gate<'p>(
        &self,
        each: &ValuePlan,
        plan: &'p CollectionPlan,
        is_list: bool,
        depth: usize,
    ) -> Option<&'p Gate>
    where
        'a: 'p,
    {
        match each.below {
            Below::Rules(id) if is_list && each.is_plain && each.standard.is_empty() => {
                let gate = self.plans.get(id)?.gate.as_ref();
                gate.filter(|_| depth + 1 < self.schema.options.max_depth)
            }
            _ => plan.gate.as_ref(),
        }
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
