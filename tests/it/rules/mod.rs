//! The rule engine. `tests/reference` compares it with the official libraries.

mod cel;
mod cost;
mod encodings;
mod mistakes;
mod reports;
mod settings;
mod syntax;

use serde_json::Value;
use tonic_issues::{ApiBuilder, StatusExt};

use crate::support::{Client, brief, echo, schema::compile_source, start_with};

/// A schema whose method `Call` takes the message `M` with this body, beside other declarations.
pub fn schema(body: &str, others: &str) -> Vec<u8> {
    let imports = [
        "buf/validate/validate",
        "validate/validate",
        "google/api/field_behavior",
        "tonic_issues/v1/options",
    ];
    let known = ["any", "duration", "field_mask", "struct", "timestamp", "wrappers"];
    let files = imports
        .map(String::from)
        .into_iter()
        .chain(known.map(|it| format!("google/protobuf/{it}")));
    let imports: String = files.map(|file| format!("import \"{file}.proto\";")).collect();
    compile_source(&format!(
        "syntax = \"proto3\"; package t; {imports}
         service S {{ rpc Call(M) returns (M); rpc Other(M) returns (M) {{ option (tonic_issues.v1.raises) = 'gone'; }} }} message M {{ {body} }} {others}"
    ))
}

/// The option for a field with this CEL rule.
pub fn cel(expression: &str) -> String {
    format!("[(buf.validate.field).cel = {{id: 'r', expression: {expression:?}}}]")
}

pub fn message_cel(expression: &str) -> String {
    format!("option (buf.validate.message).cel = {{id: 'r', expression: {expression:?}}};")
}

pub fn server(set: &[u8], settings: impl FnOnce(ApiBuilder) -> ApiBuilder) -> Client {
    start_with(set, |api| settings(api.serve_unannotated(true)), |gateway| gateway, echo)
}

/// The issues of a request to `Call`, which both protocols have to agree on.
pub async fn issues(client: &Client, request: Value) -> Vec<String> {
    let answer = client.rest("POST /t.S/Call", request.to_string()).await;
    match client.grpc("Call", request).await {
        Ok(_) => {
            answer.ok();
            Vec::new()
        }
        Err(status) => {
            assert_eq!(answer.text(), status.issues().to_json());
            brief(&status.issues())
        }
    }
}
