//! Which requests the budget stops, and which it must not. `benches/abuse.py` measures the cost.

use serde_json::json;
use tonic_issues::{
    __internals::{check, json_to_wire},
    Api,
};

use super::{cel, issues, message_cel, schema, server};
use crate::support::{brief, client::field};

const PAIRWISE: &str = "this.v.all(x, this.v.exists_one(y, y == x))";

fn verdict(body: &str, others: &str, wire: &[u8]) -> Vec<String> {
    let api = Api::builder(schema(body, others)).build().unwrap();
    check(&api, "/t.S/Call", wire).err().map(|envelope| brief(&envelope)).unwrap_or_default()
}

fn on_items(expression: &str) -> String {
    cel(expression).replace(".cel", ".repeated.items.cel")
}

#[test]
fn a_valid_request_under_linear_rules_passes_however_large_it_is() {
    let words = format!("repeated string v = 1 {};", on_items(r"this.matches('^\\w{1,64}$')"));
    assert_eq!(verdict(&words, "", &field(1, b"word").repeat(200_000)), [""; 0]);

    let numbers = field(1, &[7; 1_000_000]);
    assert_eq!(
        verdict(&format!("repeated int32 v = 1 {};", on_items("this > 0")), "", &numbers),
        [""; 0]
    );
    let below =
        message_cel("this.v.all(x, x > this.least)") + "repeated int32 v = 1; int32 least = 2;";
    assert_eq!(verdict(&below, "", &numbers), [""; 0]);

    let wide: String = (1..=50).map(|n| format!("string f{n} = {n};")).collect();
    let sized = format!("repeated Wide v = 1 {};", cel("this.size() < 1000000"));
    assert_eq!(
        verdict(&sized, &format!("message Wide {{ {wide} }}"), &field(1, b"").repeat(99_000)),
        [""; 0]
    );
}

#[tokio::test]
async fn no_rule_runs_over_a_list_that_broke_its_size() {
    let body = message_cel(PAIRWISE)
        + "repeated int32 v = 1 [(buf.validate.field).repeated.max_items = 10];";
    let client = server(&schema(&body, ""), |api| api);
    let many: Vec<_> = (0..20_000).collect();
    assert_eq!(
        issues(&client, json!({"v": many})).await,
        ["/v array_too_large actual=20000 max=10"]
    );
    assert_eq!(issues(&client, json!({"v": [1, 1]})).await, ["value_invalid rule='r'"]);
}

#[tokio::test]
async fn a_request_past_the_budget_is_refused_and_the_next_is_served() {
    let set = schema(&(message_cel(PAIRWISE) + "repeated int32 v = 1;"), "");
    let client = server(&set, |api| api.max_rule_values(10_000));
    let many: Vec<_> = (0..2000).collect();
    assert_eq!(
        issues(&client, json!({"v": many})).await,
        ["content_too_large max=10000 unit='values'"]
    );
    assert_eq!(issues(&client, json!({"v": many[..50]})).await, [""; 0]);
}

#[test]
fn growing_text_and_a_requests_own_pattern_are_bounded_too() {
    let texts = "string a = 1; string b = 2;";
    let wire = |a: &[u8], b: &[u8]| [field(1, a), field(2, b)].concat();
    let is_too_large = |issues: Vec<String>| issues[0].starts_with("content_too_large");

    let growing = message_cel("size(this.a.replace('x', this.b)) > 0") + texts;
    assert!(is_too_large(verdict(&growing, "", &wire(&[b'x'; 50_000], &[b'y'; 50_000]))));
    let given = message_cel("this.a.matches(this.b)") + texts;
    assert_eq!(verdict(&given, "", &wire(b"abc", b"^a.c$")), [""; 0]);
    assert!(is_too_large(verdict(&given, "", &wire(b"a", br"\pL".repeat(5000).as_slice()))));
}

#[test]
fn a_valid_message_allocates_nothing() {
    let body = format!(
        "{} string mail = 1 [(buf.validate.field).string = {{email: true, pattern: '^a'}}];
         repeated Item items = 2 {}; map<string, int32> sizes = 3 [(buf.validate.field).map.values.int32.gt = 0];",
        message_cel("size(this.mail) > size(this.items)"),
        cel("this.all(i, i.n < 10)"),
    );
    let set = schema(&body, "message Item { int32 n = 1 [(buf.validate.field).int32.gt = 0]; }");
    let api = Api::builder(set).build().unwrap();
    let request = r#"{"mail":"a@example.com","items":[{"n":1},{"n":2}],"sizes":{"a":1,"b":2}}"#;
    let wire = json_to_wire(&api, "t.M", request, false).unwrap();
    let run = || check(&api, "/t.S/Call", &wire).unwrap();
    // The first call builds the pattern's states.
    run();
    assert_eq!(allocation_counter::measure(run).count_total, 0);
}
