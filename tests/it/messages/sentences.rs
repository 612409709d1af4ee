//! What `explain` says of a broken rule and of a handler's issue, and where it points.

use serde_json::{Value, json};
use tonic_issues::{Domain, NewIssue, contract, domain};

use super::{explaining, refusal, said};
use crate::{
    rules::{issues, schema, server},
    support::{brief, fail_with, start_with},
};

const PLAN: &str =
    "enum Plan { PLAN_UNSPECIFIED = 0; PLAN_FREE = 1; PLAN_PAID = 2; PLAN_OLD = 3; }";

#[tokio::test]
async fn a_rule_says_what_it_wants() {
    let (time, length) = ("google.protobuf.Timestamp", "google.protobuf.Duration");
    let many = format!(
        "int32 = {{in: {:?}}}",
        (1..=3).map(|n| n * 1000).chain(1_000_000_000..1_000_000_020).collect::<Vec<_>>()
    );
    let shown: String = (0..12).map(|n| format!("{}, ", 1_000_000_000 + n)).collect();
    let cut = format!("Must be 1000, 2000, 3000, {shown}or 8 others");
    let cases: Vec<(&str, &str, Value, &str)> = vec![
        ("string", "string.min_len = 8", json!("a"), "Must be at least 8 characters"),
        ("string", "string.max_len = 1", json!("ab"), "Must be at most 1 character"),
        ("string", "string.len = 4", json!("a"), "Must be exactly 4 characters"),
        ("bytes", "bytes.max_len = 1", json!("YWI="), "Must be at most 1 byte"),
        ("string", "string.email = true", json!("a"), "Must be an email address"),
        ("string", "string = {in: ['a', 'b, c']}", json!("xyz"), "Must be “a” or “b, c”"),
        (
            "string",
            "string = {in: ['SE', 'DE']}",
            json!("se"),
            "Must be “SE” or “DE”. Did you mean “SE”?",
        ),
        ("string", "string.prefix = '{min}'", json!("x"), "Must start with “{min}”"),
        ("int32", "int32 = {gte: 1, lte: 5}", json!(9), "Must be from 1 to 5"),
        ("int32", "int32.gt = 0", json!(0), "Must be greater than 0"),
        ("int32", "int32 = {gt: 9, lt: 3}", json!(5), "Must be less than 3 or greater than 9"),
        ("int32", &many, json!(99), &cut),
        (
            "uint64",
            "uint64.gt = 18446744073709551000",
            json!(1),
            "Must be greater than 18446744073709551000",
        ),
        ("double", "double.lte = 0.5", json!("NaN"), "Must be at most 0.5"),
        ("int32", "required = true", json!(0), "A number other than 0 is required"),
        ("bool", "required = true", json!(false), "Must be true"),
        ("optional int32", "required = true", json!(null), "A value is required"),
        ("repeated int32", "required = true", json!([]), "At least one item is required"),
        (time, "timestamp.gt_now = true", json!("2001-01-01T00:00:00Z"), "Must be in the future"),
        (
            time,
            "timestamp.lt = {seconds: 1896080400}",
            json!("2999-01-01T00:00:00Z"),
            "Must be before 31 January 2030 at 09:00 UTC",
        ),
        (length, "duration.lte = {seconds: 7200}", json!("7201s"), "Must be at most 2 hours"),
        (
            length,
            "duration.gt = {seconds: 5401, nanos: 500000000}",
            json!("1s"),
            "Must be longer than 1 hour 30 minutes 1.5 seconds",
        ),
        (length, "duration.gte = {seconds: -90}", json!("-99s"), "Must be at least -90 seconds"),
        ("Plan", "enum = {not_in: [0, 3]}", json!("PLAN_OLD"), "Must be PLAN_FREE or PLAN_PAID"),
        (
            "int32",
            "cel_expression = 'this > 1'",
            json!(1),
            "This value is not allowed. Try another",
        ),
    ];
    let fields = cases.iter().zip(1..).map(|((kind, rule, ..), at)| {
        format!("{kind} f{at} = {at} [(buf.validate.field).{rule}];")
    });
    let client = server(&schema(&fields.collect::<String>(), PLAN), explaining);
    let request = cases.iter().zip(1..).map(|(case, at)| (format!("f{at}"), case.2.clone()));
    let wanted: Vec<_> =
        cases.iter().zip(1..).map(|(case, at)| format!("/f{at}: {}", case.3)).collect();
    assert_eq!(said(&refusal(&client, Value::Object(request.collect())).await), wanted);
}

