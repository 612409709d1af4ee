//! What a proto says beside its types: comments, `deprecated` and visibility.

use std::collections::HashMap;

use prost_reflect::{DescriptorPool, DynamicMessage, FieldDescriptor, FileDescriptor, Value};

use super::Writer;
use crate::{
    routes::Route,
    rules::scalar::Scalar,
    schema::{Field, Kind, Message},
};

/// By file name and the path of the declaration within the file.
pub(super) struct Comments(HashMap<(String, Vec<i32>), String>);

impl Comments {
    pub fn of(pool: &DescriptorPool) -> Self {
        let mut comments = HashMap::new();
        for file in pool.file_descriptor_protos() {
            for location in file.source_code_info.iter().flat_map(|info| &info.location) {
                let both = [location.leading_comments(), location.trailing_comments()].join("\n");
                let both = without_internal(&both);
                let lines =
                    both.lines().map(|line| line.strip_prefix(' ').unwrap_or(line).trim_end());
                let text = lines.collect::<Vec<_>>().join("\n");
                if !text.trim().is_empty() {
                    comments.insert(
                        (file.name().to_owned(), location.path.clone()),
                        text.trim().to_owned(),
                    );
                }
            }
        }
        Self(comments)
    }

    pub fn on(&self, file: &FileDescriptor, path: &[i32]) -> Option<&str> {
        self.0.get(&(file.name().to_owned(), path.to_vec())).map(String::as_str)
    }
}

pub(super) fn is_deprecated(options: &DynamicMessage) -> bool {
    options.get_field_by_name("deprecated").is_some_and(|flag| flag.as_bool() == Some(true))
}

/// The `example`s among the `buf.validate` rules of a field, or of its items.
pub(super) fn examples(message: &Message, field: &Field) -> Vec<Scalar> {
    fn within(rules: &DynamicMessage) -> Vec<Scalar> {
        let part = |(part, value): (FieldDescriptor, &Value)| match (part.name(), value) {
            ("example", Value::List(all)) => all.iter().filter_map(Scalar::of_option).collect(),
            (name, Value::Message(inner)) if name != "keys" => within(inner),
            _ => Vec::new(),
        };
        rules.fields().flat_map(part).collect()
    }
    let options = message.descriptor.get_field(field.number).map(|it| it.options());
    let all = options.iter().flat_map(DynamicMessage::extensions);
    let rules = all.filter(|(option, _)| option.full_name() == "buf.validate.field");
    rules.filter_map(|(_, value)| value.as_message()).flat_map(within).collect()
}

/// `(-- … --)` is for an API's own developers (AIP-192).
fn without_internal(comment: &str) -> String {
    let mut parts = comment.split("(--");
    let start = parts.next();
    start.into_iter().chain(parts.filter_map(|part| Some(part.split_once("--)")?.1))).collect()
}

/// Whether a `google.api.VisibilityRule` restricts who may see the declaration.
pub(super) fn is_hidden(options: &DynamicMessage) -> bool {
    #[derive(prost::Message)]
    struct Options {
        #[prost(message, optional, tag = "72295727")]
        visibility: Option<Rule>,
    }
    #[derive(prost::Message)]
    struct Rule {
        #[prost(string, tag = "2")]
        restriction: String,
    }
    let rule = options.transcode_to().ok().and_then(|options: Options| options.visibility);
    rule.is_some_and(|rule| !["", "PUBLIC"].contains(&rule.restriction.trim()))
}

impl<'a> Writer<'a> {
    /// The routes that the document shows.
    pub(super) fn routes(&self) -> impl Iterator<Item = &'a Route> + use<'a> {
        let schema = self.schema;
        self.gateway.api.routes().all().iter().filter(move |route| {
            let method = &schema.methods[route.method].descriptor;
            let options = [
                method.options(),
                method.parent_service().options(),
                method.input().options(),
                method.output().options(),
            ];
            route.is_served && !options.iter().any(is_hidden)
        })
    }

    /// The fields that the document shows.
    pub(super) fn fields(&self, message: &'a Message) -> impl Iterator<Item = &'a Field> + use<'a> {
        let schema = self.schema;
        message.fields.iter().filter(move |field| {
            let of_type = match schema.element(field).kind {
                Kind::Message(id) => Some(schema.message(id).descriptor.options()),
                Kind::Enum(id) => Some(schema.enumeration(id).descriptor.options()),
                _ => None,
            };
            let own = message.descriptor.get_field(field.number).map(|it| it.options());
            !own.iter().chain(&of_type).any(is_hidden)
        })
    }
}
