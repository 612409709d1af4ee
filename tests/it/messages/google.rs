//! The details of Google's error model (AIP-193).

use prost::Message;
use serde_json::{Value, json};
use tonic::Status;
use tonic_issues::{ApiBuilder, StatusExt};
use tonic_types::{StatusExt as _, pb};

use super::explaining;
use crate::{
    rules::{schema, server},
    support::{Client, fail_with, start_with},
};

const FIELDS: &str = "string full_name = 1 [(buf.validate.field).string.min_len = 2];
                      int32 age = 2 [(buf.validate.field).int32.gt = 0];";

fn client() -> Client {
    let settings =
        |api| explaining(api).error_domain("shop.example").code_docs("https://shop.example/errors");
    server(&schema(FIELDS, ""), settings).with("accept-language", "de")
}

fn detail<M: Message + Default>(status: &Status, name: &str) -> M {
    let details = pb::Status::decode(status.details()).unwrap().details;
    M::decode(&*details.iter().find(|any| any.type_url.ends_with(name)).unwrap().value).unwrap()
}

#[tokio::test]
async fn the_message_stays_english_and_the_callers_language_goes_beside_it() {
    let (answer, status) = client().both("POST /t.S/Call", "{}", "Call", json!({})).await;
    let german = answer.detail();
    assert_eq!(status.message(), "/fullName: Must be at least 2 characters (and 1 more)");
    let localized = pb::LocalizedMessage { locale: "de".into(), message: german };
    assert_eq!(detail::<pb::LocalizedMessage>(&status, "LocalizedMessage"), localized);
    let violation = detail::<pb::BadRequest>(&status, "BadRequest").field_violations.remove(0);
    assert_eq!(violation.description, "Must be at least 2 characters");
    assert_eq!(violation.localized_message, Some(localized));

    let info = status.get_details_error_info().unwrap();
    assert_eq!((&*info.reason, &*info.domain), ("STRING_TOO_SHORT", "shop.example"));
    assert_eq!(
        json!(info.metadata),
        json!({"actual": "0", "field": "fullName", "min": "2", "rule": "string.min_len"})
    );
    let links: Vec<_> =
        status.get_details_help().unwrap().links.into_iter().map(|link| link.url).collect();
    assert_eq!(
        links,
        [
            "https://shop.example/errors#contractstring_too_short",
            "https://shop.example/errors#contractnumber_too_small"
        ]
    );
}

#[tokio::test]
async fn a_problem_has_the_codes_page_for_a_type_and_no_english_in_its_detail() {
    let answer =
        client().with("accept", "application/problem+json").rest("POST /t.S/Call", "{}").await;
    let problem: Value = serde_json::from_slice(&answer.body).unwrap();
    assert_eq!(problem["type"], "https://shop.example/errors#contractstring_too_short");
    assert_eq!(problem["detail"], format!("/fullName: {}", answer.detail()));

    let client =
        server(&schema(FIELDS, ""), |api| api.code_docs("https://a.example/{layer}/{code}"));
    let help = client.grpc("Call", json!({})).await.unwrap_err().get_details_help().unwrap();
    assert_eq!(help.links[0].url, "https://a.example/contract/string_too_short");
}

#[tokio::test]
async fn a_proxy_passes_the_language_on_and_a_relay_drops_the_other_calls_meta() {
    let status = client().grpc("Call", json!({})).await.unwrap_err();
    let passing = |is_proxy: bool| {
        let status = status.clone();
        let settings = |api: ApiBuilder| api.serve_unannotated(true).proxy(is_proxy);
        start_with(
            &schema("int32 other = 1 [(buf.validate.field).int32.lt = 1];", ""),
            settings,
            |it| it,
            fail_with(move || status.clone()),
        )
    };
    let (answer, passed) = passing(true).both("POST /t.S/Call", "{}", "Call", json!({})).await;
    assert_eq!(
        (answer.header("content-language"), answer.detail()),
        ("de", status.issues().first().detail().into())
    );
    assert_eq!(passed.message(), status.message());
    assert_eq!(passed.get_details_error_info().unwrap().domain, "shop.example");

    let relayed = passing(false).grpc("Other", json!({})).await.unwrap_err();
    assert!(!String::from_utf8_lossy(relayed.details()).contains("fullName"));
}

#[test]
fn a_bad_domain_or_url_fails_start_up() {
    let refusal = |builder: ApiBuilder| builder.build().unwrap_err().to_string();
    assert!(
        refusal(ApiBuilder::default().error_domain("")).contains("such as billing.example.com")
    );
    for url in ["errors", "https://a.example/#top", "https://a.example/{kode}", "https://a b"] {
        assert!(refusal(ApiBuilder::default().code_docs(url)).contains(url), "{url}");
    }
}
