//! `(tonic_issues.v1.place)`, which puts the issue of a message's rule at one of its fields.

use foldhash::HashMap;

use super::{names::Inventory, violation::Broken};
use crate::{
    model::{Path, pb},
    schema::{Field, FieldId, Kind, Message, MessageId, RuleName, Schema, Shape, near},
};

#[derive(Debug, Default)]
pub(super) struct Places(HashMap<MessageId, Vec<Place>>);

#[derive(Debug)]
struct Place {
    rule: RuleName,
    /// From the message.
    path: Path,
    field: FieldId,
}

impl Places {
    /// The error has a line for each mistake.
    pub fn read(schema: &Schema) -> Result<Self, String> {
        let (mut places, mut mistakes) = (Self::default(), Vec::new());
        for message in &schema.messages {
            let options = message.descriptor.options();
            let options: Vec<pb::Place> = schema.repeated_option(&options, "tonic_issues.v1.place");
            for option in options {
                let known = places.0.entry(message.id).or_default();
                match Place::read(schema, message, &option, known) {
                    Ok(place) => known.push(place),
                    Err(why) => mistakes.push(format!(
                        "{}: (tonic_issues.v1.place) {why}",
                        message.descriptor.full_name()
                    )),
                }
            }
        }
        if mistakes.is_empty() { Ok(places) } else { Err(mistakes.join("\n")) }
    }

    /// Where below its message the issue goes.
    pub fn of(&self, broken: &Broken<'_>) -> Option<&Path> {
        let place = match broken {
            Broken::Expression { rule, value: Some((Kind::Message(id), _)), .. }
                if rule.is_on_message() =>
            {
                self.0.get(id)?.iter().find(|it| it.is_cel() && it.rule.id == rule.declared().id)
            }
            Broken::Oneof { message, rule, .. } => self.0.get(&message.id)?.iter().find(|it| {
                !it.is_cel()
                    && it.rule.id == RuleName::oneof(rule, true).id
                    && rule.members.contains(&it.field.1)
            }),
            _ => None,
        };
        place.map(|place| &place.path)
    }

    pub fn rules_at(&self, field: &Field) -> impl Iterator<Item = &RuleName> {
        let all = self.0.values().flatten();
        all.filter(move |place| place.field == field.id()).map(|place| &place.rule)
    }
}

impl Place {
    fn is_cel(&self) -> bool {
        self.rule.message.is_some()
    }

    fn read(
        schema: &Schema,
        message: &Message,
        pb::Place { rule: id, at }: &pb::Place,
        earlier: &[Self],
    ) -> Result<Self, String> {
        let rules = Inventory::of(schema, message);
        let Some(rule) = rules.whole.iter().find(|rule| rule.id == *id).cloned() else {
            let hint = near::hint(id, rules.whole.iter().map(|rule| &*rule.id));
            return Err(format!("names the rule `{id}`, which the message does not have{hint}"));
        };
        let (mut holder, mut path, mut field) = (Some(message), Path::default(), (message.id, 0));
        for name in at.split('.') {
            let Some(found) = holder.and_then(|holder| holder.field_named(name)) else {
                let fields = holder.iter().flat_map(|holder| &holder.fields);
                let hint = near::hint(name, fields.map(|field| field.proto_name.as_str()));
                return Err(format!("puts `{id}` at `{at}`, and there is no field `{name}`{hint}"));
            };
            holder = schema
                .child(found)
                .filter(|it| found.shape == Shape::Single && it.known.is_object());
            (path, field) = (path.join(&found.name), found.id());
        }

        let place = Self { rule, path, field };
        let oneof_of = |place: &Self| {
            let has =
                |members: &[usize]| place.field.0 == message.id && members.contains(&place.field.1);
            rules.oneofs.iter().position(|(rule, members)| *rule == place.rule.id && has(members))
        };
        if !place.is_cel() && oneof_of(&place).is_none() {
            return Err(format!("puts `{id}` at `{at}`, which is not one of that rule's fields"));
        }
        match earlier.iter().any(|it| it.rule.id == *id && oneof_of(it) == oneof_of(&place)) {
            true => Err(format!("places `{id}` twice")),
            false => Ok(place),
        }
    }
}
