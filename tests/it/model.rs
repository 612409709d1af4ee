//! Codes, issues and envelopes, with no server.

use std::time::Duration;

use serde_json::json;
use tonic::{Code as Grpc, Status};
use tonic_issues::{
    Code, CodeError, DomainIssues, Envelope, Http, Issues, Layer, NewIssue, contract, domain, http,
    path,
};

use crate::support::brief;

#[test]
fn the_document_has_all_five_keys_in_order_and_sorted_meta() {
    let issue = contract::FIELD_MISSING
        .at(path!["invoice", "lines", 0])
        .meta("type", "string")
        .meta("field", "lines");
    assert_eq!(
        Envelope::from(issue).to_json(),
        r#"{"layer":"contract","issues":[{"code":"field_missing","detail":"Required","path":["invoice","lines",0],"pointer":"/invoice/lines/0","meta":{"field":"lines","type":"string"}}]}"#
    );
}

#[test]
fn a_pointer_escapes_tildes_before_slashes() {
    assert_eq!(path!["a/b", "~1", "", 0].pointer(), "/a~1b/~01//0");
    assert_eq!(path![-1], path!["-1"]);
}

#[test]
fn meta_numbers_take_the_form_that_both_protocols_can_carry() {
    let issue = (domain::INVALID
        .meta("a", 3.0)
        .meta("b", 0.1f32)
        .meta("c", 1u64 << 53)
        .meta("d", (1u64 << 53) + 1))
    .meta("e", [f64::NAN, f64::NEG_INFINITY])
    .meta("f", json!({"z": 2.0, "y": [i64::MIN]}))
    .meta("g", None::<u8>);
    assert_eq!(
        brief(&issue.into()),
        [
            "invalid a=3 b=0.1 c=9007199254740992 d='9007199254740993' e=['NaN','-Infinity'] f={'y':['-9223372036854775808'],'z':2} g=null"
        ]
    );
}

#[test]
fn a_custom_code_takes_its_defaults_from_its_name_and_status() {
    let describe = |envelope: Envelope| {
        (
            envelope.first().detail().to_owned(),
            envelope.http_status().unwrap().as_u16(),
            envelope.grpc_code(),
        )
    };
    assert_eq!(
        describe(Code::http("insufficient_funds", 402).into()),
        ("Insufficient Funds".into(), 402, Grpc::FailedPrecondition)
    );
    assert_eq!(
        describe(Code::domain("insufficient_funds").into()),
        ("Insufficient funds".into(), 422, Grpc::FailedPrecondition)
    );
    assert_eq!(describe(Code::http("odd", 400).into()).2, Grpc::InvalidArgument);
    assert_eq!(describe(Code::http("teapot", 418).into()).2, Grpc::FailedPrecondition);
    assert_eq!(describe(Code::http("full", 507).into()).2, Grpc::Internal);
    assert_eq!(
        describe(Code::http("taken", 409).grpc(Grpc::AlreadyExists).into()).2,
        Grpc::AlreadyExists
    );
}

#[test]
fn a_custom_code_needs_a_snake_case_name_and_an_error_status() {
    for status in [0, 200, 399, 600] {
        assert_eq!(Code::try_http("fine", status), Err(CodeError::Status));
    }
    for name in ["", "SoldOut", "sold-out", "_x", "x_", "a__b", "1st", "é"] {
        assert_eq!(Code::try_http(name, 400), Err(CodeError::Name), "{name}");
    }
}

#[test]
fn domain_helpers_fill_in_their_meta() {
    let issues = [
        domain::length(4),
        domain::lte(2.5),
        domain::ne("root"),
        domain::in_range(1..5),
        domain::in_range(1..=5),
    ];
    assert_eq!(
        brief(&DomainIssues::from_iter(issues).into_result().unwrap_err()),
        [
            "length exact=4",
            "lte lte=2.5",
            "ne ne='root'",
            "in max=5 max_exclusive=true min=1",
            "in max=5 max_exclusive=false min=1"
        ]
    );
}

#[test]
fn prefixes_nest_and_an_issue_about_a_whole_record_gets_the_records_path() {
    let line = DomainIssues::from_iter([domain::INVALID.into(), domain::gt(0).at("cents")]);
    let mut invoice = DomainIssues::new();
    assert!(invoice.clone().into_result().is_ok());
    invoice.extend(line.under(path!["lines", 2]));
    let envelope = invoice.under("invoice").into_result().unwrap_err();
    assert_eq!(brief(&envelope), ["/invoice/lines/2 invalid", "/invoice/lines/2/cents gt gt=0"]);
}

#[test]
fn the_first_http_issue_sets_the_status_and_the_longest_delay_holds() {
    let issues = [
        http::LOCKED.retry_after(Duration::from_secs(1)),
        http::CONFLICT.retry_after(Duration::from_secs(9)),
    ];
    let envelope = Issues::<Http>::from_iter(issues).into_result().unwrap_err();
    assert_eq!(
        (envelope.http_status().unwrap().as_u16(), envelope.retry_after()),
        (423, Some(Duration::from_secs(9)))
    );
}

#[test]
fn look_up_by_a_typed_code_minds_the_layer() {
    let envelope = Envelope::from(domain::FORBIDDEN.at("note"));
    assert!(envelope.has(domain::FORBIDDEN) && envelope.has("forbidden"));
    assert!(!envelope.has(http::FORBIDDEN));
    assert_eq!((envelope.by_pointer("/note").count(), envelope.by_pointer("/not").count()), (1, 0));
}

#[test]
fn display_is_one_line_whatever_a_caller_put_in_it() {
    let issues = [domain::UNIQUE.at("a\nb"), domain::INVALID.detail("x\r\n\u{1b}[2J")];
    let error: Box<dyn std::error::Error> =
        DomainIssues::from_iter(issues).into_result().unwrap_err().into();
    assert_eq!(
        error.to_string(),
        r"domain: /a\nb: Already taken (unique); x\r\n\u{1b}[2J (invalid)"
    );
    assert_eq!(format!("{error:#}").lines().count(), 3);
}

#[test]
fn a_rest_client_reads_the_same_type_and_knows_a_built_in_codes_status() {
    let read = |code: &str| {
        let body = json!({"layer": "http", "issues": [{"code": code, "detail": "D"}], "omitted": 2, "later": 1});
        serde_json::from_value::<Envelope>(body).unwrap()
    };
    assert_eq!((read("gone").layer(), read("gone").omitted()), (Layer::Http, 2));
    assert_eq!(read("gone").http_status(), Some(::http::StatusCode::GONE));
    assert_eq!(read("sold_out").http_status(), None);

    let empty = serde_json::from_str::<Envelope>(r#"{"layer":"http","issues":[]}"#).unwrap_err();
    assert!(empty.to_string().contains("at least one issue"));
}

#[test]
fn the_error_types_are_no_larger_than_a_pointer() {
    assert_eq!(
        [size_of::<Envelope>(), size_of::<NewIssue<tonic_issues::Http>>()],
        [size_of::<Status>(); 2]
    );
}
