//! Rules that do not compile, and rules that other libraries take.

use serde_json::json;
use tonic_issues::Api;

use super::{cel, issues, message_cel, schema, server};
use crate::support::logs::Logs;

const BAD_PATTERN: &str = "[(buf.validate.field).string.pattern = '(']";
const AT_LEAST_TWO: &str = "[(buf.validate.field).string.min_len = 2]";

#[test]
fn every_rule_that_does_not_compile_is_named_at_once() {
    let body = format!(
        "{} string a = 1 {BAD_PATTERN}; int32 b = 2 {AT_LEAST_TWO}; N n = 3;",
        message_cel("this.nope")
    );
    let set = schema(&body, &format!("message N {{ string c = 1 {}; }}", cel("1 +")));
    let error = Api::builder(set).build().unwrap_err().to_string();
    let lines = error.lines().filter(|line| line.starts_with("t."));
    let places: Vec<_> = lines.map(|line| line.split(':').next().unwrap()).collect();
    assert_eq!(places, ["t.M.b", "t.M.a", "t.M", "t.N.c"], "{error}");
}

#[tokio::test]
async fn a_rule_that_would_refuse_no_request_only_warns() {
    let logs = Logs::capture();
    let old = format!(
        "service Old {{ rpc Retire(N) returns (N); }}
         message N {{ string a = 1 {BAD_PATTERN}; string b = 2 {AT_LEAST_TWO}; }}"
    );
    let set = schema("", &old);
    assert!(Api::builder(&*set).report_only("t.S").build().is_err());
    assert!(Api::builder(&*set).report_only("t.Old").strict(true).build().is_err());

    Api::builder(&*set).report_only("t.Old").build().unwrap();
    let client = server(&set, |api| api.service("t.S"));
    let events = logs.take();
    assert_eq!(events.len(), 2);
    for event in events {
        let text = event["message"].as_str().unwrap();
        assert!(text.starts_with("some rules are left out: t.N.a: a rule does not"), "{text}");
    }
    // The other field keeps its rule.
    assert!(client.grpc("Retire", json!({"a": "x", "b": "y"})).await.is_err());
    client.grpc("Retire", json!({"a": "x", "b": "yes"})).await.unwrap();
}

#[test]
fn a_format_that_can_only_fail_is_refused_at_start_up() {
    for (format, why) in [
        ("'%v'.format([this])", "'%v' has a clause that is none of %s"),
        ("'100%'.format([this])", "'100%' has a clause that is none of %s"),
        ("'%s and %s'.format([this])", "has more clauses than values"),
        ("'%d'.format([this])", "%d in '%d' cannot write its value"),
        ("'%s, 100%%, %.2f'.format([this, 1.5])", ""),
    ] {
        let rule = cel(&format!("this == 'a' ? '' : {format}"));
        let outcome = Api::builder(schema(&format!("string a = 1 {rule};"), "")).build();
        let error = outcome.err().map(|error| error.to_string()).unwrap_or_default();
        assert!(error.contains(why) && error.is_empty() == why.is_empty(), "{format}: {error}");
    }
}

#[tokio::test]
async fn a_unicode_class_can_be_repeated_a_thousand_times() {
    let rule = r"string a = 1 [(buf.validate.field).string.pattern = '^\\p{L}{1,1000}$'];";
    let client = server(&schema(rule, ""), |api| api);
    assert_eq!(issues(&client, json!({"a": "åЖ字".repeat(333)})).await, [""; 0]);
    for text in ["å".repeat(1001), "a1".into()] {
        assert!(issues(&client, json!({"a": text})).await[0].starts_with("/a value_invalid"));
    }
}

#[tokio::test]
async fn a_legacy_required_for_another_type_of_message_still_requires_it() {
    let field = |rule| format!("N n = 1 [(validate.rules).{rule}];");
    for rule in ["any.required = true", "duration.required = true"] {
        let client = server(&schema(&field(rule), "message N {}"), |api| api.legacy_rules(true));
        assert_eq!(issues(&client, json!({})).await, ["/n field_missing type='object'"]);
        assert_eq!(issues(&client, json!({"n": {}})).await, [""; 0]);
    }
    let listing = Api::builder(schema(&field("any.in = 'a'"), "message N {}")).legacy_rules(true);
    assert!(listing.build().unwrap_err().to_string().contains("`any` is not for this message"));
}
