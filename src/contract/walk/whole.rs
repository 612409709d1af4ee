//! The rules on a message as a whole: CEL, required oneofs and the `oneof` rule.

use super::{Step, Walk};
use crate::{
    model::{Contract, NewIssue, Segment, contract},
    rulebook::{
        describe,
        oracle::{Broken, Place, Subject},
        plan::Plan,
        rules::Group,
    },
    schema::{Message, runs::Span, wire},
};

impl<'a> Walk<'a> {
    pub(super) fn whole(&mut self, message: &'a Message, plan: &'a Plan, span: &Span) -> Step {
        let is_set = |index: &&usize| {
            let field = &message.fields[**index];
            self.is_set(field, self.runs.of(span, field))
        };
        let holds = |group: &Group| {
            (usize::from(group.required)..=1).contains(&group.members.iter().filter(is_set).count())
        };
        let is_certain = plan.rules.cel.is_empty() && plan.rules.groups.iter().all(holds);
        if is_certain || self.mask.as_ref().is_some_and(|mask| !mask.covers(&self.path)) {
            return Ok(());
        }

        let question = self.question(message, plan, span);
        let is_spoiled = plan.reads.iter().any(|fields| self.any_spoiled(message, fields));
        for broken in self.ask(message, &question, Subject::Message, is_spoiled)? {
            if let Some((below, issue)) = self.describe_whole(message, plan, &broken) {
                self.report(below, issue);
            }
        }
        Ok(())
    }

    /// The fields that CEL reads, and of a group's members just enough to show that they are set.
    fn question(&self, message: &Message, plan: &Plan, span: &Span) -> Vec<u8> {
        let mut question = Vec::new();
        for field in &message.fields {
            let runs = self.runs.of(span, field);
            let is_read = plan.reads.iter().any(|fields| fields.contains(&field.index));
            let is_member =
                plan.rules.groups.iter().any(|group| group.members.contains(&field.index));
            if is_read || (is_member && self.schema.child(field).is_none()) {
                self.copy(field, runs, &mut question);
            } else if is_member && !runs.is_empty() {
                wire::put_record(&mut question, field.number, field.wire, &[]);
            }
        }
        question
    }

    /// `None` if the verdict rests on a value that could not be read.
    fn describe_whole(
        &mut self,
        message: &Message,
        plan: &Plan,
        broken: &Broken,
    ) -> Option<(Option<Segment>, NewIssue<Contract>)> {
        if let Place::Oneof(name) = &broken.place {
            let oneof = message.oneofs.iter().find(|oneof| oneof.proto_name == *name)?;
            let mut words =
                oneof.arms.iter().map(|arm| self.schema.field_word(&message.fields[*arm]));
            let word = words.next().filter(|first| words.all(|word| word == *first));
            let issue = contract::FIELD_MISSING.meta("type", word.unwrap_or("object"));
            return (!self.any_spoiled(message, &oneof.arms))
                .then(|| (Some((&oneof.name).into()), issue));
        }
        if broken.is_cel {
            let declared =
                plan.rules.cel.iter().zip(&plan.reads).find(|(cel, _)| cel.id == broken.id);
            // For an expression that is simply false, the library leaves the message out.
            let text = match declared {
                Some((_, reads)) if self.any_spoiled(message, reads) => return None,
                Some((cel, _)) if broken.message.is_empty() => &cel.message,
                _ => &broken.message,
            };
            return Some((None, describe::cel(&broken.id, text)));
        }

        // The library tells which `oneof` rule it means only by listing its members.
        let names = |group: &Group, proto: bool| {
            let members = group.members.iter().map(|index| &message.fields[*index]);
            let names = members.map(|field| if proto { &*field.proto_name } else { &*field.name });
            names.collect::<Vec<_>>().join(", ")
        };
        let mut rules = plan.rules.groups.iter().filter(|group| group.is_rule);
        let is_missing = broken.message.ends_with("must be set");
        let verb = if is_missing { "must" } else { "can" };
        let group = rules.find(|group| {
            broken.message.ends_with(&format!("one of {} {verb} be set", names(group, true)))
        });
        let Some(group) = group else {
            return Some((None, describe::cel(&broken.id, &broken.message)));
        };
        let names = names(group, false);
        let issue = match is_missing {
            true if self.any_spoiled(message, &group.members) => return None,
            true => contract::FIELD_MISSING
                .meta("type", "object")
                .meta("expected", format!("one of {names}")),
            false => contract::VALUE_INVALID.meta("expected", format!("only one of {names}")),
        };
        Some((None, issue))
    }

    fn any_spoiled(&mut self, message: &Message, fields: &[usize]) -> bool {
        fields.iter().any(|index| self.is_spoiled_at(&message.fields[*index].name))
    }
}
