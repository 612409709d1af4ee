//! What patterns and CEL mean, and which expressions fail start-up.

use std::time::{Duration, SystemTime};

use serde_json::{Value, json};
use tonic_issues::{Api, StatusExt};

use super::{cel, issues, message_cel, schema, server};

const ITEM: &str = "message Item { optional string note = 1; int32 size = 2; Item next = 3; }";

/// Checks that the field `v` of this type takes one value and refuses the other.
async fn divides(kind: &str, option: &str, good: Value, bad: Value) {
    let client = server(&schema(&format!("{kind} v = 1 {option};"), ITEM), |api| api);
    assert_eq!(issues(&client, json!({"v": good})).await, [""; 0], "{option}");
    let refused = issues(&client, json!({"v": bad})).await;
    assert!(
        matches!(&refused[..], [only] if only.starts_with("/v value_invalid")),
        "{option}: {refused:?}"
    );
}

#[tokio::test]
async fn patterns_are_re2() {
    for (pattern, good, bad) in [
        (r"^\w+$", "admin", "аdmin"),
        (r"^\d+$", "12", "١٢"),
        (r"^\s$", " ", "\u{a0}"),
        (r"a\b", "aé", "ab"),
        (r"^[\w-.]+$", "a-b.c", "a/b"),
        (r"^\w{1,255}$", "a", ""),
        (r"^a{,2}$", "a{,2}", "aa"),
        (r"^[a&&b]$", "&", "c"),
        (r"^\Qa.b\E$", "a.b", "acb"),
        (r"^a$", "a", "a\n"),
        (r"^\p{Greek}+$", "αβ", "ab"),
    ] {
        let option = format!("[(buf.validate.field).string.pattern = {pattern:?}]");
        divides("string", &option, good.into(), bad.into()).await;
        divides("string", &cel(&format!("this.matches(r'{pattern}')")), good.into(), bad.into())
            .await;
    }
}

#[tokio::test]
async fn expressions_mean_what_they_do_in_the_official_libraries() {
    let (time, span) = ("google.protobuf.Timestamp", "google.protobuf.Duration");
    let summer_noon = "2026-07-01T10:00:00Z";
    for (kind, expression, good, bad) in [
        ("repeated Item", "this.all(i, has(i.note))", json!([{"note": ""}]), json!([{}])),
        ("Item", "has(this.size)", json!({"size": 1}), json!({"size": 0})),
        ("Item", "this.next.next.size == 0", json!({}), json!({"next": {"next": {"size": 1}}})),
        ("Item", "this != t.Item{size: 1}", json!({}), json!({"size": 1})),
        ("string", "size(this) >= 4", json!("éééé"), json!("éé")),
        ("int32", "'%f %.1e'.format([this, 20u]) == '-1.000000 2.0e+01'", json!(-1), json!(1)),
        ("string", "this == this.trim()", json!("a"), json!(" a")),
        ("string", "this.lowerAscii().split('-')[1].charAt(0) == 'b'", json!("A-B"), json!("a-c")),
        (
            "string",
            "this.substring(1).replace('é', 'e').indexOf('e') == 1",
            json!("éaé"),
            json!("éé"),
        ),
        (span, "this >= duration('0s')", json!("0.5s"), json!("-0.500s")),
        (
            time,
            "this.getHours('Europe/Stockholm') == 12",
            json!(summer_noon),
            json!("2026-01-01T10:00:00Z"),
        ),
        ("google.protobuf.Struct", "!('admin' in this)", json!({"a": 1.5}), json!({"admin": true})),
        ("google.protobuf.Int32Value", "this > 1", json!(2), json!(0)),
        ("double", "this >= 0.0", json!(0.5), json!("NaN")),
        ("uint64", "this > 5", json!("6"), json!("5")),
        ("map<string, int32>", "this.all(k, this[k] > size(k))", json!({"a": 2}), json!({"a": 1})),
    ] {
        divides(kind, &cel(expression), good, bad).await;
    }
}

#[tokio::test]
async fn what_is_not_set_is_absent_and_reads_as_its_default() {
    let body = format!("{} repeated int32 list = 1;", message_cel("has(this.list)"));
    let client = server(&schema(&body, ""), |api| api);
    assert_eq!(issues(&client, json!({})).await, ["value_invalid rule='r'"]);

    let times = "google.protobuf.Timestamp a = 1; google.protobuf.Timestamp b = 2;";
    let client = server(&schema(&(message_cel("this.a < this.b") + times), ""), |api| api);
    assert_eq!(issues(&client, json!({"b": "1970-01-01T00:00:01Z"})).await, [""; 0]);
    assert_eq!(
        issues(&client, json!({"b": "1969-01-01T00:00:00Z"})).await,
        ["value_invalid rule='r'"]
    );
}

