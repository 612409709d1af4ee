//! JSON Schemas for the canonical ProtoJSON of messages, enums and fields: one type for each.

use serde_json::{Value, json};

use super::{
    Object, Writer,
    annotations::{examples, is_deprecated, is_hidden},
    constraints, described, ranges, reference,
    usage::Usage,
};
use crate::{
    rules::{
        declared::{OneofRule, Rules, behavior::Behavior},
        plan::Plan,
        scalar::Scalar,
    },
    schema::{Field, Integer, Kind, Known, Message, Shape},
};

impl<'a> Writer<'a> {
    /// What a reference to a message or an enum leads to.
    pub(super) fn component(&mut self, kind: Kind) -> Value {
        match kind {
            // A generated client sends null for what may be null and was not set, which would change it.
            Kind::Message(id) if self.schema.message(id).known == Known::Value => {
                let scalars = ["string", "number", "boolean"].map(|name| json!({"type": name}));
                // Java's generator writes no valid code for a list or a map among the choices.
                let mut nested = json!({"description": "An object or a list."});
                constraints::also(&mut nested, json!({"type": ["object", "array"]}));
                json!({"anyOf": Value::from_iter(scalars.into_iter().chain([nested]))})
            }
            Kind::Message(id) => self.object(self.schema.message(id), |_| true),
            Kind::Enum(id) => {
                let descriptor = &self.schema.enumeration(id).descriptor;
                let comment = |path| self.comments.on(&descriptor.parent_file(), path);
                let values: Vec<_> =
                    descriptor.values().filter(|value| !is_hidden(&value.options())).collect();
                let schema = match self.gateway.style.enums_as_numbers {
                    true => {
                        let numbers: std::collections::BTreeSet<_> =
                            values.iter().map(|value| value.number()).collect();
                        json!({"type": "integer", "enum": numbers})
                    }
                    false => {
                        json!({"type": "string", "enum": values.iter().map(|value| value.name()).collect::<Vec<_>>()})
                    }
                };
                let notes = values.iter().filter_map(|value| {
                    Some(format!("- `{}`: {}", value.name(), comment(value.path())?))
                });
                let text = comment(descriptor.path())
                    .map(str::to_owned)
                    .into_iter()
                    .chain(notes)
                    .collect::<Vec<_>>()
                    .join("\n");
                described(schema, Some(text.as_str()).filter(|text| !text.is_empty()))
            }
            _ => self.value(kind, &[]),
        }
    }

    /// A message's own schema. Only the fields for which `may_require` holds can be required.
    pub(super) fn object(
        &mut self,
        message: &'a Message,
        may_require: impl Fn(&Field) -> bool,
    ) -> Value {
        let fields: Vec<_> = self.fields(message).collect();
        let is_required =
            |writer: &Self, field| may_require(field) && writer.is_required(message, field);
        let property = |field: &'a Field| (field.name.clone(), self.field(message, field));
        let mut object = json!({"type": "object", "properties": Object::from_iter(fields.iter().copied().map(property))});
        if self.is_in_a_body() && !self.gateway.ignore_unknown_fields {
            object["additionalProperties"] = false.into();
        } else if fields.is_empty() {
            // It is the default, but generators warn of an object that says nothing of its members.
            object["additionalProperties"] = true.into();
        }

        let required = fields.iter().filter(|field| is_required(self, field));
        let required: Vec<_> = required.map(|field| &field.name).collect();
        if !required.is_empty() {
            object["required"] = json!(required);
        }
        let choices = choices(message, &fields, &self.oneof_rules(message), &|field| {
            may_require(field) && !self.waives_rules()
        });
        let mut notes = Vec::from_iter(
            self.comments
                .on(&message.descriptor.parent_file(), message.descriptor.path())
                .map(str::to_owned),
        );
        for (choice, note) in choices {
            notes.push(note);
            if self.usage != Usage::Response {
                constraints::also(&mut object, choice);
            }
        }
        if is_deprecated(&message.descriptor.options()) {
            object["deprecated"] = true.into();
        }
        described(object, Some(notes.join("\n\n").as_str()).filter(|text| !text.is_empty()))
    }

