//! An operation's path and query parameters.

use serde_json::{Value, json};

use super::{Writer, paths::wildcards};
use crate::{
    routes::{BodyRule, Route, template::Part},
    schema::{Field, Message, Shape},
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
            self.in_query(route, input, &mut Vec::new(), &mut parameters);
        }
        parameters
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
                notes.push(format!("A part of `{}` in `{}`.", variable.field, route.template.text));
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

    /// Adds the fields that neither the path nor the body sets. `above` leads to `message`.
    fn in_query(
        &mut self,
        route: &'a Route,
        message: &'a Message,
        above: &mut Vec<(&'a Message, &'a Field)>,
        parameters: &mut Vec<Value>,
    ) {
        for field in message.fields.iter().filter(|field| !field.is_extension) {
            above.push((message, field));
            let chain: Vec<_> = above.iter().map(|(_, field)| field.index).collect();
            let is_bound = route.variables.contains(&chain) || route.body == BodyRule::Field(chain);
            match (field.shape, self.schema.child(self.schema.element(field))) {
                _ if is_bound => {}
                (Shape::Single, Some(child)) if child.known.is_object() => {
                    if above.len() < MAX_QUERY_DEPTH
                        && above.iter().all(|(outer, _)| outer.id != child.id)
                    {
                        self.in_query(route, child, above, parameters);
                    }
                }
                (_, Some(child)) if !child.known.is_scalar() => {}
                (shape, _) => {
                    let name = above
                        .iter()
                        .map(|(_, field)| field.name.as_str())
                        .collect::<Vec<_>>()
                        .join(".");
                    let mut schema = self.field(message, field);
                    let description = take_description(&mut schema);
                    let mut parameter = json!({"name": name, "in": "query", "schema": schema});
                    if above.iter().all(|(message, field)| self.is_required(message, field)) {
                        parameter["required"] = true.into();
                    }
                    if shape == Shape::Map {
                        (parameter["style"], parameter["explode"]) =
                            ("deepObject".into(), true.into());
                    }
                    parameters.push(super::described(parameter, description.as_deref()));
                }
            }
            above.pop();
        }
    }
}

fn take_description(schema: &mut Value) -> Option<String> {
    schema.as_object_mut()?.remove("description")?.as_str().map(str::to_owned)
}
