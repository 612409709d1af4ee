//! Values that are never sent back.

use serde_json::json;
use tonic_issues::contract;

use crate::{
    rules::{cel, issues, message_cel, schema, server},
    support::{echo, fail_with, start_with},
};

const PATTERN: &str = "(buf.validate.field).string.pattern = '^a$'";

#[tokio::test]
async fn a_secret_is_known_by_its_name_or_its_options() {
    let hidden = [
        "new_password",
        "passwd",
        "clientSecret",
        "page_token",
        "api_key",
        "pin",
        "card_cvv2",
        "card_number",
    ];
    let shown = ["key", "shipping", "footprint", "class_name", "description", "email"];
    for name in hidden.into_iter().chain(shown) {
        let set = schema(&format!("string {name} = 1 [{PATTERN}];"), "");
        let found = issues(&server(&set, |api| api), json!({name: "hunter2"})).await;
        assert_eq!(found[0].contains("hunter2"), shown.contains(&name), "{found:?}");
    }

    let set = schema(
        &format!(
            "string a = 1 [{PATTERN}, (google.api.field_behavior) = INPUT_ONLY];
             Inner credentials = 2;
             map<string, string> settings = 3 [(buf.validate.field).map.values.string.pattern = '^a$'];"
        ),
        &format!("message Inner {{ string b = 1 [{PATTERN}]; }}"),
    );
    let request =
        json!({"a": "x", "credentials": {"b": "x"}, "settings": {"DB_PASSWORD": "x", "host": "x"}});
    assert_eq!(
        issues(&server(&set, |api| api), request).await,
        [
            "/a value_invalid expected='^a$'",
            "/credentials/b value_invalid expected='^a$'",
            "/settings/DB_PASSWORD value_invalid expected='^a$'",
            "/settings/host value_invalid actual='x' expected='^a$'",
        ]
    );
}

#[tokio::test]
async fn with_echo_values_off_no_value_is_shown() {
    let set = schema(&format!("string name = 1 [{PATTERN}]; int32 count = 2;"), "");
    let client = server(&set, |api| api.echo_values(false));
    let answer = client.rest("POST /t.S/Call", r#"{"name":"x","count":99999999999}"#).await;
    assert_eq!(
        answer.brief(),
        ["/name value_invalid expected='^a$'", "/count number_too_large max=2147483647"]
    );
    assert!(!client.rest("POST /t.S/Call?name=hunter%", "").await.text().contains("hunter"));
}

#[tokio::test]
async fn a_text_that_cel_builds_from_a_secret_is_dropped() {
    let quoting = cel("this == '' ? '' : this + ' is weak'");
    let set = schema(
        &format!(
            "string password = 1 {quoting}; string name = 2 {quoting}; string token = 3 {}; {}",
            cel("this == '' ? '' : 'Must have ' + string(8) + ' letters'"),
            message_cel("this.password + ' is ' + this.name"),
        ),
        "",
    );
    let body = r#"{"password":"hunter2","name":"Ann","token":"xyz"}"#;
    let envelope = server(&set, |api| api).rest("POST /t.S/Call", body).await.envelope();
    let details: Vec<_> = envelope.iter().map(|issue| issue.detail()).collect();
    assert_eq!(details, ["Invalid value", "Invalid value", "Ann is weak", "Must have 8 letters"]);
}

#[tokio::test]
async fn neither_a_form_nor_a_handler_sends_a_secret_back() {
    let set = schema(
        "string password = 1 [(buf.validate.field).string.max_len = 9]; string name = 2;",
        "",
    );
    let client = start_with(&set, |api| api.serve_unannotated(true), |it| it.forms(true), echo)
        .with("content-type", "application/x-www-form-urlencoded");
    let detail = async |body| client.rest("POST /t.S/Call", body).await.detail();
    let why = "in the form has a % that starts no escape: write it as %25";
    assert_eq!(detail("password=100%").await, format!("A value {why}"));
    assert_eq!(detail("name=100%").await, format!("`100%` {why}"));

    let handler = fail_with(|| contract::VALUE_INVALID.at("password").meta("actual", "hunter2"));
    let client = start_with(&set, |api| api.serve_unannotated(true), |it| it, handler);
    assert_eq!(issues(&client, json!({})).await, ["/password value_invalid"]);
}