    pub(super) fn field(&mut self, message: &'a Message, field: &'a Field) -> Value {
        // A mask replaces a list or a map whole, so nothing within one is partial.
        if self.usage == Usage::Patch && field.shape != Shape::Single {
            return self.used_as(Usage::Request, |writer| writer.field(message, field));
        }
        // Where two dialects set one keyword, `buf.validate` has the last word.
        let mut rules: Vec<_> =
            self.plans(message).map(|plan| &plan.declared.fields[field.index]).collect();
        rules.reverse();
        let items: Vec<_> = rules.iter().map(|rules| rules.items()).collect();
        let keys: Vec<_> = rules.iter().map(|rules| rules.keys()).collect();
        let mut schema = match (field.shape, self.schema.entry(field)) {
            (Shape::Single, _) => self.element(message, field, &rules),
            (_, None) => json!({"type": "array", "items": self.element(message, field, &items)}),
            (_, Some((key, _))) => {
                let mut map = json!({"type": "object", "additionalProperties": self.element(message, field, &items)});
                match key.kind {
                    Kind::String if keys.iter().all(|rules| rules.is_empty()) => {}
                    Kind::String => map["propertyNames"] = self.value(key.kind, &keys),
                    Kind::Bool => map["propertyNames"] = json!({"enum": ["false", "true"]}),
                    _ => map["propertyNames"] = json!({"pattern": "^-?[0-9]+$"}),
                }
                map
            }
        };
        rules.iter().for_each(|rules| constraints::on_whole(&mut schema, field, rules));

        let Some(descriptor) = message.descriptor.get_field(field.number) else {
            return schema;
        };
        let options = descriptor.options();
        let flags = [
            ("deprecated", is_deprecated(&options)),
            ("readOnly", Behavior::OutputOnly.is_on(message, field)),
            ("writeOnly", Behavior::InputOnly.is_on(message, field)),
        ];
        for (flag, _) in flags.into_iter().filter(|(_, is_on)| *is_on) {
            schema[flag] = true.into();
        }
        described(schema, self.comments.on(&descriptor.parent_file(), descriptor.path()))
    }

    /// The schema of one value: a singular field's, an item's or a map value's.
    pub(super) fn value(&mut self, kind: Kind, rules: &[&Rules]) -> Value {
        let mut schema = match kind {
            Kind::Bool => json!({"type": "boolean"}),
            Kind::String => json!({"type": "string"}),
            Kind::Bytes => json!({"type": "string", "format": "byte", "contentEncoding": "base64"}),
            Kind::Integer(integer) => whole_number(integer, self.usage),
            Kind::Float => json!({"type": "number", "format": "float"}),
            Kind::Double => json!({"type": "number", "format": "double"}),
            Kind::Enum(id) if self.schema.enumeration(id).is_null => any_value(),
            Kind::Enum(id) => {
                self.refer(self.schema.enumeration(id).descriptor.full_name().into(), kind)
            }
            Kind::Message(id) => {
                let message = self.schema.message(id);
                match (message.known, message.fields.first()) {
                    (Known::Wrapper, Some(inner)) => return self.value(inner.kind, rules),
                    (Known::Timestamp, _) => json!({"type": "string", "format": "date-time"}),
                    (Known::Duration, _) => {
                        json!({"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]{1,9})?s$"})
                    }
                    (Known::FieldMask, _) => {
                        let path = r"[\s\x85]*[^\s\x85.,]+(\.[^\s\x85.,]+)*[\s\x85]*";
                        let pattern = format!("^({path}(,{path})*)?$");
                        json!({"type": "string", "format": "field-mask", "pattern": pattern})
                    }
                    (Known::Struct, _) => any_object(),
                    (Known::ListValue, _) => json!({"type": "array", "items": {}}),
                    (Known::Value, _) if self.usage != Usage::Patch => any_value(),
                    (Known::Any, _) => {
                        described(any_object(), Some("A message, with its type's URL in `@type`."))
                    }
                    _ => self.refer(self.component_name(message), kind),
                }
            }
        };
        rules.iter().for_each(|rules| constraints::on_value(&mut schema, self.schema, kind, rules));
        schema
    }

    /// Whether the rules let a field be missing, since the mask does not name it.
    fn waives_rules(&self) -> bool {
        self.usage == Usage::Patch && self.gateway.api.rules().respects_update_mask()
    }

    pub(super) fn is_required(&self, message: &Message, field: &Field) -> bool {
        let is_enforced = || self.is_enforced(message, field);
        match self.usage {
            Usage::Response | Usage::Unchecked => false,
            Usage::Patch => !self.waives_rules() && is_enforced(),
            _ => field.is_required || Behavior::Required.is_on(message, field) || is_enforced(),
        }
    }

    fn is_enforced(&self, message: &Message, field: &Field) -> bool {
        self.gateway.api.rules().plans_of(message).any(|plan| plan.needs(field))
    }

