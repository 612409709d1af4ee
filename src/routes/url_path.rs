//! The path that `attach_path` gives an issue: the URL below the base path, in decoded segments.

use super::{route::Route, router::decode, template::Part};
use crate::{
    model::Path,
    schema::{
        Field, Kind, Known, Method, Schema,
        runs::{MapKey, Runs},
        time,
    },
};

pub(super) fn of_url(path: &str) -> Vec<String> {
    path.split('/').map(|segment| decode(segment).into_owned()).collect()
}

pub(super) fn of_request(
    schema: &Schema,
    route: &Route,
    request: Option<&[u8]>,
) -> Option<Vec<String>> {
    let mut segments = Vec::new();
    let mut variables = route.template.variables.iter().zip(&route.variables).peekable();
    let mut at = 0;
    while let Some(part) = route.template.parts.get(at) {
        at += 1;
        match (variables.next_if(|(variable, _)| variable.parts.start + 1 == at), part) {
            (Some((variable, chain)), _) => {
                let text = text_at(schema, &schema.methods[route.method], chain, request?)?;
                // A variable of several segments keeps an encoded slash as it came.
                let restore = |segment: &str| segment.replace("%2F", "/").replace("%2f", "/");
                match variable.is_single {
                    true => segments.push(text),
                    false => segments.extend(text.split('/').map(restore)),
                }
                at = variable.parts.end;
            }
            (None, Part::Literal(text)) => segments.push(text.clone()),
            (None, _) => return None,
        }
    }
    Some(segments)
}

pub(super) fn below(base_path: &str, mut segments: Vec<String>) -> Path {
    let mut base = of_url(base_path);
    for list in [&mut base, &mut segments] {
        list.retain(|segment| !segment.is_empty());
    }
    segments.strip_prefix(base.as_slice()).unwrap_or(&segments).iter().collect()
}

/// A scalar of the request, as a URL would spell it.
fn text_at(schema: &Schema, method: &Method, chain: &[usize], request: &[u8]) -> Option<String> {
    let input = schema.message(method.input);
    let mut runs = Runs::new();
    let mut span = runs.open(input, request)?;
    let mut leaf = None;
    for field in schema.follow(input, chain) {
        span = runs.of(&span, field);
        if let Some(message) = schema.child(field) {
            span = runs.open_merged(message, span)?;
        }
        leaf = Some(field);
    }
    let leaf = leaf?;
    let Some(message) = schema.child(leaf) else {
        return scalar_text(schema, leaf, runs.last(span));
    };
    let part = |index| message.fields.get(index).map(|field| runs.last(runs.of(&span, field)));
    let seconds = part(0)?.bits as i64;
    let nanos = part(1).unwrap_or_default().bits as i32;
    match message.known {
        Known::Timestamp => Some(time::timestamp_text(seconds, nanos)?),
        Known::Duration => Some(time::duration_text(seconds, nanos)?),
        _ => scalar_text(schema, message.fields.first()?, part(0)?),
    }
}

fn scalar_text(schema: &Schema, field: &Field, value: crate::wire::Value<'_>) -> Option<String> {
    use base64::{Engine, engine::general_purpose::URL_SAFE};
    Some(match field.kind {
        Kind::Float => f32::from_bits(value.bits as u32).to_string(),
        Kind::Double => f64::from_bits(value.bits).to_string(),
        Kind::Bytes => URL_SAFE.encode(value.bytes),
        Kind::Enum(id) => match schema.enumeration(id).names.get(&(value.bits as i32)) {
            Some(name) => name.to_string(),
            None => (value.bits as i32).to_string(),
        },
        kind => MapKey::new(kind, value)?.to_string(),
    })
}
