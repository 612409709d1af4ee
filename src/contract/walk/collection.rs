//! The rules on a list or a map, and on what is in it.

use std::collections::HashSet;

use super::{FULL_REPORT_VALUES, Step, Walk, sound};
use crate::{
    model::{Segment, contract},
    rulebook::{
        checks, describe,
        oracle::{Place, Subject},
        plan::{Below, FieldPlan},
        rules::Ignore,
    },
    schema::{
        Field, Kind, Message,
        runs::{MapKey, Span},
        wire::{self, Value},
    },
};

/// How many doubtful items go into one question.
const BATCH: usize = 256;

/// A list or a map under the walk.
struct Collection<'a> {
    message: &'a Message,
    field: &'a Field,
    plan: &'a FieldPlan,
    runs: Span,
    /// A map's entries, sorted by key.
    entries: Option<Vec<(MapKey<'a>, &'a [u8])>>,
}

/// What to take from the library's answer.
#[derive(Clone, Copy)]
struct Wanted {
    own: bool,
    items: bool,
}

impl<'a> Walk<'a> {
    pub(super) fn collection(
        &mut self,
        message: &'a Message,
        field: &'a Field,
        plan: &'a FieldPlan,
        runs: Span,
    ) -> Step {
        let entries =
            self.schema.entry(field).map(|(key, _)| sound(self.runs.entries(key, runs.clone())));
        let it = Collection { message, field, plan, runs, entries: entries.transpose()? };
        let count = it.entries.as_ref().map_or_else(|| self.items(&it).count(), Vec::len);
        let is_covered = self.is_field_covered();
        if count == 0 && (plan.rules.required || plan.skips_unset) {
            return match is_covered && !self.is_spoiled() {
                true => self.ask_whole(&it, Wanted { own: true, items: false }),
                false => Ok(()),
            };
        }

        let is_sized = !is_covered || self.check_size(&it, count as u64);
        let is_askable = is_covered && (is_sized || count <= FULL_REPORT_VALUES);
        let is_in_doubt =
            is_askable && (plan.rules.has_cel || (plan.is_unique && !self.is_distinct(&it)));
        if is_in_doubt {
            let own = !self.is_spoiled();
            self.ask_whole(&it, Wanted { own, items: is_sized })?;
        } else if is_sized {
            self.ask_items(&it)?;
        }
        match plan.below {
            Below::Rules(id) if is_sized => self.descend(&it, self.schema.message(id)),
            _ => Ok(()),
        }
    }

    /// Sizes are judged here, because the point of the rule is that a huge list is never decoded.
    fn check_size(&mut self, it: &Collection<'a>, count: u64) -> bool {
        let (min, max) = (*it.plan.size.start(), *it.plan.size.end());
        // An entry whose key could not be read is not in the bytes.
        let may_be_more = it.entries.is_some() && self.is_spoiled();
        let issue = match count {
            _ if count > max => contract::ARRAY_TOO_LARGE.meta("max", max),
            _ if count < min && !may_be_more => contract::ARRAY_TOO_SMALL.meta("min", min),
            _ => return true,
        };
        self.report(None, issue.meta("actual", count));
        self.missized.push(self.path.clone());
        false
    }