#[tokio::test]
async fn the_meta_has_the_rule_and_its_facts_and_no_english() {
    let set = schema(
        "string a = 1 [(buf.validate.field).string.prefix = 'x'];
         sint64 b = 2 [(buf.validate.field).sint64 = {gt: 1, lte: 5}];
         string c = 3 [(buf.validate.field).string.email = true];
         map<string, int32> d = 4 [(buf.validate.field).map.keys.string = {not_in: ['k']}];",
        "",
    );
    let request = json!({"a": "y", "b": 9, "d": {"k": 1}});
    let envelope = refusal(&server(&set, explaining), request.clone()).await;
    assert_eq!(
        brief(&envelope),
        [
            "/a value_invalid actual='y' prefix='x' rule='string.prefix'",
            "/b number_too_large actual=9 max=5 min=1 rule='sint64.gt_lte'",
            "/c value_invalid actual='' expected='email' rule='string.email_empty'",
            "/d/k value_invalid actual='k' for_key=true not_in=['k'] rule='string.not_in'",
        ]
    );
    assert_eq!(said(&envelope)[3], "/d/k: This key is not allowed. Must not be “k”");
    assert_eq!(
        issues(&server(&set, |api| api), request).await[..2],
        [
            "/a value_invalid actual='y' expected='starts with x'",
            "/b number_too_large actual=9 max=5"
        ]
    );
}

#[tokio::test]
async fn an_issue_points_at_what_the_caller_can_change() {
    let set = schema(
        "oneof contact { option (buf.validate.oneof).required = true; string phone_number = 1; string mail = 2; }
         oneof payment { option (buf.validate.oneof).required = true; string card = 3; string iban = 4; }
         repeated string tags = 5 [(buf.validate.field).repeated.unique = true];",
        "",
    );
    let client = server(&set, explaining);
    let envelope = refusal(&client, json!({"tags": ["a", "b", "a", "c", "b"]})).await;
    assert_eq!(
        said(&envelope),
        [
            ": One of these is required: phoneNumber or mail",
            ": One of these is required: card or iban",
            "/tags/2: Must not repeat an earlier item",
            "/tags/4: Must not repeat an earlier item",
        ]
    );
    assert_eq!(envelope.first().meta()["fields"], json!(["phoneNumber", "mail"]));

    // What stands in for an item that cannot be read repeats nothing.
    let body = r#"{"mail":"a","card":"b","tags":[1,""]}"#;
    assert_eq!(
        said(&client.rest("POST /t.S/Call", body).await.envelope()),
        ["/tags/0: Must be text"]
    );
}

