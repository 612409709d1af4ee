//! Rules are never off in silence: other dialects, report-only mode, and the warnings.

use serde_json::{Value, json};
use tonic_issues::{Api, GatewayLayer, IssuesLayer};
use tower::Layer;

use super::{issues, message_cel, schema, server};
use crate::support::{Client, Handlers, echo, fixtures, logs::Logs, serve};

const LEGACY: &str = "
    string name = 1 [(validate.rules).string.min_len = 3];
    repeated int32 sizes = 2 [(validate.rules).repeated = {unique: true, items: {int32: {gt: 0}}}];
    google.protobuf.Duration wait = 3 [(validate.rules).duration.required = true];
    string mail = 4 [(validate.rules).string = {email: true, ignore_empty: true}];
    oneof way { option (validate.required) = true; bool air = 5; bool sea = 6; }";

const UPDATE: &str = "Stay stay = 1 [(google.api.field_behavior) = REQUIRED]; google.protobuf.FieldMask update_mask = 2;";

fn messages(logs: &Logs) -> Vec<Value> {
    logs.take().into_iter().map(|mut event| event["message"].take()).collect()
}

#[tokio::test]
async fn legacy_rules_are_enforced_on_request_and_warned_of_otherwise() {
    let (logs, set) = (Logs::capture(), schema(LEGACY, ""));
    assert_eq!(issues(&server(&set, |api| api), json!({})).await, [""; 0]);
    assert_eq!(
        messages(&logs),
        [
            "protoc-gen-validate's validate.rules are not checked, such as those of t.M: turn on legacy_rules, or --legacy-rules"
        ]
    );

    let client = server(&set, |api| api.legacy_rules(true));
    assert_eq!(messages(&logs), [""; 0]);
    assert_eq!(issues(&client, json!({"name": "abc", "wait": "1s", "air": true})).await, [""; 0]);
    assert_eq!(
        issues(&client, json!({"sizes": [0], "mail": "a"})).await,
        [
            "/name string_too_short actual=0 min=3",
            "/sizes/0 number_too_small actual=0 exclusive=true min=0",
            "/wait field_missing type='duration'",
            "/mail value_invalid actual='a' expected='email'",
            "/way field_missing type='boolean'",
        ]
    );
}

#[test]
fn openapi_shows_the_rules_that_are_in_force() {
    let described = |is_on| {
        let api = Api::builder(schema(LEGACY, "")).serve_unannotated(true).legacy_rules(is_on);
        let document = GatewayLayer::new(&api.build().unwrap()).openapi();
        let message = &serde_json::from_str::<Value>(&document).unwrap()["components"]["schemas"]["t.M-Input"];
        json!([message["required"], message["properties"]["name"]["minLength"]])
    };
    assert_eq!(described(true), json!([["name", "wait"], 3]));
    assert_eq!(described(false), json!([null, null]));
}

#[tokio::test]
async fn required_field_behavior_is_enforced_within_the_update_mask() {
    let set = schema(
        UPDATE,
        "message Stay {
            string guest = 1 [(google.api.field_behavior) = REQUIRED];
            int32 nights = 2 [(google.api.field_behavior) = REQUIRED];
            Stay earlier = 3 [(google.api.field_behavior) = OUTPUT_ONLY];
        }",
    );
    assert_eq!(issues(&server(&set, |api| api), json!({})).await, [""; 0]);

    let client = server(&set, |api| api.require_field_behavior(true));
    let update = async |mask| {
        issues(&client, json!({"stay": {"nights": 1, "earlier": {}}, "updateMask": mask})).await
    };
    assert_eq!(issues(&client, json!({})).await, ["/stay field_missing type='object'"]);
    assert_eq!(update("nights").await, [""; 0]);
    assert_eq!(update("").await, [""; 0]);
    assert_eq!(update("guest,nights").await, ["/stay/guest field_missing type='string'"]);
    let everything = json!({"stay": {}, "updateMask": "*"}).to_string();
    assert_eq!(
        client.rest("POST /t.S/Call", everything).await.brief(),
        ["/stay/guest field_missing type='string'", "/stay/nights field_missing type='integer'"]
    );
}

