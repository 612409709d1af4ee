//! The gateway's routes as an OpenAPI 3.1 document.

mod annotations;
mod constraints;
mod errors;
mod operation;
mod parameters;
mod paths;
mod raised;
mod schemas;

use std::{
    collections::{BTreeMap, HashSet},
    sync::OnceLock,
};

use serde_json::{Map, Value, json};

use self::annotations::Comments;
use crate::{
    GatewayLayer,
    gateway::{Document, Gateway},
    schema::{Kind, Schema},
};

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
    referred: HashSet<&'a str>,
    pending: Vec<(&'a str, Kind)>,
    operation_ids: HashSet<String>,
}

fn write(gateway: &Gateway) -> String {
    let schema = gateway.api.schema();
    let mut writer = Writer {
        gateway,
        schema,
        comments: Comments::of(&schema.pool),
        referred: HashSet::new(),
        pending: Vec::new(),
        operation_ids: HashSet::new(),
    };
    let paths = writer.paths();
    let mut schemas = errors::schemas();
    while let Some((name, kind)) = writer.pending.pop() {
        schemas.insert(name.to_owned(), writer.component(kind));
    }

    let services = gateway
        .api
        .routes()
        .all()
        .iter()
        .map(|route| schema.methods[route.method].descriptor.parent_service());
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
        "openapi": "3.1.0",
        "info": {"title": if title.is_empty() { "API" } else { &title }, "version": version.unwrap_or("v1")},
        "tags": tags.collect::<Vec<_>>(),
        "paths": paths,
        "components": {"schemas": schemas},
    });
    // Some other crate may have turned on serde_json's `preserve_order`.
    document.sort_all_objects();
    format!("{document:#}\n")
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
