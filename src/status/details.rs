//! A status's details as ProtoJSON in the first issue's meta, so that REST callers get them too.

use prost::Message;
use prost_types::Any;
use serde_json::{Map, Value, json};
use tonic_types::pb as rpc;

use super::kind;
use crate::model::{Issue, meta};

/// The second is for an issue that has `details` of its own.
const KEYS: [&str; 2] = ["details", "status.details"];

fn is_list_of_details(value: &Value) -> bool {
    value
        .as_array()
        .is_some_and(|list| !list.is_empty() && list.iter().all(|it| it.get("@type").is_some()))
}

/// Keeps the details whose type has a name that `is_kept` accepts.
pub(crate) fn retain(issue: &mut Issue, is_kept: impl Fn(&str) -> bool) {
    let mut list = take(issue);
    list.retain(|detail| {
        detail["@type"].as_str().and_then(|url| url.rsplit('/').next()).is_some_and(&is_kept)
    });
    put(issue, list);
}

fn put(issue: &mut Issue, list: Vec<Value>) {
    if !list.is_empty() {
        let key = KEYS[usize::from(issue.meta.contains_key(KEYS[0]))];
        meta::insert(&mut issue.meta, key, list);
    }
}

fn take(issue: &mut Issue) -> Vec<Value> {
    let key = KEYS.into_iter().find(|key| issue.meta.get(*key).is_some_and(is_list_of_details));
    let list = key.and_then(|key| issue.meta.remove(key));
    issue.meta.sort_keys();
    match list {
        Some(Value::Array(list)) => list,
        _ => Vec::new(),
    }
}

/// Adds those of `details` whose type the issue does not show yet, and that `to_json` can write.
pub(crate) fn show<'a>(
    issue: &mut Issue,
    details: impl IntoIterator<Item = &'a Any>,
    to_json: impl Fn(&Any) -> Option<Value>,
) {
    let mut list = take(issue);
    let is_new = |detail: &&Any| list.iter().all(|shown| shown["@type"] != detail.type_url);
    let new: Vec<_> = details.into_iter().filter(is_new).filter_map(to_json).collect();
    list.extend(new);
    put(issue, list);
}

pub(super) fn show_json(issue: &mut Issue, details: impl IntoIterator<Item = Value>) {
    let list = take(issue).into_iter().chain(details).collect();
    put(issue, list);
}

/// The `google.rpc` details, which need no descriptors. `DebugInfo` is never shown.
pub(crate) fn standard(detail: &Any) -> Option<Value> {
    fn decode<M: Message + Default>(detail: &Any) -> Option<M> {
        M::decode(detail.value.as_slice()).ok()
    }
    fn list<T>(items: Vec<T>, item: impl Fn(T) -> Value) -> Value {
        items.into_iter().map(item).map(without_defaults).collect()
    }

    let mut json = match kind::of(detail).strip_prefix("google.rpc.")? {
        "BadRequest" => json!({"fieldViolations": list(decode::<rpc::BadRequest>(detail)?.field_violations, |it| json!({
            "field": it.field, "description": it.description, "reason": it.reason,
            "localizedMessage": it.localized_message.map(localized),
        }))}),
        "ErrorInfo" => decode(detail).map(|it: rpc::ErrorInfo| json!({"reason": it.reason, "domain": it.domain, "metadata": it.metadata}))?,
        "Help" => json!({"links": list(decode::<rpc::Help>(detail)?.links, |it| json!({
            "description": it.description, "url": it.url,
        }))}),
        "LocalizedMessage" => localized(decode(detail)?),
        "PreconditionFailure" => json!({"violations": list(decode::<rpc::PreconditionFailure>(detail)?.violations, |it| json!({
            "type": it.r#type, "subject": it.subject, "description": it.description,
        }))}),
        "QuotaFailure" => json!({"violations": list(decode::<rpc::QuotaFailure>(detail)?.violations, |it| json!({
            "subject": it.subject, "description": it.description, "apiService": it.api_service,
            "quotaMetric": it.quota_metric, "quotaId": it.quota_id, "quotaDimensions": it.quota_dimensions,
            "quotaValue": (it.quota_value != 0).then(|| it.quota_value.to_string()),
            "futureQuotaValue": it.future_quota_value.map(|value| value.to_string()),
        }))}),
        "RequestInfo" => decode(detail).map(|it: rpc::RequestInfo| json!({"requestId": it.request_id, "servingData": it.serving_data}))?,
        "ResourceInfo" => decode(detail).map(|it: rpc::ResourceInfo| json!({
            "resourceType": it.resource_type, "resourceName": it.resource_name,
            "owner": it.owner, "description": it.description,
        }))?,
        _ => return None,
    };
    json["@type"] = detail.type_url.as_str().into();
    Some(without_defaults(json))
}

pub(super) fn localized(text: rpc::LocalizedMessage) -> Value {
    without_defaults(json!({"locale": text.locale, "message": text.message}))
}

fn without_defaults(mut message: Value) -> Value {
    let defaults = [Value::Null, "".into(), Value::Array(Vec::new()), Map::new().into()];
    if let Some(fields) = message.as_object_mut() {
        fields.retain(|_, value| !defaults.contains(value));
    }
    message
}
