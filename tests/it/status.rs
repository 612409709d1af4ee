//! An envelope in a `Status`, and statuses that come without one.

use std::time::Duration;

use base64::Engine;
use prost::Message;
use prost_types::Any;
use serde_json::json;
use tonic::{Code, Status};
use tonic_issues::{DomainIssues, StatusExt, domain, http, path};
use tonic_types::{ErrorDetails, StatusExt as _, pb};

use crate::support::{brief, client::block_size};

fn with_any(code: Code, message: &str, type_url: &str, value: Vec<u8>) -> Status {
    let details = vec![Any { type_url: type_url.into(), value }];
    Status::with_details(
        code,
        message,
        pb::Status { code: code.into(), message: message.into(), details }.encode_to_vec().into(),
    )
}

pub fn detail_types(status: &Status) -> Vec<String> {
    let details = pb::Status::decode(status.details()).unwrap().details;
    details.iter().map(|detail| detail.type_url.rsplit('.').next().unwrap().to_owned()).collect()
}

pub fn trailer_size(status: &Status) -> usize {
    let mut trailers = ::http::HeaderMap::new();
    status.add_header(&mut trailers).unwrap();
    block_size(&trailers)
}

fn many(count: usize, detail: &str) -> Status {
    let issues: DomainIssues =
        (0..count).map(|i| domain::INVALID.at(path!["lines", i]).detail(detail)).collect();
    issues.into_result().unwrap_err().into()
}

#[test]
fn a_client_that_knows_only_google_rpc_gets_the_standard_details() {
    let status = Status::from(
        domain::gt(0).at(path!["lines", 1, "unit_cents"]).retry_after(Duration::from_millis(1500)),
    );
    assert_eq!(
        (status.code(), status.message()),
        (Code::FailedPrecondition, "/lines/1/unit_cents: Too small")
    );
    let details = status.get_error_details();
    assert_eq!(details.error_info().unwrap().reason, "GT");
    assert_eq!(details.bad_request().unwrap().field_violations[0].field, "lines[1].unit_cents");
    assert_eq!(details.retry_info().unwrap().retry_delay, Some(Duration::from_millis(1500)));
    assert_eq!(detail_types(&http::GONE.into()), ["Envelope", "ErrorInfo"]);
}

#[test]
fn a_handlers_own_message_details_and_metadata_survive() {
    let mut own = with_any(Code::Unknown, "mine", "example.com/acme.Receipt", vec![1, 2]);
    own.metadata_mut().insert("x-trace", "7".parse().unwrap());
    let status = own.with_issues(http::CONFLICT);
    assert_eq!((status.code(), status.message()), (Code::Aborted, "mine"));
    assert_eq!(detail_types(&status), ["Receipt", "Envelope", "ErrorInfo"]);
    assert_eq!(status.metadata().get("x-trace").unwrap(), "7");
}

#[test]
fn the_budget_sheds_copies_then_long_values_then_trailing_issues() {
    assert_eq!(detail_types(&many(10, "short")), ["Envelope", "ErrorInfo", "BadRequest"]);

    let without_copies = many(20, &"x".repeat(200));
    assert_eq!(detail_types(&without_copies), ["Envelope", "ErrorInfo"]);
    assert_eq!(without_copies.issues().first().detail().len(), 200);

    let shortened = many(20, &"x".repeat(2000)).issues();
    assert_eq!(
        (shortened.iter().len(), shortened.first().detail()),
        (20, &*("x".repeat(127) + "…"))
    );

    let cut = many(500, "short");
    assert_eq!(cut.issues().iter().len() + cut.issues().omitted() as usize, 500);
    assert_eq!(cut.message(), "/lines/0: short (and 499 more)");
    assert!((7800..=8192).contains(&trailer_size(&cut)));
}

#[test]
fn an_oversize_detail_goes_before_any_issue_does() {
    let issues = many(3, "short").issues();
    let status =
        with_any(Code::Unknown, "", "x/acme.Dump", vec![0; 20_000]).with_issues(issues.clone());
    assert_eq!((status.issues(), detail_types(&status)), (issues, vec!["Envelope".to_owned()]));
}

