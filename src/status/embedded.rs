//! Reads an envelope from a `google.rpc.Status` message, and from JSON of either.

use prost::Message;
use prost_types::Any;
use serde::{Deserialize, Deserializer, de};
use serde_json::{Value, json};
use tonic::{Code, Status};
use tonic_types::pb as rpc;

use super::{
    details,
    failure::Failure,
    kind::{self, to_any},
};
use crate::model::{Envelope, Issue, Layer, Origin, pb::RpcStatus};

impl Envelope {
    /// The envelope of a status inside a response, such as an item's of a batch. `None` if it says
    /// that all went well. One from a server that knows nothing of envelopes gets one made for it.
    pub fn from_status(status: &RpcStatus) -> Option<Self> {
        let code = Some(Code::from(status.code)).filter(|code| *code != Code::Ok)?;
        let status = Status::with_details(code, &status.message, status.encode_to_vec().into());
        let mut envelope = Failure::read(&status).envelope;
        if envelope.origin() == Origin::HERE {
            envelope.set_origin(Origin::ELSEWHERE);
        }
        Some(envelope)
    }
}

#[derive(Deserialize)]
#[serde(rename = "Envelope")]
struct Document {
    layer: Option<Layer>,
    issues: Option<Vec<Issue>>,
    #[serde(default)]
    omitted: u32,
    // Those of a status. Other documents may have the same keys, for values of other types.
    #[serde(default)]
    code: Value,
    #[serde(default)]
    message: Value,
    #[serde(default)]
    details: Value,
}

impl<'de> Deserialize<'de> for Envelope {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let document = Document::deserialize(deserializer)?;
        if let (None, Some(code @ 1..=16)) = (&document.issues, document.code.as_i64()) {
            let details = document.details.as_array().map_or(&[][..], Vec::as_slice);
            let message = document.message.as_str().unwrap_or_default();
            let envelope = of_json_status(code as i32, message, details);
            return envelope.ok_or_else(|| de::Error::custom("the status is no failure"));
        }
        let layer = document.layer.ok_or_else(|| de::Error::missing_field("layer"))?;
        let issues = document.issues.ok_or_else(|| de::Error::missing_field("issues"))?;
        let mut issues = issues.into_iter();
        let first =
            issues.next().ok_or_else(|| de::Error::invalid_length(0, &"at least one issue"))?;
        let mut envelope = Self::new(layer, first, issues);
        envelope.omit(document.omitted);
        Ok(envelope)
    }
}

fn of_json_status(code: i32, message: &str, all: &[Value]) -> Option<Envelope> {
    let details = all.iter().filter_map(encoded).collect();
    let mut made_up = Envelope::from_status(&RpcStatus { code, message: message.into(), details })?;
    let sent = all.iter().find(|detail| type_of(detail) == kind::ENVELOPE);
    let Some((sent, mut envelope)) = sent.and_then(|it| Some((it, of_proto_json(it)?))) else {
        let is_shown = |detail: &&Value| {
            let name = type_of(detail);
            name.starts_with("google.rpc.") && name != kind::DEBUG_INFO && encoded(detail).is_none()
        };
        details::show_json(made_up.first_mut(), all.iter().filter(is_shown).cloned());
        return Some(made_up);
    };
    let status = either(sent, "httpStatus", "http_status").as_u64().filter(|it| *it >= 400);
    if let Some(status) = status.and_then(|it| it.try_into().ok()) {
        envelope.set_http_status(status);
    }
    envelope.set_grpc_code(code.into());
    envelope.set_retry_after(made_up.retry_after());
    Some(envelope)
}

/// `tonic_issues.v1.Envelope`, which leaves out what is empty.
fn of_proto_json(sent: &Value) -> Option<Envelope> {
    let is_sent = |(number, layer): &(u8, Layer)| {
        sent["layer"] == *number || sent["layer"] == format!("LAYER_{layer}").to_ascii_uppercase()
    };
    let (_, layer) = (1..).zip(Layer::ALL).find(is_sent)?;
    let issue = |it: &Value| {
        let path = list(&it["path"]).map(|step| step.get("index").unwrap_or(&step["key"]));
        let meta = it["meta"].as_object().cloned().unwrap_or_default();
        json!({"code": it["code"], "detail": text(&it["detail"]), "path": Vec::from_iter(path), "meta": meta})
    };
    let issues: Vec<_> = list(&sent["issues"]).map(issue).collect();
    let omitted = sent["omitted"].as_u64().unwrap_or_default();
    Envelope::deserialize(json!({"layer": layer, "issues": issues, "omitted": omitted})).ok()
}

/// The standard details that an envelope is made from.
fn encoded(detail: &Value) -> Option<Any> {
    let violation = |it: &Value| rpc::bad_request::FieldViolation {
        field: text(&it["field"]),
        description: text(&it["description"]),
        reason: text(&it["reason"]),
        localized_message: Some(either(it, "localizedMessage", "localized_message")).map(|it| {
            rpc::LocalizedMessage { locale: text(&it["locale"]), message: text(&it["message"]) }
        }),
    };
    let bytes = match type_of(detail) {
        kind::BAD_REQUEST => {
            let sent = list(either(detail, "fieldViolations", "field_violations"));
            rpc::BadRequest { field_violations: sent.map(violation).collect() }.encode_to_vec()
        }
        kind::ERROR_INFO => {
            let entries = detail["metadata"].as_object().into_iter().flatten();
            let metadata = entries.map(|(key, value)| (key.clone(), text(value))).collect();
            let (reason, domain) = (text(&detail["reason"]), text(&detail["domain"]));
            rpc::ErrorInfo { reason, domain, metadata }.encode_to_vec()
        }
        kind::RETRY_INFO => {
            let retry_delay = text(either(detail, "retryDelay", "retry_delay")).parse().ok();
            rpc::RetryInfo { retry_delay }.encode_to_vec()
        }
        _ => return None,
    };
    Some(to_any(type_of(detail), bytes))
}

fn type_of(detail: &Value) -> &str {
    detail["@type"].as_str().and_then(|url| url.rsplit('/').next()).unwrap_or_default()
}

fn either<'a>(message: &'a Value, json_name: &str, proto_name: &str) -> &'a Value {
    message.get(json_name).unwrap_or(&message[proto_name])
}

fn list(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}