    fn items(&self, it: &Collection<'a>) -> impl Iterator<Item = Value<'a>> {
        let field = it.field;
        self.runs.get(it.runs.clone()).iter().flat_map(move |run| run.items(field)).flatten()
    }

    /// Whether a list certainly has no item twice. Past the budget it is not worth knowing.
    fn is_distinct(&self, it: &Collection<'a>) -> bool {
        let mut seen = HashSet::new();
        self.items(it).all(|item| {
            let identity = match it.field.kind {
                Kind::String | Kind::Bytes => (0, item.bytes),
                Kind::Bool => (u64::from(item.bits != 0), &[][..]),
                Kind::Integer(integer) => (integer.decode(item.bits) as u64, &[][..]),
                // Adding zero turns -0.0 into 0.0.
                Kind::Float => ((f32::from_bits(item.bits as u32) + 0.0).to_bits().into(), &[][..]),
                Kind::Double => ((f64::from_bits(item.bits) + 0.0).to_bits(), &[][..]),
                Kind::Enum(_) | Kind::Message(_) => ((item.bits as u32).into(), &[][..]),
            };
            seen.insert(identity)
        })
    }

    fn ask_whole(&mut self, it: &Collection<'a>, wanted: Wanted) -> Step {
        let mut question = Vec::new();
        self.copy(it.field, it.runs.clone(), &mut question);
        self.ask_about(it, &question, wanted, |position| position)
    }

    /// Asks about the items that fail their checks, a batch at a time.
    fn ask_items(&mut self, it: &Collection<'a>) -> Step {
        let (field, plan) = (it.field, it.plan);
        if plan.value.is_empty() && plan.key.is_empty() {
            return Ok(());
        }
        let doubtful: Vec<(usize, &[u8])> = match (&it.entries, self.schema.entry(field)) {
            (Some(entries), Some((key, value))) => {
                let passes = |entry| {
                    let parts = checks::fields(entry, [key.wire, value.wire]);
                    parts.is_some_and(|[key, value]| plan.key.pass(key) && plan.value.pass(value))
                };
                let all = entries.iter().map(|(_, entry)| *entry).enumerate();
                all.filter(|(_, entry)| !passes(entry)).take(self.budget + 1).collect()
            }
            _ => {
                let failing =
                    self.items(it).enumerate().filter(|(_, item)| !plan.value.pass(*item));
                failing.map(|(index, item)| (index, item.bytes)).take(self.budget + 1).collect()
            }
        };
        for batch in doubtful.chunks(BATCH) {
            let mut question = Vec::new();
            for (_, bytes) in batch {
                wire::put_record(&mut question, field.number, field.wire, bytes);
            }
            let index = |position: usize| batch.get(position).map_or(position, |(index, _)| *index);
            self.ask_about(it, &question, Wanted { own: false, items: true }, index)?;
        }
        Ok(())
    }

    fn ask_about(
        &mut self,
        it: &Collection<'a>,
        question: &[u8],
        wanted: Wanted,
        index: impl Fn(usize) -> usize,
    ) -> Step {
        let (schema, field, rules) = (self.schema, it.field, &it.plan.rules);
        let element = schema.element(field).kind;
        for broken in
            self.ask(it.message, question, Subject::Field(field.number), self.is_spoiled())?
        {
            let is_size =
                !broken.is_cel && (broken.id.ends_with("_items") || broken.id.ends_with("_pairs"));
            let (below, kind, rules): (Option<Segment>, _, _) = match &broken.place {
                Place::Item(position) => (Some(index(*position).into()), element, rules.items()),
                Place::Value(key) => (Some(key.into()), element, rules.items()),
                Place::Key(key) => {
                    let kind = schema.entry(field).map_or(Kind::String, |(key, _)| key.kind);
                    (Some(key.into()), kind, rules.keys())
                }
                Place::Subject | Place::Oneof(_) => (None, field.kind, rules),
            };
            let is_wanted = match &below {
                Some(segment) => wanted.items && self.is_item_judged(segment.clone()),
                None => !is_size && (wanted.own || broken.id == "bytes.utf8"),
            };
            if is_wanted {
                let mut issue = describe::issue(schema, field, kind, rules, &broken);
                if matches!(broken.place, Place::Key(_)) {
                    issue = issue.meta("for_key", true);
                }
                self.report(below, issue);
            }
        }
        Ok(())
    }

    fn is_item_judged(&mut self, segment: Segment) -> bool {
        self.path.0.push(segment);
        let is_judged = !self.is_spoiled() && self.is_field_covered();
        self.path.0.pop();
        is_judged
    }

    fn descend(&mut self, it: &Collection<'a>, child: &'a Message) -> Step {
        let skips_empty = it.plan.rules.items().ignore == Ignore::IfZero;
        let Some((entries, pair)) = it.entries.as_ref().zip(self.schema.child(it.field)) else {
            for (index, at) in it.runs.clone().enumerate() {
                let bytes = self.runs.last(at..at + 1).bytes;
                if !(skips_empty && bytes.is_empty()) {
                    self.item(index, child, bytes)?;
                }
            }
            return Ok(());
        };
        for (key, entry) in entries {
            let span = sound(self.runs.open(pair, entry))?;
            let parts = self.runs.of(&span, self.schema.element(it.field));
            if !(skips_empty
                && self.runs.get(parts.clone()).iter().all(|part| part.bytes.is_empty()))
            {
                self.within(key.to_string(), |walk| {
                    let value = sound(walk.runs.open_merged(child, parts))?;
                    walk.message(child, value)
                })?;
            }
            self.runs.close(&span);
        }
        Ok(())
    }
}
