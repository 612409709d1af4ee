//! What `explain` says of a request that cannot be read, and of a limit.

use serde_json::json;

use super::{explaining, said};
use crate::{
    rules::{schema, server},
    support::{Client, compile, echo, start_with},
};

fn client() -> Client {
    let set = schema(
        "string customer_email = 1; int32 count = 2 [(buf.validate.field).int32 = {gte: 0, lte: 5}];
         Plan plan = 3; google.protobuf.Timestamp at = 4; google.protobuf.Duration stay = 5;
         bytes blob = 6; bool flag = 7; repeated double list = 8; map<int32, string> names = 9;
         oneof contact { string phone = 10; string mail = 11; } M inner = 12; uint32 size = 13;
         google.protobuf.FieldMask mask = 14; google.protobuf.Any any = 15; Plan password = 16;",
        "enum Plan { PLAN_UNSPECIFIED = 0; PLAN_FREE = 1; PLAN_PAID = 2; }",
    );
    server(&set, |api| explaining(api).max_depth(3).max_message_size(16 << 20))
}

#[tokio::test]
async fn a_json_fault_says_what_to_send_in_english_and_in_another_language() {
    let client = client();
    for (body, wanted) in [
        (r#"{"custmerEmail":1}"#, "/custmerEmail: Unknown field. Did you mean customerEmail?"),
        (r#"{"zebra":1}"#, "/zebra: Unknown field"),
        (r#"{"plan":"paid"}"#, "/plan: Must be PLAN_FREE or PLAN_PAID. Did you mean PLAN_PAID?"),
        (r#"{"password":"paid"}"#, "/password: Must be PLAN_FREE or PLAN_PAID"),
        (r#"{"plan":true}"#, "/plan: Must be PLAN_FREE or PLAN_PAID"),
        (r#"{"at":"soon"}"#, "/at: Must be a date and time, such as 2030-01-31T09:00:00Z"),
        (
            r#"{"stay":90}"#,
            "/stay: Must be a number of seconds that ends in s, such as 90s or 1.5s",
        ),
        (
            r#"{"at":"2030-02-30T09:00:00Z"}"#,
            "/at: That day does not exist. Check the day and the month",
        ),
        (
            r#"{"at":"2030-01-31T09:00"}"#,
            "/at: Must have a time with seconds and a time zone, such as 2030-01-31T09:00:00Z",
        ),
        (
            r#"{"list":["1,5"]}"#,
            "/list/0: Must be a number with a point before its decimals, such as 1.5",
        ),
        (r#"{"count":1.5}"#, "/count: Must be a whole number"),
        (r#"{"count":99999999999}"#, "/count: Must be from 0 to 5"),
        (r#"{"size":-1}"#, "/size: Must be at least 0"),
        (r#"{"customerEmail":1}"#, "/customerEmail: Must be text"),
        (r#"{"blob":"?"}"#, "/blob: Must be encoded in base64"),
        (r#"{"flag":"yes"}"#, "/flag: Must be true or false"),
        (r#"{"list":1}"#, "/list: Must be a list"),
        (r#"{"list":["x"]}"#, "/list/0: Must be a number"),
        (r#"{"list":[null]}"#, "/list/0: Must not be null. Give a value, or leave it out"),
        (r#"{"names":{"x":""}}"#, "/names/x: This key is not allowed. Must be a whole number"),
        (r#"{"inner":[]}"#, "/inner: Must be an object with fields"),
        (r#"{"flag":true,"flag":true}"#, "/flag: Must be given only once"),
        (r#"{"phone":"","mail":""}"#, "/mail: Give only one of these: phone or mail"),
        (
            r#"{"mask":"a b"}"#,
            "/mask: Must be field names with commas between them, such as title,author.name",
        ),
        (r#"{"any":{"@type":"a/b"}}"#, "/any/@type: Must be the URL of a type that this API knows"),
        (r#"{"any":{"a":1}}"#, "/any/@type: A value is required"),
        (
            r#"{"inner":{"inner":{"inner":{}}}}"#,
            "/inner/inner/inner: Must be nested at most 3 levels deep",
        ),
        (r#"{"a":}"#, ": The JSON needs a value at line 1, column 6"),
        ("{a:1}", ": The JSON needs a key in double quotes at line 1, column 2"),
        (r#"{"a" 1}"#, ": The JSON needs a colon at line 1, column 6"),
        ("{\"a\":1\n\"b\"}", ": The JSON needs a comma or } at line 2, column 1"),
        (r#"{"a":[1 2]}"#, ": The JSON needs a comma or ] at line 1, column 9"),
        (r#"{"a":1.}"#, ": The JSON needs a digit at line 1, column 8"),
        (
            r#"{"a":01}"#,
            ": The JSON has a number that starts with a zero at line 1, column 6. Remove the zero",
        ),
        (
            "{\"\n\"}",
            r": The JSON has a line break or a control character in a string at line 1, column 3. Escape it, as in \n",
        ),
        (
            r#"{"\q"}"#,
            r": The JSON has an unknown escape at line 1, column 3. Write a backslash as \\",
        ),
        (
            r#"{"\ud800"}"#,
            ": The JSON has half of a surrogate pair at line 1, column 3. Add the other half",
        ),
        ("{", ": The JSON ends too early, at line 1, column 2. Send all of it"),
        ("{}}", ": The JSON goes on after its end, at line 1, column 3. Remove the rest"),
    ] {
        let english = client.rest("POST /t.S/Call", body).await.envelope();
        assert_eq!(said(&english), [wanted], "{body}");
        let german = client.with("accept-language", "de").rest("POST /t.S/Call", body).await;
        assert_eq!(german.header("content-language"), "de", "{body}");
        assert_ne!(german.detail(), english.first().detail());
    }
}

#[tokio::test]
async fn a_request_that_cannot_be_read_and_a_limit_say_what_to_do() {
    let set = compile(
        r#"service S {
             rpc Get(M) returns (M) { option (google.api.http).post = "/get"; }
             rpc Put(M) returns (M) { option (google.api.http) = {patch: "/put", body: "item"}; }
           }
           message M { Item item = 1; google.protobuf.Timestamp at = 2; google.protobuf.FieldMask update_mask = 3; }
           message Item { string name = 1; }"#,
    );
    let client =
        start_with(&set, |api| explaining(api).max_message_size(2048), |it| it.forms(true), echo);
    let large = json!({"name": "x".repeat(3000)}).to_string();
    let none = ("x-none", "");
    for ((header, value), call, body, wanted) in [
        (none, "POST /get?itme.name=a", "", "Unknown field. Did you mean item?"),
        (
            none,
            "POST /get?at=2030-01-01T00:00:00+01:00",
            "",
            "In a query, + means a space. Write it as %2B",
        ),
        (none, "POST /get?item.name=5%", "", "A % starts no escape. Write it as %25"),
        (
            none,
            "POST /get?item.name=%ff",
            "",
            "The escapes with % do not spell text. Encode the text as UTF-8",
        ),
        (none, "POST /get", r#"{"at":1}"#, "This call takes no body. Send its fields in the query"),
        (
            none,
            "PATCH /put?item.name=a",
            r#"{"name":"a"}"#,
            "Must be sent in the body, and not in the query",
        ),
        (none, "PATCH /put", "{}", "There is nothing to update. Set at least one field"),
        (none, "PATCH /put", &large, "The request is too large. Send at most 2 KiB"),
        (
            ("content-type", "text/{actual}"),
            "PATCH /put",
            "{}",
            "The content type “text/{actual}” is not supported. Send application/json",
        ),
        (
            ("content-type", "application/json; charset=x"),
            "PATCH /put",
            "{}",
            "The body cannot be read as “x”. Send it in UTF-8",
        ),
        (
            ("content-type", "multipart/form-data"),
            "PATCH /put",
            "x",
            "The form cannot be read. Give multipart/form-data a boundary in Content-Type",
        ),
        (
            ("content-encoding", "br"),
            "PATCH /put",
            "{}",
            "The content encoding “br” is not supported. Send the body as it is, or with gzip",
        ),
        (
            ("content-encoding", "gzip"),
            "PATCH /put",
            "{}",
            "The body is not valid gzip. Compress it again, or leave out Content-Encoding",
        ),
        (
            ("grpc-timeout", "soon"),
            "POST /get",
            "",
            "The header grpc-timeout must be at most 8 digits and a unit, such as 500m or 10S",
        ),
        (("a-bin", "?"), "POST /get", "", "The header a-bin must be encoded in base64"),
        (
            ("sec-fetch-site", "cross-site"),
            "POST /get",
            "",
            "A page of another site may not make this call. Make it from this site",
        ),
    ] {
        let client = client.with(header, value);
        assert_eq!(client.rest(call, body).await.detail(), wanted, "{call}");
        let french = client.with("accept-language", "fr").rest(call, body).await;
        assert_eq!(french.header("content-language"), "fr", "{call}");
    }
}

#[tokio::test]
async fn only_the_first_few_issues_get_a_near_name() {
    let keys =
        (0..250_000).map(|n| format!("\"{}{n}\":1", if n < 99 { "customerEmail" } else { "z" }));
    let body = format!("{{{}}}", keys.collect::<Vec<_>>().join(","));
    let envelope = client().rest("POST /t.S/Call", body).await.envelope();
    let suggested = envelope.iter().filter(|issue| issue.meta().contains_key("suggestion"));
    assert_eq!(
        (suggested.count(), envelope.iter().len() + envelope.omitted() as usize),
        (5, 250_000)
    );
}