#[test]
fn a_bare_status_maps_as_google_rpc_documents_and_keeps_its_grpc_code() {
    let expected = "client_closed_request internal_server_error bad_request gateway_timeout not_found conflict forbidden \
        too_many_requests bad_request conflict bad_request not_implemented internal_server_error service_unavailable \
        internal_server_error unauthorized";
    for (number, code) in (1..).zip(expected.split(' ')) {
        let issues = Status::new(Code::from(number), "why").issues();
        assert_eq!(
            (issues.first().code(), issues.first().detail(), issues.grpc_code()),
            (code, "why", number.into())
        );
    }
    assert_eq!(Status::not_found("").issues().first().detail(), "Not Found");
}

#[test]
fn a_foreign_error_info_goes_into_meta() {
    let details = ErrorDetails::with_error_info(
        "QUOTA",
        "example.com",
        [("zone".to_owned(), "eu".to_owned())],
    );
    let status = Status::with_error_details(Code::ResourceExhausted, "slow down", details);
    assert_eq!(brief(&status.issues()), ["too_many_requests reason='QUOTA' zone='eu'"]);
}

#[test]
fn a_foreign_bad_request_gives_contract_issues_with_parsed_paths() {
    let details = ErrorDetails::with_bad_request_violation(r#"lines[1].labels["a.b"]"#, "too long");
    let issues = Status::with_error_details(Code::OutOfRange, "no", details).issues();
    assert_eq!(issues.first().path(), &path!["lines", 1, "labels", "a.b"]);
    assert_eq!((issues.first().detail(), issues.grpc_code()), ("too long", Code::OutOfRange));
    assert_eq!(
        (issues.layer().as_str(), issues.http_status().unwrap().as_u16()),
        ("contract", 400)
    );
}

#[test]
fn foreign_protovalidate_violations_give_contract_codes() {
    let pool = prost_reflect::DescriptorPool::decode(crate::support::fixtures()).unwrap();
    let elements =
        json!([{"fieldName": "lines", "index": 2}, {"fieldName": "labels", "intKey": -7}]);
    let violations =
        json!({"violations": [{"field": {"elements": elements}, "ruleId": "string.min_len"}]});
    let descriptor = pool.get_message_by_name("buf.validate.Violations").unwrap();
    let bytes = crate::support::schema::message(descriptor, &violations).encode_to_vec();
    let status =
        with_any(Code::InvalidArgument, "", "type.googleapis.com/buf.validate.Violations", bytes);
    assert_eq!(
        brief(&status.issues()),
        ["/lines/2/labels/-7 string_too_short rule='string.min_len'"]
    );
}

#[test]
fn damaged_details_fall_back_to_the_bare_status() {
    let url = "type.googleapis.com/tonic_issues.v1.Envelope";
    for status in [
        Status::with_details(Code::NotFound, "gone", vec![0xff; 9].into()),
        with_any(Code::NotFound, "gone", url, vec![0xff; 9]),
        with_any(Code::NotFound, "gone", url, vec![8, 1]),
    ] {
        assert_eq!(status.issues().to_string(), "http: gone (not_found)");
    }
}

#[test]
fn an_envelope_stored_in_the_first_wire_format_opens_whole() {
    let stored = include_str!("../stored/envelope-v1.txt").trim();
    let details = base64::engine::general_purpose::STANDARD.decode(stored).unwrap();
    let issues = Status::with_details(Code::Aborted, "", details.into()).issues();
    assert_eq!(
        issues.to_json(),
        r#"{"layer":"http","issues":[{"code":"sold_out","detail":"Sold Out","path":["items",3],"pointer":"/items/3","meta":{"left":0,"sku":"A"}}],"omitted":2}"#
    );
    assert_eq!(issues.http_status().unwrap().as_u16(), 409);
}

#[test]
fn a_violations_localized_message_is_kept() {
    let violation = pb::bad_request::FieldViolation {
        field: "name".into(),
        description: "Too short".into(),
        reason: String::new(),
        localized_message: Some(pb::LocalizedMessage {
            locale: "sv".into(),
            message: "Kort".into(),
        }),
    };
    let request = pb::BadRequest { field_violations: vec![violation] }.encode_to_vec();
    let status = with_any(Code::InvalidArgument, "", "x/google.rpc.BadRequest", request);
    assert_eq!(
        brief(&status.issues()),
        ["/name value_invalid localized_message={'locale':'sv','message':'Kort'}"]
    );
}