    fn oneof_rules(&self, message: &Message) -> Vec<&'a OneofRule> {
        self.plans(message).flat_map(|plan| &plan.declared.oneofs).collect()
    }

    /// A response is never checked, so no rule is a promise about it.
    fn plans(&self, message: &Message) -> impl Iterator<Item = &'a Plan> + use<'a> {
        let has_rules = self.usage.has_rules();
        self.gateway.api.rules().plans_of(message).filter(move |_| has_rules)
    }

    /// One value of a field, with the choices that pass its rules and with its examples.
    fn element(&mut self, message: &Message, field: &Field, rules: &[&Rules]) -> Value {
        let kind = self.schema.element(field).kind;
        let held = self.schema.child(self.schema.element(field));
        let is_unchecked = self.is_in_a_body()
            && held.is_some_and(|held| self.plans(held).next().is_some())
            && !self.plans(message).any(|plan| plan.declared.fields[field.index].reaches_below());
        let usage = if is_unchecked { Usage::Unchecked } else { self.usage };
        let mut schema = self.used_as(usage, |writer| writer.value(kind, rules));
        let passes = self.gateway.api.rules().passing(field).filter(|_| self.usage.has_rules());
        if let (Kind::Enum(id), Some(passes)) = (kind, passes) {
            let values = self.schema.enumeration(id).descriptor.values();
            let values = values.filter(|it| !is_hidden(&it.options()) && passes(&it.name().into()));
            let spelled = values.map(|it| match self.gateway.style.enums_as_numbers {
                true => Value::from(it.number()),
                false => it.name().into(),
            });
            constraints::also(&mut schema, json!({"enum": Value::from_iter(spelled)}));
        }
        let judged =
            self.schema.child(self.schema.element(field)).filter(|it| it.known == Known::Wrapper);
        let judged = judged.and_then(|it| it.fields.first()).map_or(kind, |inner| inner.kind);
        let shown = |example: Scalar| match (example, judged) {
            (Scalar::Integer(number), Kind::Enum(_)) if self.gateway.style.enums_as_numbers => {
                json!(number)
            }
            (example, _) => constraints::canonical(self.schema, judged, &example),
        };
        let examples: Vec<_> = examples(message, field).into_iter().map(shown).collect();
        if !examples.is_empty() {
            schema["examples"] = examples.into();
        }
        schema
    }

    fn refer(&mut self, name: String, kind: Kind) -> Value {
        if self.referred.insert(name.clone()) {
            let usage = if self.usage == Usage::Parameter { Usage::Request } else { self.usage };
            self.pending.push((name.clone(), kind, usage));
        }
        reference(&name)
    }
}

fn any_object() -> Value {
    json!({"type": "object", "additionalProperties": true})
}

/// For a bare `{}`, openapi-generator's Java sends a null that nobody set.
fn any_value() -> Value {
    json!({"allOf": [{"description": "Any JSON value."}]})
}

/// A 64-bit integer is a string, since JavaScript's numbers cannot hold it.
fn whole_number(integer: Integer, usage: Usage) -> Value {
    let (min, max) = integer.range();
    let format = match (integer.is_wide(), min) {
        // OpenAPI's own formats have no uint32, and Java would take an unknown one for an int32.
        (false, 0) => "int64",
        (false, _) => "int32",
        (true, 0) => "uint64",
        (true, _) => "int64",
    };
    match (integer.is_wide(), usage) {
        (true, Usage::Response) => json!({"type": "string", "format": format}),
        (true, _) => {
            json!({"type": "string", "format": format, "pattern": ranges::pattern(min, max)})
        }
        (false, Usage::Response) if min < 0 => json!({"type": "integer", "format": format}),
        (false, _) => json!({"type": "integer", "format": format, "minimum": min, "maximum": max}),
    }
}

/// For each oneof, a schema that lets one of its fields be there or, unless it is required, none,
/// and the same in words.
fn choices(
    message: &Message,
    shown: &[&Field],
    groups: &[&OneofRule],
    may_require: &impl Fn(&Field) -> bool,
) -> Vec<(Value, String)> {
    let plain = message
        .oneofs
        .iter()
        .filter(|oneof| groups.iter().all(|group| group.members != oneof.arms));
    let all = groups
        .iter()
        .map(|group| (&group.members, group.required))
        .chain(plain.map(|oneof| (&oneof.arms, false)));
    let choice = |(members, is_required): (&Vec<usize>, bool)| {
        let fields = || shown.iter().copied().filter(|field| members.contains(&field.index));
        let mut cases: Vec<_> = fields().map(|field| json!({"required": [field.name]})).collect();
        let is_required = is_required && fields().all(may_require);
        if !is_required {
            cases.push(json!({"not": {"anyOf": cases}}));
        }
        let names =
            fields().map(|field| format!("`{}`", field.name)).collect::<Vec<_>>().join(", ");
        let count = if is_required { "Exactly" } else { "At most" };
        (json!({"oneOf": cases}), format!("{count} one of these is set: {names}."))
    };
    all.filter(|(members, _)| shown.iter().any(|field| members.contains(&field.index)))
        .map(choice)
        .collect()
}
