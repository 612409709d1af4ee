//! What an issue says, and in which language.

mod authors;
mod every_rule;
mod google;
mod languages;
mod requests;
mod secrets;
mod sentences;
mod translations;

use serde_json::Value;
use tonic_issues::{ApiBuilder, Envelope};

use crate::support::Client;

fn explaining(api: ApiBuilder) -> ApiBuilder {
    api.explain(true).language("*")
}

/// The answer to a request to `Call`, which both protocols have to agree on.
async fn refusal(client: &Client, request: Value) -> Envelope {
    client.both("POST /t.S/Call", &request.to_string(), "Call", request).await.0.envelope()
}

/// Each issue as `pointer: detail`.
fn said(envelope: &Envelope) -> Vec<String> {
    envelope.iter().map(|issue| format!("{}: {}", issue.pointer(), issue.detail())).collect()
}