#[tokio::test]
async fn only_the_choices_that_would_pass_are_offered_with_or_without_the_setting() {
    let set = schema(
        "Plan a = 1 [(buf.validate.field).enum = {defined_only: true, not_in: [0]}];
         Plan b = 2 [(buf.validate.field).enum.defined_only = true, (buf.validate.field).required = true,
                     (buf.validate.field).cel_expression = 'this != 3'];
         repeated Plan c = 3 [(buf.validate.field).repeated.items.enum = {in: [1, 2]}];
         string d = 4 [(buf.validate.field).string = {in: ['a', 'bb', 'cc'], min_len: 2}];
         Plan e = 5 [(google.api.field_behavior) = REQUIRED];",
        PLAN,
    );
    let client = server(&set, |api| api.require_field_behavior(true));
    let answer = client.rest("POST /t.S/Call", r#"{"a":9,"b":9,"c":["x"],"d":"zz","e":"x"}"#).await;
    let envelope = answer.envelope();
    let offered: Vec<_> = envelope.iter().map(|issue| issue.meta()["expected"].clone()).collect();
    let (two, three) =
        (json!(["PLAN_FREE", "PLAN_PAID"]), json!(["PLAN_FREE", "PLAN_PAID", "PLAN_OLD"]));
    assert_eq!(offered, [three.clone(), two.clone(), two, json!(["bb", "cc"]), three]);
}

#[tokio::test]
async fn a_bare_expression_on_a_message_gets_a_sentence_even_without_the_setting() {
    let set = schema(
        "option (buf.validate.message).cel_expression = 'this.last_day > this.first_day';
         int32 first_day = 1; int32 last_day = 2;",
        "",
    );
    let envelope = refusal(&server(&set, |api| api), json!({})).await;
    assert_eq!(said(&envelope), [": Not allowed as it stands. Change firstDay or lastDay"]);
}

#[tokio::test]
async fn a_handlers_bound_is_explained_by_the_type_of_its_field() {
    let set = schema(
        "string name = 1; repeated int32 list = 2; int32 count = 3;
         bytes blob = 4 [(buf.validate.field).bytes.max_len = 99];",
        "",
    );
    let cases: Vec<(NewIssue<Domain>, &str)> = vec![
        (domain::lte(3).at("count"), "Must be at most 3"),
        (domain::lt(0.5).at("count"), "Must be less than 0.5"),
        (domain::gte(1).at("count"), "Must be at least 1"),
        (
            domain::gt("2030-01-31T09:00:30Z").at("when"),
            "Must be after 31 January 2030 at 09:00:30 UTC",
        ),
        (domain::gte("2030-01-31").at("when"), "Must be 2030-01-31 or later"),
        (domain::lte("86400s").at("stay"), "Must be at most 1 day"),
        (domain::min(3).at("name"), "Must be at least 3 characters"),
        (domain::max(1).at("list"), "Must have at most 1 item"),
        (domain::max(9).at("blob"), "Must be at most 9 bytes"),
        (domain::min(2), "Must have a length of at least 2"),
        (domain::length(4).at("name"), "Must be exactly 4 characters"),
        (domain::length(4).at("list"), "Must have exactly 4 items"),
        (domain::eq("EUR").at("name"), "Must be “EUR”"),
        (domain::ne(0).at("count"), "Must not be 0"),
        (domain::in_range(1..=5).at("count"), "Must be from 1 to 5"),
        (domain::in_range(1..5).at("count"), "Must be at least 1 and less than 5"),
        (domain::in_range(..=5).at("count"), "Must be at most 5"),
        (domain::UNIQUE.at("name"), "Already taken"),
        (domain::LTE.at("count"), "Too large"),
        (domain::lte(3).at("count").detail("Only three are left"), "Only three are left"),
    ];
    let (raised, wanted): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
    let fail = move || {
        raised.iter().cloned().collect::<tonic_issues::DomainIssues>().into_result().unwrap_err()
    };
    let client =
        start_with(&set, |api| explaining(api).serve_unannotated(true), |it| it, fail_with(fail));
    let envelope = refusal(&client, json!({})).await;
    assert_eq!(envelope.iter().map(|issue| issue.detail()).collect::<Vec<_>>(), wanted);

    let fail = || contract::STRING_TOO_LONG.meta("max", 2).at("name");
    let client =
        start_with(&set, |api| explaining(api).serve_unannotated(true), |it| it, fail_with(fail));
    assert_eq!(said(&refusal(&client, json!({})).await), ["/name: Must be at most 2 characters"]);
}

#[tokio::test]
async fn a_long_report_fits_its_trailers_in_every_script() {
    let set = schema(
        "repeated string a = 1 [(buf.validate.field).repeated.items.string.uuid = true];",
        "",
    );
    for (budget, language) in [(8192, "en"), (8192, "ja"), (1024, "ar"), (1024, "ru")] {
        let client =
            server(&set, |api| explaining(api).trailer_budget(budget).error_domain("a.example"));
        let client = client.with("accept-language", language);
        for count in [1, 3, 500] {
            let envelope = refusal(&client, json!({"a": vec!["x"; count]})).await;
            assert_eq!(envelope.iter().len() + envelope.omitted() as usize, count);
            let message = crate::support::client::field(1, b"x").repeat(count);
            let answer =
                client.frames("/t.S/Call", crate::support::client::frame(0, &message)).await;
            assert!(crate::support::client::block_size(&answer.headers) <= budget);
        }
    }
}