#[tokio::test]
async fn a_rule_on_a_message_applies_when_the_mask_names_all_that_it_reads() {
    let stay = message_cel("this.last >= this.first") + "int32 first = 1; int32 last = 2;";
    let client = server(&schema(UPDATE, &format!("message Stay {{ {stay} }}")), |api| {
        api.respect_update_mask(true)
    });
    let update = async |mask| {
        issues(&client, json!({"stay": {"first": 3, "last": 1}, "updateMask": mask})).await
    };
    assert_eq!(update("first,last").await, ["/stay value_invalid rule='r'"]);
    assert_eq!(update("first").await, [""; 0]);
}

#[tokio::test]
async fn a_mask_covers_all_items_for_a_wildcard_and_a_key_in_either_spelling() {
    let stay = "message Stay {
        repeated Stay later = 1;
        map<string, string> notes = 2 [(buf.validate.field).map.values.string.max_len = 1];
    }";
    let client = server(&schema(UPDATE, stay), |api| api.respect_update_mask(true));
    let notes = json!({"notes": {"myKey": "long"}});
    for (stay, mask, count) in [
        (json!({"later": [notes]}), "later.*.notes", 1),
        (notes.clone(), "notes.*", 1),
        (notes.clone(), "notes.myKey", 1),
        (notes.clone(), "notes.other", 0),
    ] {
        let request = json!({"stay": stay, "updateMask": mask}).to_string();
        let answer = client.rest("POST /t.S/Call", request).await;
        assert_eq!(usize::from(answer.status == 400), count, "{mask}");
    }
}

#[tokio::test]
async fn report_only_logs_what_would_be_refused_without_its_values_and_lets_it_pass() {
    let set = schema("string pin = 1 [(buf.validate.field).string.len = 4];", "");
    let (logs, request) = (Logs::capture(), json!({"pin": "hunter2"}));
    for (name, covers_other) in
        [("*", true), ("t.S", true), ("t.S.Call", false), ("/t.S/Call", false)]
    {
        let client = server(&set, |api| api.report_only(name));
        logs.take();
        assert_eq!(issues(&client, request.clone()).await, [""; 0]);
        let event = json!({"level": "WARN", "message": "the rules would refuse this request",
            "method": "/t.S/Call", "issues": "/pin string_too_long"});
        assert_eq!(logs.take(), [event.clone(), event]);
        assert_eq!(client.grpc("Other", request.clone()).await.is_ok(), covers_other);

        // JSON that cannot be read has no message to pass on.
        let unreadable = client.rest("POST /t.S/Call", r#"{"pin":1}"#).await;
        assert_eq!(unreadable.outcome(), (400, "type_invalid".into()));
    }
    let error = Api::builder(set).report_only("t.S.Cal").build().unwrap_err().to_string();
    assert!(
        error.starts_with("report-only names `t.S.Cal`, which is no service or method"),
        "{error}"
    );
}

#[tokio::test]
async fn a_served_method_that_the_descriptors_lack_gets_one_warning() {
    let api = Api::builder(schema(&message_cel("true"), ""));
    let service = IssuesLayer::new(&api.build().unwrap()).layer(Handlers::new(fixtures(), echo));
    let (logs, client) = (Logs::capture(), Client::new(serve(service), fixtures()));
    client.frames("/made.Up/Method", vec![0; 5]).await;
    assert_eq!(messages(&logs), ["call failed"]);
    for _ in 0..2 {
        client.grpc("CheckTree", json!({})).await.unwrap();
    }
    assert_eq!(
        logs.take(),
        [json!({"level": "WARN", "method": "/rules.Rules/CheckTree",
            "message": "a method that the descriptors lack was served with no rules"})]
    );
}

#[test]
fn an_option_that_the_engine_does_not_know_fails_start_up() {
    let source = r#"syntax = "proto2"; package buf.validate; import "google/protobuf/descriptor.proto";
        extend google.protobuf.FieldOptions { optional FieldRules field = 1159; }
        message FieldRules { oneof type { StringRules string = 14; } }
        message StringRules { optional bool iban = 99; }
        service S { rpc A(M) returns (M); }
        message M { optional string account = 1 [(field).string.iban = true]; }"#;
    assert_eq!(
        Api::builder(crate::support::schema::compile_source(source))
            .build()
            .unwrap_err()
            .to_string(),
        "buf.validate.M.account: a rule does not compile: the option buf.validate.StringRules.iban is not known"
    );
}
