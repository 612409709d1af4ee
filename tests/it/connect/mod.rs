//! The Connect protocol. `tests/go` and `tests/interop` run Connect's own clients.

mod calls;
mod parity;
mod refusals;

use std::sync::LazyLock;

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use prost::Message;
use prost_reflect::{DescriptorPool, DynamicMessage};
use serde_json::Value;
use tonic_issues::{ApiBuilder, Envelope, pb};

use crate::support::{
    Answer, Client, compile, echo,
    schema::{compile_source, message, to_json},
    start_with,
};

const LIMIT: usize = 1000;

static ISSUES: LazyLock<DescriptorPool> = LazyLock::new(|| {
    let source = r#"syntax = "proto3"; import "tonic_issues/v1/issues.proto";"#;
    DescriptorPool::decode(&*compile_source(source)).unwrap()
});

fn schema() -> Vec<u8> {
    compile(
        r#"service S {
            rpc Call(M) returns (M) { option (google.api.http) = {post: "/call", body: "*"}; }
            rpc Get(M) returns (M) { option idempotency_level = NO_SIDE_EFFECTS; }
            rpc Chat(stream M) returns (stream M);
        }
        message M {
            string name = 1 [(buf.validate.field).string.min_len = 2];
            int32 count = 2 [(buf.validate.field).int32.lte = 5];
        }"#,
    )
}

fn limited(api: ApiBuilder) -> ApiBuilder {
    api.max_message_size(LIMIT)
}

fn echoing() -> Client {
    start_with(&schema(), limited, |gateway| gateway.connect(true), echo)
}

async fn post(client: &Client, method: &str, codec: &str, body: impl AsRef<[u8]>) -> Answer {
    let client = client.with("content-type", format!("application/{codec}"));
    client.rest(&format!("POST /t.S/{method}"), body).await
}

/// Each frame's flags and contents.
fn frames(mut body: &[u8]) -> Vec<(u8, &[u8])> {
    let mut all = Vec::new();
    while let Some(([flags, length @ ..], rest)) = body.split_first_chunk::<5>() {
        let (contents, rest) = rest.split_at(u32::from_be_bytes(*length) as usize);
        all.push((*flags, contents));
        body = rest;
    }
    all
}

/// The error of a unary call or of a stream.
fn error(answer: &Answer) -> Value {
    if answer.status != 200 {
        assert_eq!(answer.header("content-type"), "application/json");
        return serde_json::from_slice(&answer.body).unwrap();
    }
    let (flags, end) = frames(&answer.body).pop().unwrap();
    assert_eq!(flags, 2);
    serde_json::from_slice::<Value>(end).unwrap()["error"].take()
}

fn envelope(answer: &Answer) -> Envelope {
    let error = error(answer);
    let mut details = error["details"].as_array().unwrap().iter();
    let ours = details.find(|it| it["type"] == "tonic_issues.v1.Envelope").unwrap();
    let bytes = STANDARD_NO_PAD.decode(ours["value"].as_str().unwrap()).unwrap();
    let envelope: Envelope = pb::Envelope::decode(&*bytes).unwrap().try_into().unwrap();
    let described = ISSUES.get_message_by_name("tonic_issues.v1.Envelope").unwrap();
    let decoded = DynamicMessage::decode(described.clone(), &*bytes).unwrap();
    assert_eq!(to_json(&message(described, &ours["debug"])), to_json(&decoded));
    envelope
}

/// The HTTP status, Connect's code and ours.
fn outcome(answer: &Answer) -> String {
    let (code, envelope) = (error(answer)["code"].take(), envelope(answer));
    format!("{} {} {}", answer.status, code.as_str().unwrap(), envelope.first().code())
}
