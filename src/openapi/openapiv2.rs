//! grpc-gateway's `openapiv2` options, by their public numbers, in OpenAPI 3's terms.

use std::collections::BTreeMap;

use prost::Message;
use prost_reflect::{FileDescriptor, MethodDescriptor};
use serde_json::{Value, json};

use super::Object;

#[derive(Message)]
struct FileOptions {
    #[prost(message, optional, tag = "1042")]
    swagger: Option<Swagger>,
}

#[derive(Message)]
struct Swagger {
    #[prost(message, optional, tag = "2")]
    info: Option<Info>,
    #[prost(string, tag = "3")]
    host: String,
    #[prost(string, tag = "4")]
    base_path: String,
    #[prost(int32, repeated, tag = "5")]
    schemes: Vec<i32>,
    #[prost(message, optional, tag = "11")]
    security_definitions: Option<Definitions>,
    #[prost(message, repeated, tag = "12")]
    security: Vec<Requirement>,
}

#[derive(Message)]
struct Info {
    #[prost(string, tag = "1")]
    title: String,
    #[prost(string, tag = "2")]
    description: String,
    #[prost(string, tag = "3")]
    terms_of_service: String,
    #[prost(message, optional, tag = "4")]
    contact: Option<Contact>,
    #[prost(message, optional, tag = "5")]
    license: Option<Contact>,
    #[prost(string, tag = "6")]
    version: String,
}

/// A licence has the first two fields too.
#[derive(Message)]
struct Contact {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(string, tag = "2")]
    url: String,
    #[prost(string, tag = "3")]
    email: String,
}

#[derive(Message)]
struct Definitions {
    #[prost(btree_map = "string, message", tag = "1")]
    schemes: BTreeMap<String, Scheme>,
}

#[derive(PartialEq, Message)]
struct Scheme {
    #[prost(int32, tag = "1")]
    kind: i32,
    #[prost(string, tag = "2")]
    description: String,
    #[prost(string, tag = "3")]
    name: String,
    #[prost(int32, tag = "4")]
    place: i32,
    #[prost(int32, tag = "5")]
    flow: i32,
    #[prost(string, tag = "6")]
    authorization_url: String,
    #[prost(string, tag = "7")]
    token_url: String,
    #[prost(message, optional, tag = "8")]
    scopes: Option<Scopes>,
}

#[derive(PartialEq, Message)]
struct Scopes {
    #[prost(btree_map = "string, string", tag = "1")]
    descriptions: BTreeMap<String, String>,
}

#[derive(Message)]
struct Requirement {
    #[prost(btree_map = "string, message", tag = "1")]
    schemes: BTreeMap<String, NeededScopes>,
}

#[derive(PartialEq, Message)]
struct NeededScopes {
    #[prost(string, repeated, tag = "1")]
    scopes: Vec<String>,
}

#[derive(Message)]
struct MethodOptions {
    #[prost(message, optional, tag = "1042")]
    operation: Option<Operation>,
}

#[derive(Message)]
struct Operation {
    #[prost(string, tag = "2")]
    summary: String,
    #[prost(string, tag = "3")]
    description: String,
    #[prost(btree_map = "string, bytes", tag = "9")]
    responses: BTreeMap<String, Vec<u8>>,
    #[prost(message, repeated, tag = "12")]
    security: Vec<Requirement>,
}

/// The parts of the document that a file's options give.
pub(super) fn of_file(file: &FileDescriptor) -> Option<Value> {
    let swagger = file.options().transcode_to::<FileOptions>().ok()?.swagger?;
    let info = swagger.info.unwrap_or_default();
    let party = |it: Contact| given(json!({"name": it.name, "url": it.url, "email": it.email}));
    let mut protocols: Vec<_> =
        (swagger.schemes.iter().filter_map(|it| ["", "http:", "https:"].get(*it as usize)))
            .collect();
    protocols.extend(protocols.is_empty().then_some(&""));
    let urls = match (&*swagger.host, &*swagger.base_path) {
        ("", "") => Vec::new(),
        ("", path) => vec![path.to_owned()],
        (host, path) => {
            protocols.iter().map(|protocol| format!("{protocol}//{host}{path}")).collect()
        }
    };
    let schemes = swagger.security_definitions.unwrap_or_default().schemes;
    let schemes: Object =
        schemes.into_iter().filter_map(|(name, it)| Some((name, scheme(it)?))).collect();
    Some(given(json!({
        "info": given(json!({
            "title": info.title, "description": info.description, "version": info.version,
            "termsOfService": info.terms_of_service,
            "contact": info.contact.map(party), "license": info.license.map(party),
        })),
        "servers": urls.iter().map(|url| json!({"url": url})).collect::<Vec<_>>(),
        "security": security(swagger.security),
        "components": given(json!({"securitySchemes": schemes})),
    })))
}

/// The parts of an operation that a method's options give, and the success statuses that they list.
pub(super) fn of_method(method: &MethodDescriptor) -> (Value, Vec<u32>) {
    let options = method.options().transcode_to::<MethodOptions>().ok();
    let it = options.and_then(|options| options.operation).unwrap_or_default();
    let statuses = it.responses.keys().filter_map(|status| status.parse().ok());
    let statuses = statuses.filter(|status| (200..400).contains(status)).collect();
    (
        given(
            json!({"summary": it.summary, "description": it.description, "security": security(it.security)}),
        ),
        statuses,
    )
}

fn scheme(it: Scheme) -> Option<Value> {
    let mut scheme = match it.kind {
        1 => json!({"type": "http", "scheme": "basic"}),
        2 => {
            json!({"type": "apiKey", "name": it.name, "in": if it.place == 1 { "query" } else { "header" }})
        }
        3 => {
            let name = ["implicit", "password", "clientCredentials", "authorizationCode"]
                .get((it.flow as usize).checked_sub(1)?)?;
            let mut flow =
                given(json!({"authorizationUrl": it.authorization_url, "tokenUrl": it.token_url}));
            flow["scopes"] = json!(it.scopes.unwrap_or_default().descriptions);
            json!({"type": "oauth2", "flows": {*name: flow}})
        }
        _ => return None,
    };
    scheme["description"] = it.description.into();
    Some(given(scheme))
}

fn security(requirements: Vec<Requirement>) -> Value {
    let one = |it: Requirement| {
        Object::from_iter(it.schemes.into_iter().map(|(name, it)| (name, it.scopes.into())))
    };
    requirements.into_iter().map(one).collect()
}

/// An object without the members that were not set.
fn given(mut object: Value) -> Value {
    let unset = [Value::Null, json!(""), json!([]), json!({})];
    if let Some(members) = object.as_object_mut() {
        members.retain(|_, value| !unset.contains(value));
    }
    object
}
