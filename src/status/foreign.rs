//! Makes an envelope for a status that has none.

use prost_types::Any;
use tonic::{Code as Grpc, Status};
use tonic_types::pb as rpc;

use super::{
    details, field_path, guess,
    kind::{self, find},
};
use crate::model::{
    Code, Contract, Envelope, Http, Issue, Issues, NewIssue, Path, Segment, contract, http,
};

pub(super) fn envelope(status: &Status, all: &[Any]) -> Envelope {
    let violations = from_violations(all).or_else(|| from_bad_request(all));
    let (mut envelope, expressed) = match violations.map(Issues::<Contract>::into_result) {
        Some(Err(contract)) => (by_code(status.code(), contract), kind::BAD_REQUEST),
        _ => (from_code(status, all).into(), kind::ERROR_INFO),
    };
    let expressed = all.iter().position(|detail| kind::of(detail) == expressed);
    let others = all.iter().enumerate().filter(|(at, _)| Some(*at) != expressed);
    details::show(envelope.first_mut(), others.map(|(_, detail)| detail), details::standard);
    envelope
}

/// The gRPC code decides the HTTP status, so with most codes violations are that code's issues.
fn by_code(code: Grpc, violations: Envelope) -> Envelope {
    let own = http::for_grpc(code);
    if own == http::BAD_REQUEST {
        return violations;
    }
    let issue = |violation: &Issue| {
        let mut issue = own.at(violation.path.clone());
        issue.raised.issue.meta = violation.meta.clone();
        if violation.default_detail { issue } else { issue.detail(violation.detail()) }
    };
    violations.iter().map(issue).collect::<Issues<Http>>().into_result().err().unwrap_or(violations)
}

fn from_code(status: &Status, details: &[Any]) -> NewIssue<Http> {
    if let Some(issue) = guess::from_a_library(status) {
        return issue;
    }
    let mut issue = NewIssue::from(http::for_grpc(status.code()));
    if !status.message().is_empty() {
        issue = issue.detail(status.message());
    }
    if let Some(info) = find::<rpc::ErrorInfo>(details, kind::ERROR_INFO) {
        for (key, value) in info.metadata {
            issue = match key.as_str() {
                "reason" => issue.meta("metadata.reason", value),
                _ => issue.meta(key, value),
            };
        }
        if !info.reason.is_empty() {
            issue = issue.meta("reason", info.reason);
        }
    }
    issue
}

fn from_bad_request(details: &[Any]) -> Option<Issues<Contract>> {
    let request: rpc::BadRequest = find(details, kind::BAD_REQUEST)?;
    let issue = |violation: rpc::bad_request::FieldViolation| {
        let same_name =
            |spec: &&crate::model::Spec| spec.name.eq_ignore_ascii_case(&violation.reason);
        let known = contract::ALL.iter().find(same_name);
        let issue = NewIssue::new(known.unwrap_or(&contract::VALUE_INVALID.spec));
        let issue = describe(issue, field_path::parse(&violation.field), violation.description);
        let localized = violation.localized_message.filter(|it| !it.message.is_empty());
        let localized = localized.map(details::localized);
        let issue =
            localized.into_iter().fold(issue, |it, text| it.meta("localized_message", text));
        match known.is_some() || violation.reason.is_empty() {
            true => issue,
            false => issue.meta("reason", violation.reason),
        }
    };
    Some(request.field_violations.into_iter().map(issue).collect())
}

fn from_violations(details: &[Any]) -> Option<Issues<Contract>> {
    let list: Violations = find(details, kind::VIOLATIONS)?;
    let issue = |violation: Violation| {
        let path = match violation.field {
            Some(field) => field.elements.into_iter().flat_map(segments).collect(),
            None => field_path::parse(&violation.field_path),
        };
        let issue = describe(code_for(&violation.rule_id).into(), path, violation.message);
        match violation.rule_id.is_empty() {
            true => issue,
            false => issue.meta("rule", violation.rule_id),
        }
    };
    let issues: Issues<Contract> = list.violations.into_iter().map(issue).collect();
    (!issues.is_empty()).then_some(issues)
}

fn describe(mut issue: NewIssue<Contract>, path: Path, detail: String) -> NewIssue<Contract> {
    if let Some(field) = path.last_key() {
        issue = issue.meta("field", field);
    }
    if !detail.is_empty() {
        issue = issue.detail(detail);
    }
    issue.at(path)
}

/// A range's id does not say which bound was broken, so it stays `value_invalid`.
fn code_for(rule_id: &str) -> Code<Contract> {
    match rule_id.rsplit('.').next().unwrap_or_default() {
        "required" => contract::FIELD_MISSING,
        "min_len" | "min_bytes" => contract::STRING_TOO_SHORT,
        "max_len" | "max_bytes" => contract::STRING_TOO_LONG,
        "gt" | "gte" => contract::NUMBER_TOO_SMALL,
        "lt" | "lte" => contract::NUMBER_TOO_LARGE,
        "min_items" | "min_pairs" => contract::ARRAY_TOO_SMALL,
        "max_items" | "max_pairs" => contract::ARRAY_TOO_LARGE,
        _ => contract::VALUE_INVALID,
    }
}

fn segments(element: PathElement) -> impl Iterator<Item = Segment> {
    let subscript = (element.index.map(Segment::from))
        .or(element.bool_key.map(|key| key.to_string().into()))
        .or(element.int_key.map(|key| key.to_string().into()))
        .or(element.uint_key.map(|key| key.to_string().into()))
        .or(element.string_key.map(Segment::Key));
    let name = (!element.field_name.is_empty()).then_some(Segment::Key(element.field_name));
    name.into_iter().chain(subscript)
}

// The parts of `buf.validate.Violations` that are read.

#[derive(prost::Message)]
struct Violations {
    #[prost(message, repeated, tag = "1")]
    violations: Vec<Violation>,
}

#[derive(prost::Message)]
struct Violation {
    /// What servers before protovalidate 1.0 send instead of `field`.
    #[prost(string, tag = "1")]
    field_path: String,
    #[prost(string, tag = "2")]
    rule_id: String,
    #[prost(string, tag = "3")]
    message: String,
    #[prost(message, optional, tag = "5")]
    field: Option<FieldPath>,
}

#[derive(prost::Message)]
struct FieldPath {
    #[prost(message, repeated, tag = "1")]
    elements: Vec<PathElement>,
}

#[derive(prost::Message)]
struct PathElement {
    #[prost(string, tag = "2")]
    field_name: String,
    #[prost(uint64, optional, tag = "6")]
    index: Option<u64>,
    #[prost(bool, optional, tag = "7")]
    bool_key: Option<bool>,
    #[prost(int64, optional, tag = "8")]
    int_key: Option<i64>,
    #[prost(uint64, optional, tag = "9")]
    uint_key: Option<u64>,
    #[prost(string, optional, tag = "10")]
    string_key: Option<String>,
}
