//! ProtoJSON through the gateway: its spellings, its faults and its output settings.

use serde_json::json;

use crate::support::{echo, fixtures, start, start_with};

async fn faults(body: &str) -> Vec<String> {
    start(fixtures(), echo).rest("POST /v1/all", body).await.brief()
}

#[tokio::test]
async fn every_allowed_spelling_is_read_and_the_canonical_one_is_written() {
    let body = r#"{"an_int32":"1e2","anInt64":9007199254740993,"aUint64":"18446744073709551615","aSint32":-2.0,"aFloat":"0.1",
        "aDouble":"NaN","aString":"\u00e9\ud83d\ude00\/\u0001","someBytes":"-_8","colour":-1,"child":null,"renamed":"r",
        "byInt":{"2":{},"-1":{}},"first":null,"second":"","time":"2024-01-01T00:00:00.5-01:00","value":null,"wrappedBool":false,
        "any":{"value":"1s","@type":"x/google.protobuf.Duration"}}"#;
    assert_eq!(
        start(fixtures(), echo).rest("POST /v1/all", body).await.text(),
        r#"{"anInt32":100,"anInt64":"9007199254740993","aUint64":"18446744073709551615","aSint32":-2,"aFloat":0.1,"aDouble":"NaN","aString":"é😀/\u0001","someBytes":"+/8=","colour":"NEGATIVE","other \"name\"":"r","byInt":{"-1":{},"2":{}},"second":"","time":"2024-01-01T01:00:00.500Z","value":null,"any":{"@type":"x/google.protobuf.Duration","value":"1s"},"wrappedBool":false}"#
    );
}