#[tokio::test]
async fn a_rule_that_gives_text_refuses_with_that_text() {
    let rule = message_cel("this.n > 3 ? '%d is over <%s>'.format([this.n, 3]) : ''");
    let client = server(&schema(&(rule + "int32 n = 1;"), ""), |api| api);
    let refusal = client.grpc("Call", json!({"n": 4})).await.unwrap_err();
    assert_eq!(refusal.issues().first().detail(), "4 is over <3>");
    assert_eq!(issues(&client, json!({"n": 3})).await, [""; 0]);
}

#[tokio::test]
async fn an_overflow_is_the_rules_fault_unless_another_operand_settles_the_answer() {
    let body = format!(
        "int64 a = 1 {}; int64 b = 2 {};",
        cel("this + 1 > 0"),
        cel("this + 1 > 0 || true")
    );
    let client = server(&schema(&body, ""), |api| api);
    assert_eq!(issues(&client, json!({"b": i64::MAX.to_string()})).await, [""; 0]);
    let failure = client.grpc("Call", json!({"a": i64::MAX.to_string()})).await.unwrap_err();
    assert_eq!(failure.issues().first().code(), "internal_server_error");
}

#[tokio::test]
async fn a_rule_that_fails_on_a_value_with_an_issue_leaves_that_issue() {
    let pack = format!(
        "message Pack {{ {} int32 total = 1; int32 size = 2 [(buf.validate.field).int32.gte = 1]; }}",
        message_cel("this.total % this.size == 0"),
    );
    let body = r#"repeated Pack packs = 1;
        optional int32 own = 2 [(buf.validate.field) = {int32: {gte: 1}, cel: {id: "r", expression: "6 / this > 0"}}];
        optional int32 unguarded = 3 [(buf.validate.field).cel = {id: "r", expression: "6 / this > 0"}];"#;
    let client = server(&schema(body, &pack), |api| api);
    assert_eq!(
        issues(&client, json!({"packs": [{"total": 6}], "own": 0})).await,
        ["/packs/0/size number_too_small actual=0 min=1", "/own number_too_small actual=0 min=1"]
    );
    let many = issues(&client, json!({"packs": vec![json!({"total": 6}); 100]})).await;
    assert_eq!(many[0], "/packs/0/size number_too_small actual=0 min=1");

    let failure = client.grpc("Call", json!({"own": 0, "unguarded": 0})).await.unwrap_err();
    assert_eq!(failure.issues().first().code(), "internal_server_error");
}

#[test]
fn an_unknown_name_or_a_type_error_fails_start_up_and_names_its_field() {
    for (expression, why) in [
        ("this.isEmial()", "the function `isEmial` is not known"),
        ("this > 5", "`>` does not take (string, int)"),
        ("that == ''", "`that` is not known"),
        ("size(this)", "it gives int, and not a bool or a string"),
        ("this.startsWith(1)", "`startsWith` does not take (string, int)"),
        ("this.all(c, c == 'a')", "`all` does not take (string)"),
        ("now.getHours('Europe/Stokholm') > 1", "'Europe/Stokholm' is no time zone"),
        ("duration('1 day') > duration('0')", "'1 day' is no duration"),
        (
            "this.matches('(?=a)')",
            "invalid regex `(?=a)` (patterns are RE2): there is no look-ahead or look-behind",
        ),
    ] {
        let set = schema(&format!("string v = 1 {};", cel(expression)), "");
        let error = Api::builder(set).build().unwrap_err().to_string();
        assert_eq!(error, format!("t.M.v: a rule does not compile: in `r`, {why}"));
    }
}

#[tokio::test]
async fn the_rules_on_now_read_the_clock() {
    let rules = ["lt_now = true", "gt_now = true", "within = {seconds: 3600}"];
    let field = |(name, (number, rule))| {
        format!(
            "google.protobuf.Timestamp {name} = {number} [(buf.validate.field).timestamp.{rule}];"
        )
    };
    let body: String =
        ["past", "future", "near"].into_iter().zip((1..).zip(rules)).map(field).collect();
    let client = server(&schema(&body, ""), |api| api);
    let at = |minutes: i64| {
        let start = SystemTime::now() - Duration::from_secs(86_400);
        let time = start + Duration::from_secs((86_400 + 60 * minutes) as u64);
        prost_types::Timestamp::from(time).to_string()
    };
    let codes = async |[past, future, near]: [i64; 3]| {
        let found =
            issues(&client, json!({"past": at(past), "future": at(future), "near": at(near)}))
                .await;
        found.iter().map(|it| it.split(" actual").next().unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(codes([-10, 10, 50]).await, [""; 0]);
    assert_eq!(
        codes([10, -10, 70]).await,
        ["/past number_too_large", "/future number_too_small", "/near value_invalid"]
    );
    assert_eq!(codes([-10, 10, -70]).await, ["/near value_invalid"]);
}
