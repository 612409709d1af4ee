//! How the text of an expression is read.

use serde_json::json;
use tonic_issues::Api;

use super::{cel, issues, message_cel, schema, server};

async fn assert_all_hold(expressions: &[&str]) {
    let rule = |(at, it): (usize, &&str)| format!("int64 f{at} = {} {};", at + 1, cel(it));
    let body: String = expressions.iter().enumerate().map(rule).collect();
    let client = server(&schema(&body, "message N { int64 if = 1; }"), |api| api);
    assert_eq!(issues(&client, json!({})).await, [""; 0]);
}

fn refusal(expression: &str) -> String {
    Api::builder(schema(&message_cel(expression), "")).build().unwrap_err().to_string()
}

#[tokio::test]
async fn every_form_of_literal_is_read() {
    assert_all_hold(&[
        "0x1F == 31 && 0xffu == 255U && -0x10 == -16 && 010 == 10",
        "-9223372036854775808 == -9223372036854775807 - 1",
        ".5 == 5e-1 && 1E+2 == 100.0",
        r#"'\a\b\f\n\r\t\v\\\?\"\'\`' == "\x07\x08\x0c\x0a\x0d\x09\x0b\x5c\x3f\x22\x27\x60""#,
        r"'\351\Xe9\u00e9\U000000e9' == 'éééé' && b'\303\xa9' == B'é'",
        r"r'\n' == '\\n' && bR'\' == b'\\'",
        "'''a'\n''' == \"a'\\n\" && r\"\"\"\\\"a\"\"\" == '\\\\\"a'",
        "'''\r\n\r''' == '\\n\\n'",
        "[1,] == [1] && {'a-b': 1,}.`a-b` == 1 && .t.N{if: 1,}.if == 1",
        "// one\n.this == 0 // two",
    ])
    .await;
}

#[tokio::test]
async fn operators_bind_as_the_language_defines() {
    assert_all_hold(&[
        "1 + 2 * 3 == 7 && 7 - 2 - 1 == 4 && 8 / 2 % 3 == 1 && 1 -1 == 0",
        "true || false && false",
        "1 < 2 == true && 1 + 1 in [2]",
        "(false ? 1 : true ? 2 : 3) == 2",
        "!!true && !!!false && --1 == 1 && ---1 == -1 && -[1][0] == -1",
    ])
    .await;
}

#[test]
fn a_syntax_error_says_where_it_is_and_what_was_expected() {
    for (expression, why) in [
        ("1 +", "line 1, column 4: expected a value, found the end"),
        ("true &&\n'é' = 1", "line 2, column 5: expected an operator or the end, found `=`"),
        ("[1 2]", "column 4: expected `,` or `]`, found `2`"),
        ("size(1,)", "column 8: expected a value, found `)`"),
        ("true ? 1", "column 9: expected `:`"),
        ("this.?a", "column 6: expected a field's name, found `?`"),
        ("'a", "column 3: expected the closing '"),
        (r"'\d'", "column 2: expected an escape"),
        (r"'\ud800'", "column 2: expected the code of a character"),
        ("9223372036854775808", "column 1: expected a number that fits an int"),
        ("while", "column 1: expected a name that is not reserved"),
    ] {
        let error = refusal(expression);
        assert!(error.contains(why), "{expression}: {error}");
    }
}

#[tokio::test]
async fn an_expression_may_be_deep() {
    assert_all_hold(&[
        &format!("{}this{} == 0", "int(".repeat(100), ")".repeat(100)),
        &format!("this{} == 400", " + 1".repeat(400)),
        &format!("this == 0 || [this]{} == []", ".map(x, x)".repeat(497)),
        &format!("{}this == 0", "this == 1 || ".repeat(2000)),
    ])
    .await;
}

#[test]
fn a_deeper_expression_is_refused() {
    for part in ["(", "[", "{", "f(", "a[", "a{b:", "a ? b : ", "a || b && c < d + e * -("] {
        assert!(refusal(&part.repeat(5000)).contains("at most 100 levels of nesting"), "{part}");
    }
    let operators = "a || b && c < d + e * -(".repeat(90) + "f" + &")".repeat(90);
    assert!(refusal(&operators).contains("at most 500 operations"));
}

#[tokio::test]
async fn a_chain_may_be_of_any_length() {
    assert_all_hold(&[
        &format!("this{} == 5000", " + 1".repeat(5000)),
        &format!("(((this{} == 570", (" + 1".repeat(190) + ")").repeat(3)),
        &format!(
            "has([{{'a': this}}]{0}[0].a) && !has([{{'a': this}}]{0}[0].b)",
            ".map(x, x)".repeat(300)
        ),
        &format!("this + 7{} == 7", " - 3 + 3".repeat(1000)),
        &format!("[this]{} == [2000]", ".map(x, x + 1)".repeat(2000)),
        &format!("string(this){} == '0'", ".split(',')[0]".repeat(1000)),
        &format!("[1, 2].map(x, x{}) == [601, 602]", " + this + 1".repeat(600)),
        &format!("'{}'.matches(''{})", "a".repeat(600), " + 'a'".repeat(600)),
        &format!("this == 0 || 1 / this{} == 0", " + 1".repeat(600)),
    ])
    .await;
}
