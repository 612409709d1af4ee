//! The path that `attach_path` gives an issue: the URL below the base path, in decoded segments.

use super::{
    Field, Kind, Known, Method, Schema,
    router::decode,
    runs::{MapKey, Runs},
    template::Part,
};
use crate::model::Path;

impl Schema {
    /// For a REST call, from the URL's own path, without its verb.
    pub fn path_of_url(&self, url_path: &str) -> Path {
        self.below_base(url_path.split('/').map(|segment| decode(segment).into_owned()).collect())
    }

    /// For a gRPC call: the URL that the method's first rule makes of the request.
    pub fn path_of_request(&self, method: &Method, request: Option<&[u8]>) -> Option<Path> {
        let route = &self.routes[method.first_route?];
        let mut segments = Vec::new();
        let mut variables = route.template.variables.iter().zip(&route.variables).peekable();
        let mut at = 0;
        while let Some(part) = route.template.parts.get(at) {
            at += 1;
            match (variables.next_if(|(variable, _)| variable.parts.start + 1 == at), part) {
                (Some((variable, chain)), _) => {
                    let text = self.text_at(method, chain, request?)?;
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
        Some(self.below_base(segments))
    }

    fn below_base(&self, mut segments: Vec<String>) -> Path {
        segments.retain(|segment| !segment.is_empty());
        let base = self.options.base_path.split('/').filter(|segment| !segment.is_empty());
        let base: Vec<_> = base.map(|segment| decode(segment).into_owned()).collect();
        segments.strip_prefix(base.as_slice()).unwrap_or(&segments).iter().collect()
    }

    /// A scalar of the request, as a URL would spell it.
    fn text_at(&self, method: &Method, chain: &[usize], request: &[u8]) -> Option<String> {
        let input = self.message(method.input);
        let mut runs = Runs::new();
        let mut span = runs.open(input, request)?;
        let mut leaf = None;
        for field in self.follow(input, chain) {
            span = runs.of(&span, field);
            if let Some(message) = self.child(field) {
                span = runs.open_merged(message, span)?;
            }
            leaf = Some(field);
        }
        let leaf = leaf?;
        let Some(message) = self.child(leaf) else {
            return self.scalar_text(leaf, runs.last(span));
        };
        let part = |index| message.fields.get(index).map(|field| runs.last(runs.of(&span, field)));
        let seconds = part(0)?.bits as i64;
        let nanos = part(1).unwrap_or_default().bits as i32;
        match message.known {
            Known::Timestamp => Some(super::time::timestamp_text(seconds, nanos)?),
            Known::Duration => Some(super::time::duration_text(seconds, nanos)?),
            _ => self.scalar_text(message.fields.first()?, part(0)?),
        }
    }

    fn scalar_text(&self, field: &Field, value: super::wire::Value<'_>) -> Option<String> {
        use base64::{Engine, engine::general_purpose::URL_SAFE};
        Some(match field.kind {
            Kind::Float => f32::from_bits(value.bits as u32).to_string(),
            Kind::Double => f64::from_bits(value.bits).to_string(),
            Kind::Bytes => URL_SAFE.encode(value.bytes),
            Kind::Enum(id) => match self.enumeration(id).names.get(&(value.bits as i32)) {
                Some(name) => name.to_string(),
                None => (value.bits as i32).to_string(),
            },
            kind => MapKey::new(kind, value)?.to_string(),
        })
    }
}
