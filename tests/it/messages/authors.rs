//! The options with which an author words and places a rule.

use serde_json::json;
use tonic_issues::Api;

use super::{explaining, refusal, said};
use crate::rules::{schema, server};

pub(super) const STAY: &str = r#"
    message Stay {
      option (buf.validate.message).cel = {id: "order", message: "Must end later", expression: "this.last > this.first"};
      option (tonic_issues.v1.place) = {rule: "order", at: "last"};
      int32 first = 1;
      int32 last = 2;
      string slug = 3 [(buf.validate.field).string = {pattern: "^[a-z-]*$", max_len: 3},
                       (tonic_issues.v1.wording) = {rule: "string.pattern", text: "Use a to z"},
                       (tonic_issues.v1.wording) = {rule: "string.max_len", text: "{actual} letters are over {max}"}];
    }"#;

#[tokio::test]
async fn an_author_words_and_places_rules_with_or_without_the_setting() {
    let set = schema("repeated Stay stays = 1;", STAY);
    for client in [server(&set, |api| api), server(&set, explaining)] {
        let envelope =
            refusal(&client, json!({"stays": [{"first": 2, "last": 1, "slug": "ABCD"}]})).await;
        assert_eq!(
            said(&envelope),
            [
                "/stays/0/last: Must end later",
                "/stays/0/slug: 4 letters are over 3",
                "/stays/0/slug: Use a to z"
            ]
        );
        assert_eq!(envelope.first().meta()["field"], "last");
    }
}

#[tokio::test]
async fn a_oneof_and_a_nested_field_can_be_the_place() {
    let set = schema(
        r#"option (buf.validate.message).cel = {id: "r", expression: "has(this.inner)"};
           option (tonic_issues.v1.place) = {rule: "r", at: "inner.first_name"};
           option (tonic_issues.v1.place) = {rule: "required", at: "mail"};
           Inner inner = 1;
           oneof contact { option (buf.validate.oneof).required = true; string phone = 2;
             string mail = 3 [(tonic_issues.v1.wording) = {rule: "required", text: "Give {fields}"}]; }"#,
        r#"message Inner { string first_name = 1 [(tonic_issues.v1.wording) = {rule: "r", text: "Who?"}]; }"#,
    );
    let envelope = refusal(&server(&set, |api| api), json!({})).await;
    assert_eq!(said(&envelope), ["/inner/firstName: Who?", "/mail: Give phone or mail"]);
}

#[test]
fn a_mistake_in_an_option_names_its_place_and_the_near_name() {
    let place = "t.Stay: (tonic_issues.v1.place)";
    let wording = "t.Stay.slug: (tonic_issues.v1.wording)";
    for (right, wrong, start, wanted) in [
        (
            r#"rule: "order""#,
            r#"rule: "odrer""#,
            place,
            "names the rule `odrer`, which the message does not have: did you mean `order`?",
        ),
        (
            r#"at: "last""#,
            r#"at: "lsat""#,
            place,
            "puts `order` at `lsat`, and there is no field `lsat`: did you mean `last`?",
        ),
        (
            "int32 first",
            r#"option (tonic_issues.v1.place) = {rule: "order", at: "first"}; int32 first"#,
            place,
            "places `order` twice",
        ),
        (
            "\"string.pattern",
            "\"string.patern",
            wording,
            "names the rule `string.patern`, which t.Stay.slug does not have: did you mean `string.pattern`?",
        ),
        (
            "\"string.pattern",
            "\"pattern",
            wording,
            "names the rule `pattern`, which t.Stay.slug does not have: did you mean `string.pattern`?",
        ),
        (
            "\"string.pattern",
            "\"string.email",
            wording,
            "names the rule `string.email`, which t.Stay.slug does not have: write one of `string.max_len`, `string.pattern`",
        ),
        (
            "{max}",
            "{mxa}",
            wording,
            "shows {mxa}, which `string.max_len` never has: did you mean `max`?",
        ),
        (
            "{max}",
            "{max",
            wording,
            "has a stray brace in `string.max_len`: write {{ or }} for a brace",
        ),
        (
            "\"string.max_len",
            "\"string.pattern",
            wording,
            "shows {max}, which `string.pattern` never has: write one of `actual`, `expected`, `field`",
        ),
        (
            "Use a to z",
            "Use [a-z]{3}",
            wording,
            "shows {3}, which `string.pattern` never has: write {{ or }} for a brace",
        ),
        ("Use a to z", "", wording, "has no text for `string.pattern`"),
    ] {
        let error = Api::builder(schema("", &STAY.replace(right, wrong))).build().unwrap_err();
        assert_eq!(error.to_string(), format!("{start} {wanted}"));
    }
}