#[tokio::test]
async fn a_value_is_read_alike_at_the_edges_of_what_needs_no_token() {
    let client = start(fixtures(), echo);
    let numbers = ["0", "7", "-7", "7.0", "7E1", "7.5", "999999999", "4294967297"];
    let quoted = numbers.map(|number| format!("\"{number}\""));
    let others = [r#""07""#, r#""7 ""#, r#""""#, r#""é""#, r#""a\"b""#, " \n7 "];
    for value in numbers.into_iter().chain(quoted.iter().map(String::as_str)).chain(others) {
        for key in ["anInt32", "aUint64", "aSint64", "aFixed32", "aString", "maybe"] {
            let body = format!(r#"{{"{key}":{value}}}"#);
            let plain = client.rest("POST /v1/all", body).await;
            let escaped = value.replace('7', r"\u0037").replace('9', r"\u0039");
            let spelled = match value.starts_with('"') {
                true => escaped,
                false if value.trim().bytes().all(|it| it.is_ascii_digit()) && key != "aString" => {
                    format!("{}e0", value.trim())
                }
                false => continue,
            };
            let body = format!(r#"{{"{key}":{spelled}}}"#);
            assert_eq!(
                plain.text(),
                client.rest("POST /v1/all", body).await.text(),
                "{key}: {value}"
            );
        }
    }
    let body = r#"{"anInt32":7.0,"anInt64":7e1,"aUint32":999999999,"aSint32":"8","aFixed32":9}"#;
    assert_eq!(
        client.rest("POST /v1/all", body).await.text(),
        r#"{"anInt32":7,"anInt64":"70","aUint32":999999999,"aSint32":8,"aFixed32":9}"#
    );
    for broken in ["07", "7x", "7\"", "\"7", "7,"] {
        let answer = client.rest("POST /v1/all", format!(r#"{{"anInt32":{broken}}}"#)).await;
        assert_eq!(answer.envelope().first().code(), "bad_request", "{broken}");
    }
}

#[tokio::test]
async fn a_number_beyond_its_type_names_the_types_bound() {
    assert_eq!(
        faults(r#"{"anInt32":2147483648,"anInt64":"-9223372036854775809","aUint32":1.5,"aUint64":1e400,"aFloat":1e39,"duration":"315576000001s"}"#).await,
        [
            "/anInt32 number_too_large actual=2147483648 max=2147483647",
            "/anInt64 number_too_small actual='-9223372036854775809' min='-9223372036854775808'",
            "/aUint32 type_invalid actual='number' expected='integer'",
            "/aUint64 number_too_large actual='1e400' max='18446744073709551615'",
            "/aFloat number_too_large actual=1e+39 max=3.4028235e+38",
            "/duration number_too_large actual='315576000001s' max='315576000000.999999999s'",
        ]
    );
}

#[tokio::test]
async fn each_type_has_its_word() {
    assert_eq!(
        faults(r#"{"aBool":"true","someBytes":"*","colour":true,"child":[],"floats":[null,{}],"byString":{"k":null},"time":"noon","duration":1,"list":{}}"#).await,
        [
            "/aBool type_invalid actual='string' expected='boolean'",
            "/someBytes type_invalid actual='string' expected='bytes'",
            "/colour type_invalid actual='boolean' expected='string'",
            "/child type_invalid actual='array' expected='object'",
            "/floats/0 value_null type='number'",
            "/floats/1 type_invalid actual='object' expected='number'",
            "/byString/k value_null type='string'",
            "/time type_invalid actual='string' expected='datetime'",
            "/duration type_invalid actual='integer' expected='duration'",
            "/list type_invalid actual='object' expected='array'",
        ]
    );
    assert_eq!(faults("null").await, ["type_invalid actual='null' expected='object'"]);
}

#[tokio::test]
async fn a_repeated_key_or_a_second_arm_is_invalid() {
    assert_eq!(
        faults(r#"{"anInt32":1,"an_int32":1,"byInt":{"1":{},"1e0":{}},"first":1,"third":{},"object":{"a":1,"\u0061":2}}"#).await,
        [
            "/anInt32 value_invalid expected='one value'",
            "/byInt/1 value_invalid expected='one value'",
            "/third value_invalid expected='only one of first, second, third'",
            "/object/a value_invalid expected='one value'",
        ]
    );
}

#[tokio::test]
async fn a_redacted_field_is_never_echoed() {
    assert_eq!(
        faults(r#"{"secretColour":"hunter2"}"#).await,
        ["/secretColour value_invalid expected=['COLOUR_UNSPECIFIED','RED','GREEN','NEGATIVE']"]
    );
}

#[tokio::test]
async fn faults_inside_an_any_have_their_paths() {
    assert_eq!(
        faults(r#"{"any":{"aBool":1,"@type":"x/types.All"}}"#).await,
        ["/any/aBool type_invalid actual='integer' expected='boolean'"]
    );
    assert_eq!(faults(r#"{"any":{"a":[1]}}"#).await, ["/any/@type field_missing type='string'"]);
    assert_eq!(
        faults(r#"{"any":{"@type":"x/no.Such"}}"#).await,
        ["/any/@type value_invalid actual='x/no.Such' expected='the URL of a type in the schema'"]
    );
}

#[tokio::test]
async fn settings_print_defaults_and_enum_numbers() {
    let client = start_with(
        fixtures(),
        |api| api,
        |gateway| gateway.print_defaults(true).enums_as_numbers(true),
        echo,
    );
    assert_eq!(
        client.get("/v1/docs/0").await.text(),
        r#"{"id":"0","title":"","userRoles":{},"coAuthors":[]}"#
    );
    let all = client.get("/v1/all?colours=GREEN").await.ok();
    assert_eq!((&all["colour"], &all["colours"], all.get("maybe")), (&json!(0), &json!([2]), None));
}

#[tokio::test]
async fn a_response_that_json_cannot_spell_is_an_internal_error() {
    let answer = start(fixtures(), echo).get("/v1/all?time.nanos=-1").await;
    assert_eq!(answer.outcome(), (500, "internal_server_error".into()));
}
