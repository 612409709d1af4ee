//! `google.rpc.Status` as JSON: grpc-gateway's and Envoy's form, and that of AIP-193.

use base64::{Engine, engine::general_purpose::STANDARD};
use prost::Message;
use prost_types::Any;
use serde::Serialize;
use serde_json::{Value, json};
use tonic::Status;
use tonic_types::pb as rpc;

use crate::{
    model::{Envelope, Issue, Segment, grpc_name},
    status::{details, is_copy, kind},
};

/// Writes a detail whose type only the API's schema knows.
pub(crate) type OwnDetail<'a> = &'a dyn Fn(&Any) -> Option<Value>;

#[derive(Serialize)]
pub(super) struct Document<'a> {
    code: u16,
    message: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<&'static str>,
    details: Vec<Detail>,
}

/// Some readers want the type first.
#[derive(Serialize)]
struct Detail {
    #[serde(rename = "@type")]
    url: String,
    #[serde(flatten)]
    fields: Value,
}

impl<'a> Document<'a> {
    /// The handler's details come first, where old clients look for them, and the envelope last.
    pub fn new(envelope: &Envelope, status: &'a Status, own: OwnDetail<'_>) -> Self {
        let mut sent = rpc::Status::decode(status.details()).unwrap_or_default().details;
        sent.retain(|detail| ![kind::ENVELOPE, kind::DEBUG_INFO].contains(&kind::of(detail)));
        sent.sort_by_key(|detail| is_copy(detail, envelope));
        let detail = |any: Any| {
            let mut fields =
                (details::standard(&any).or_else(|| retry_info(&any)).or_else(|| own(&any)))
                    .unwrap_or_else(|| json!({"value": STANDARD.encode(&any.value)}));
            fields.as_object_mut().map(|fields| fields.remove("@type"));
            Detail { url: any.type_url, fields }
        };
        let ours = Detail {
            url: format!("type.googleapis.com/{}", kind::ENVELOPE),
            fields: proto_json(envelope),
        };
        let details = sent.into_iter().map(detail).chain([ours]).collect();
        Self { code: status.code() as u16, message: status.message(), status: None, details }
    }

    /// What AIP-193 has under `error`.
    pub fn with_http_status(self, status: u16) -> Self {
        Self { code: status, status: Some(grpc_name(i32::from(self.code).into())), ..self }
    }
}

fn retry_info(detail: &Any) -> Option<Value> {
    let info = rpc::RetryInfo::decode(&*detail.value)
        .ok()
        .filter(|_| kind::of(detail) == kind::RETRY_INFO)?;
    Some(json!({"retryDelay": info.retry_delay?.to_string()}))
}

/// The ProtoJSON of `tonic_issues.v1.Envelope`, so that a client which knows the type can read it.
pub(super) fn proto_json(envelope: &Envelope) -> Value {
    let step = |segment: &Segment| match segment {
        Segment::Key(key) => json!({"key": key}),
        Segment::Index(index) => json!({"index": index}),
    };
    let issue = |issue: &Issue| {
        let path: Vec<_> = issue.path().segments().iter().map(step).collect();
        json!({"code": issue.code(), "detail": issue.detail(), "path": path, "meta": issue.meta()})
    };
    let layer = format!("LAYER_{}", envelope.layer()).to_ascii_uppercase();
    let mut json =
        json!({"layer": layer, "issues": envelope.iter().map(issue).collect::<Vec<_>>()});
    if envelope.omitted() > 0 {
        json["omitted"] = envelope.omitted().into();
    }
    json
}
