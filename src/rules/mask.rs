//! Which parts of a request its `update_mask` puts under the rules.

use crate::{
    model::Path,
    schema::{Field, Known, Message, Schema, Shape, findings::Prefixes, soundness::numbered},
};

/// A mask with more paths than any real one has is not applied, which only makes the check stricter.
const MAX_PATHS: usize = 1024;
const MAX_PATH_BYTES: usize = 1024;

#[derive(Debug)]
pub(super) struct Mask {
    /// The message that the mask's paths start at.
    resource: Path,
    /// The masked fields and the mask's own, from the request's root.
    covered: Prefixes,
    /// The request names no path, which stands for the fields that it sets (AIP-134).
    pub is_implied: bool,
}

impl Mask {
    /// `None` if the message has no mask, or this one covers everything.
    pub fn read(
        schema: &Schema,
        input: &Message,
        body_field: &[usize],
        request: &[u8],
    ) -> Option<Self> {
        let mask = input
            .field_named("update_mask")
            .filter(|field| is_a(schema, field, Known::FieldMask))?;
        let resource = resource(schema, body_field, input);
        let record = resource.last().and_then(|field| schema.child(field)).unwrap_or(input);
        let resource: Path = resource.iter().map(|field| &field.name).collect();

        let mut covered = Vec::new();
        for text in numbered(request, mask.number).flat_map(|mask| numbered(mask.bytes, 1)) {
            let text = str::from_utf8(text.bytes).ok()?;
            if text == "*" || text.len() > MAX_PATH_BYTES || covered.len() == 2 * MAX_PATHS {
                return None;
            }
            // JSON respells a map's key with the field names, so the caller's may be either.
            for text in [text, &json_spelling(text)] {
                // A `*` stands for every item or entry (AIP-161).
                let names = text.split('.').take_while(|name| *name != "*");
                let mut path: Path = names.map(|name| name.trim_matches('`')).collect();
                // Some clients start their paths at the request, and not at the resource.
                let first = text.split('.').next().unwrap_or_default();
                if record.field_named(first).is_some() || input.field_named(first).is_none() {
                    path.prepend(&resource);
                }
                schema.respell(input, &mut path);
                covered.push(path);
            }
        }
        let is_implied = covered.is_empty();
        // With no resource, nothing tells the fields to update from those that say what to update.
        if is_implied && resource.is_empty() {
            return None;
        }
        covered.push(mask.name.as_str().into());
        Some(Self { resource, covered: Prefixes::new(covered), is_implied })
    }

    /// Whether the rules on what is at this path apply.
    pub fn covers(&self, path: &Path) -> bool {
        !path.starts_with(&self.resource) || self.covered.holds(path)
    }

    /// Whether the rules of the field at this path apply. The resource itself still has to be there.
    pub fn covers_field(&self, path: &Path) -> bool {
        *path == self.resource || self.covers(path)
    }
}

fn json_spelling(path: &str) -> String {
    let mut words = path.split('_');
    let mut spelled = words.next().unwrap_or_default().to_owned();
    for mut letters in words.map(str::chars) {
        spelled.extend(letters.next().map(|first| first.to_ascii_uppercase()));
        spelled.extend(letters);
    }
    spelled
}

/// The HTTP rule's body field, else the request's only message, else the request itself.
fn resource<'a>(schema: &'a Schema, body_field: &[usize], input: &'a Message) -> Vec<&'a Field> {
    let fields = schema.follow(input, body_field);
    if fields.last().is_some_and(|field| is_a(schema, field, Known::Plain)) {
        return fields;
    }
    let messages: Vec<_> =
        input.fields.iter().filter(|field| is_a(schema, field, Known::Plain)).collect();
    if messages.len() == 1 { messages } else { Vec::new() }
}

fn is_a(schema: &Schema, field: &Field, known: Known) -> bool {
    field.shape == Shape::Single
        && schema.child(field).is_some_and(|message| message.known == known)
}
