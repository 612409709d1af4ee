//! An operation's path and query parameters, and a form's fields, which are named as those are.

use serde_json::{Value, json};

use super::{Object, Writer, paths::wildcards, usage::Usage};
use crate::{
    routes::{BodyRule, Route, template::Part},
    schema::{Field, Kind, Known, Message, Shape},
};

/// Deeper fields can be set too, and listing them all could take without end.
const MAX_QUERY_DEPTH: usize = 4;

impl<'a> Writer<'a> {
    pub(super) fn parameters(&mut self, route: &'a Route, names: &[String]) -> Vec<Value> {
        let in_path = wildcards(&route.template).zip(names);
        let mut parameters: Vec<_> =
            in_path.map(|(at, name)| self.in_path(route, at, name)).collect();
        let input = self.schema.message(self.schema.methods[route.method].input);
        if route.body != BodyRule::Field(Vec::new()) && input.known.is_object() {
            let bound: Vec<_> =
                route.variables.iter().map(Vec::as_slice).chain([route.body_field()]).collect();
            for named in
                self.named_fields(input, &[], &bound).into_iter().filter(|it| !it.is_only_a_file)
            {
                parameters.push(self.in_query(named));
            }
        }
        parameters
    }

    fn in_query(&mut self, named: Named<'a>) -> Value {
        let mut schema = self.field(named.message, named.field);
        let description = take_description(&mut schema);
        let mut parameter = json!({"name": named.name, "in": "query", "schema": schema});
        if named.is_required {
            parameter["required"] = true.into();
        }
        if named.field.shape == Shape::Map {
            (parameter["style"], parameter["explode"]) = ("deepObject".into(), true.into());
        }
        super::described(parameter, description.as_deref())
    }

    pub(super) fn form(&mut self, route: &'a Route, body: &'a Message, takes_files: bool) -> Value {
        let bound: Vec<_> =
            route.variables.iter().filter_map(|it| it.strip_prefix(route.body_field())).collect();
        let (mut properties, mut required) = (Object::new(), Vec::new());
        for named in self.named_fields(body, &[], &bound) {
            let file = json!({"type": "string", "format": "binary"});
            let schema = match (
                takes_files && (named.is_only_a_file || named.field.kind == Kind::Bytes),
                named.field.shape,
            ) {
                (_, Shape::Map) => continue,
                (true, Shape::Single) => file,
                (true, Shape::List) => json!({"type": "array", "items": file}),
                (false, _) if named.is_only_a_file => continue,
                (false, _) => self
                    .used_as(Usage::Parameter, |writer| writer.field(named.message, named.field)),
            };
            required.extend(named.is_required.then(|| named.name.clone()));
            properties.insert(named.name, schema);
        }
        json!({"type": "object", "properties": properties, "required": required})
    }

    fn in_path(&mut self, route: &'a Route, at: usize, name: &str) -> Value {
        let mut variables = route.template.variables.iter().zip(&route.variables);
        let (mut schema, mut notes) = (json!({"type": "string"}), Vec::new());
        if let Some((variable, chain)) =
            variables.find(|(variable, _)| variable.parts.contains(&at))
        {
            let input = self.schema.methods[route.method].input;
            if let (true, Some((message, field))) =
                (variable.parts.len() == 1, self.schema.field_at(input, chain))
            {
                schema = self.field(message, field);
                notes.extend(take_description(&mut schema));
            }
            if variable.parts.len() > 1 {
                let parts = variable.parts.clone().map(|part| match &route.template.parts[part] {
                    Part::Literal(text) => text.clone(),
                    _ if part == at => format!("{{{name}}}"),
                    _ => "…".into(),
                });
                notes.push(format!(
                    "A part of `{}`, which is `{}`.",
                    variable.field,
                    parts.collect::<Vec<_>>().join("/")
                ));
            } else if name != variable.field {
                notes.push(format!("Sets `{}`.", variable.field));
            }
        }
        if route.template.parts[at] == Part::Rest {
            notes.push("It may hold slashes.".into());
        }
        let notes = notes.join("\n\n");
        let parameter = json!({"name": name, "in": "path", "required": true, "schema": schema});
        super::described(parameter, Some(notes.as_str()).filter(|notes| !notes.is_empty()))
    }

    /// The fields that a dotted name can set. `above` leads to `message`, and `bound` to the
    /// fields that are set in another way.
    fn named_fields(
        &self,
        message: &'a Message,
        above: &[(&'a Message, &'a Field)],
        bound: &[&[usize]],
    ) -> Vec<Named<'a>> {
        let mut found = Vec::new();
        for field in self.fields(message).filter(|field| !field.is_extension) {
            let steps = [above, &[(message, field)]].concat();
            // Where the path or the body sets one arm of a oneof, no other can be set.
            let chain =
                |index| above.iter().map(|(_, it)| it.index).chain([index]).collect::<Vec<_>>();
            let rivals = field.oneof.iter().flat_map(|oneof| &message.oneofs[*oneof].arms);
            let mut rivals = rivals.filter(|arm| **arm != field.index).map(|arm| chain(*arm));
            if bound.contains(&&*chain(field.index))
                || rivals.any(|rival| bound.iter().any(|it| it.starts_with(&rival)))
            {
                continue;
            }
            let child = self.schema.child(self.schema.element(field));
            let is_only_a_file = child.is_some_and(|child| child.known == Known::HttpBody);
            if is_only_a_file || child.is_none_or(|child| child.known.is_scalar()) {
                let name = steps
                    .iter()
                    .map(|(_, field)| field.name.as_str())
                    .collect::<Vec<_>>()
                    .join(".");
                let is_required =
                    steps.iter().all(|(message, field)| self.is_required(message, field));
                found.push(Named { name, message, field, is_required, is_only_a_file });
            } else if let (Shape::Single, Some(child)) =
                (field.shape, child.filter(|it| it.known.is_object()))
                && steps.len() < MAX_QUERY_DEPTH
                && steps.iter().all(|(outer, _)| outer.id != child.id)
            {
                found.extend(self.named_fields(child, &steps, bound));
            }
        }
        found
    }
}

struct Named<'a> {
    name: String,
    message: &'a Message,
    field: &'a Field,
    is_required: bool,
    is_only_a_file: bool,
}

/// What an output-only field is in a path is sent all the same.
fn take_description(schema: &mut Value) -> Option<String> {
    schema.as_object_mut()?.remove("readOnly");
    schema.as_object_mut()?.remove("description")?.as_str().map(str::to_owned)
}
