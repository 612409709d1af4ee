//! Path templates as OpenAPI has them: a variable is one segment, and a path's shape has one spelling.

use std::collections::HashMap;

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::json;

use super::{Object, Writer};
use crate::routes::template::{Part, Template};

const METHODS: [&str; 8] = ["get", "put", "post", "delete", "patch", "options", "head", "trace"];
/// What a route for any method is listed under.
const USUAL_METHODS: usize = 5;
const RESERVED: &AsciiSet =
    &CONTROLS.add(b' ').add(b'#').add(b'%').add(b'/').add(b':').add(b'?').add(b'{').add(b'}');

impl Writer<'_> {
    pub(super) fn paths(&mut self) -> Object {
        let mut routes: Vec<_> = self.routes().collect();
        // Where two routes can only be spelled alike, the one that is tried first is listed.
        routes.sort_by_key(|route| {
            (route.template.parts.contains(&Part::Rest), route.http_method.is_none())
        });

        let (mut paths, mut names_by_shape) = (Object::new(), HashMap::new());
        for route in routes {
            let shape = spell(&route.template, &[]);
            let names = names_by_shape.entry(shape).or_insert_with(|| names(&route.template));
            let item = paths.entry(spell(&route.template, names)).or_insert(json!({}));
            let methods = match route
                .http_method
                .as_ref()
                .map(|method| method.as_str().to_ascii_lowercase())
            {
                Some(method) if METHODS.contains(&method.as_str()) => vec![method],
                // OpenAPI 3.1 has no place for other methods but an extension.
                Some(method) => vec![format!("x-{method}")],
                None => METHODS[..USUAL_METHODS].iter().map(|method| method.to_string()).collect(),
            };
            for method in methods {
                if item.get(&method).is_none() {
                    item[&method] = self.operation(route, names, method == "patch");
                }
            }
        }
        paths
    }
}

/// The positions of the parts that match any text.
pub(super) fn wildcards(template: &Template) -> impl Iterator<Item = usize> {
    (0..template.parts.len()).filter(|at| !matches!(template.parts[*at], Part::Literal(_)))
}

/// A name for each wildcard: its field's, with a number where the field has several or is missing.
fn names(template: &Template) -> Vec<String> {
    let name = |at| match template.variables.iter().find(|variable| variable.parts.contains(&at)) {
        None => format!("segment-{}", at + 1),
        Some(variable) => {
            let own: Vec<_> =
                wildcards(template).filter(|other| variable.parts.contains(other)).collect();
            match own.len() {
                1 => variable.field.clone(),
                _ => format!("{}-{}", variable.field, own.partition_point(|other| *other <= at)),
            }
        }
    };
    wildcards(template).map(name).collect()
}

fn spell(template: &Template, names: &[String]) -> String {
    let mut names = names.iter();
    let segments = template.parts.iter().map(|part| match part {
        Part::Literal(text) => utf8_percent_encode(text, RESERVED).to_string(),
        Part::One | Part::Rest => format!("{{{}}}", names.next().map_or("", String::as_str)),
    });
    let path = format!("/{}", segments.collect::<Vec<_>>().join("/"));
    match &template.verb {
        Some(verb) => format!("{path}:{}", utf8_percent_encode(verb, RESERVED)),
        None => path,
    }
}
