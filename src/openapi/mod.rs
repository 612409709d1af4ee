//! The gateway's routes as an OpenAPI 3.1 document.

mod annotations;
mod constraints;
mod errors;
mod openapiv2;
mod operation;
mod parameters;
mod paths;
mod raised;
mod ranges;
mod schemas;
mod usage;

use std::{
    collections::{BTreeMap, HashSet},
    sync::OnceLock,
};

use serde_json::{Map, Value, json};

use self::{annotations::Comments, usage::Usage};
use crate::{
    GatewayLayer,
    gateway::{Document, Gateway},
    schema::{Kind, Schema},
};

const VERSION: &str = "3.1.0";
const LENIENCE: &str = "The schemas describe canonical ProtoJSON. The server also reads a field by \
    its proto name, null as no value, a number in a string, a 64-bit integer as a number, and an enum \
    by name or number. A float that is not finite is the string NaN, Infinity or -Infinity, and an \
    enum value that has no name is its number.";

impl GatewayLayer {
    /// An OpenAPI 3.1 document, as JSON, of the routes as this gateway's settings serve them.
    ///
    /// ```
    /// # let api = tonic_issues::Api::default();
    /// let document = tonic_issues::GatewayLayer::new(&api).openapi();
    /// assert!(document.contains(r#""openapi": "3.1.0""#));
    /// ```
    pub fn openapi(&self) -> String {
        write(&self.0)
    }

    /// Gives [that document](Self::openapi) a title, servers, security schemes or any other part. The
    /// base's objects are merged into ours, and its other values replace ours, unless that is an object.
    ///
    /// ```
    /// # let api = tonic_issues::Api::default();
    /// let base = serde_json::json!({"info": {"title": "Shop"}, "servers": [{"url": "/api"}]});
    /// assert!(tonic_issues::GatewayLayer::new(&api).openapi_base(base).openapi().contains("Shop"));
    /// ```
    pub fn openapi_base(mut self, base: Value) -> Self {
        self.0.openapi_base = base;
        self
    }

    /// Serves [that document](Self::openapi) at a path such as `/openapi.json`. The layers inside
    /// the gateway do not see those requests, so anyone who can reach the port can read it.
    pub fn serve_openapi(mut self, path: impl Into<String>) -> Self {
        let path = format!("/{}", path.into().trim_start_matches('/'));
        self.0.document = Some(Document { path, write, written: OnceLock::new() });
        self
    }
}

/// A document that is being written.
struct Writer<'a> {
    gateway: &'a Gateway,
    schema: &'a Schema,
    comments: Comments,
    /// The messages and enums that something refers to, by name, and those not yet described.
    referred: HashSet<String>,
    pending: Vec<(String, Kind, Usage)>,
    /// What the schema that is being written is for.
    usage: Usage,
    in_responses: HashSet<usize>,
    operation_ids: HashSet<String>,
    schemas: Object,
}

fn write(gateway: &Gateway) -> String {
    let schema = gateway.api.schema();
    let mut writer = Writer {
        gateway,
        schema,
        comments: Comments::of(&schema.pool),
        referred: HashSet::new(),
        pending: Vec::new(),
        usage: Usage::Response,
        in_responses: usage::in_responses(schema),
        operation_ids: HashSet::new(),
        schemas: errors::schemas(gateway.error_format, gateway.api.codes()),
    };
    let paths = writer.paths();
    while let Some((name, kind, usage)) = writer.pending.pop() {
        let component = writer.used_as(usage, |writer| writer.component(kind));
        writer.schemas.insert(name, component);
    }

    let services =
        writer.routes().map(|route| schema.methods[route.method].descriptor.parent_service());
    let services: BTreeMap<_, _> =
        services.map(|service| (service.full_name().to_owned(), service)).collect();
    let tags = services.iter().map(|(name, service)| {
        described(json!({"name": name}), writer.comments.on(&service.parent_file(), service.path()))
    });
    let title = services.values().map(|service| service.name()).collect::<Vec<_>>().join(", ");
    let is_version = |part: &&str| {
        part.strip_prefix('v').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
    };
    let version =
        services.values().find_map(|service| service.package_name().rsplit('.').find(is_version));

    let mut document = json!({
        "openapi": VERSION,
        "info": {"title": if title.is_empty() { "API" } else { &title }, "version": version.unwrap_or("v1"), "description": LENIENCE},
        "tags": tags.collect::<Vec<_>>(),
        "paths": paths,
        "components": {"schemas": writer.schemas},
    });
    // Where several files have a say, the first has the last word.
    for parts in services.values().rev().filter_map(|it| openapiv2::of_file(&it.parent_file())) {
        merge(&mut document, &parts);
    }
    keep_comments_open(&mut document);
    if gateway.openapi_base.is_object() {
        merge(&mut document, &gateway.openapi_base);
        document["openapi"] = VERSION.into();
    }
    // Some other crate may have turned on serde_json's `preserve_order`.
    document.sort_all_objects();
    format!("{document:#}\n")
}

/// Generators copy prose into block comments, which a resource name such as `shelves/*/books` would end.
fn keep_comments_open(value: &mut Value) {
    match value {
        Value::Object(members) => members.iter_mut().for_each(|member| match member {
            (key, Value::String(text)) if key == "description" || key == "summary" => {
                *text = text.replace("*/", "*&#47;");
            }
            (_, inner) => keep_comments_open(inner),
        }),
        Value::Array(items) => items.iter_mut().for_each(keep_comments_open),
        _ => {}
    }
}

/// A base cannot take away one of our objects.
fn merge(ours: &mut Value, theirs: &Value) {
    match (ours, theirs) {
        (Value::Object(ours), Value::Object(theirs)) => theirs
            .iter()
            .for_each(|(key, value)| merge(ours.entry(key).or_insert(Value::Null), value)),
        (Value::Object(_), _) => {
            tracing::warn!(target: "tonic_issues", %theirs, "the OpenAPI base has this in place of an object, so it is left out");
        }
        (ours, _) => *ours = theirs.clone(),
    }
}

fn reference(name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{name}")})
}

fn described(mut object: Value, description: Option<&str>) -> Value {
    if let Some(description) = description {
        object["description"] = description.into();
    }
    object
}

type Object = Map<String, Value>;
