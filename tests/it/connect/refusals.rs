use super::{LIMIT, echoing, envelope, outcome, post, schema};
use crate::support::{
    client::{frame, gzip},
    echo, start, start_with,
};

const JSON: &[u8] = br#"{"name":"ab"}"#;
const BAD: &str = "400 invalid_argument bad_request";

#[tokio::test]
async fn a_malformed_request_is_told_why_and_the_next_is_served() {
    let client = echoing();
    for (header, value, body, wanted, cause) in [
        ("connect-protocol-version", "2", JSON, BAD, "must be 1"),
        ("connect-timeout-ms", "1s", JSON, BAD, "at most 10 digits"),
        ("connect-timeout-ms", "12345678901", JSON, BAD, "at most 10 digits"),
        ("connect-timeout-ms", "0", JSON, "504 deadline_exceeded gateway_timeout", "Timeout"),
        ("content-encoding", "br", JSON, "501 unimplemented not_implemented", "br is not"),
        ("content-encoding", "gzip", JSON, BAD, "damaged"),
        ("a", "b", b"", BAD, "not valid JSON"),
        ("a", "b", b"\"\xff\"", BAD, "not valid UTF-8"),
    ] {
        let answer = post(&client.with(header, value), "Get", "json", body).await;
        assert_eq!(outcome(&answer), wanted, "{header}: {value}");
        assert!(envelope(&answer).first().detail().contains(cause), "{}", answer.text());
    }
    for query in ["", "&message=*&base64=1", "&message=%7B%7D&connect=v2"] {
        assert_eq!(outcome(&client.get(&format!("/t.S/Get?encoding=json{query}")).await), BAD);
    }
    for (body, cause) in [
        (frame(1, JSON), "no Connect-Content-Encoding"),
        (frame(2, JSON), "not made of"),
        (frame(0, JSON)[..9].to_vec(), "in the middle"),
    ] {
        let answer = post(&client, "Chat", "connect+json", body).await;
        assert!(answer.status == 200 && envelope(&answer).first().detail().contains(cause));
    }
    assert_eq!(post(&client, "Get", "json", JSON).await.body, JSON);
}

#[tokio::test]
async fn a_verb_or_a_type_that_does_not_suit_the_method_gets_those_that_do() {
    let client = echoing();
    let get = client.get("/t.S/Call?connect=v1&encoding=json&message=%7B%7D").await;
    assert_eq!((get.status, get.header("allow")), (405, "POST"));
    assert_eq!(client.rest("PUT /t.S/Get", JSON).await.header("allow"), "GET, POST");
    for (method, codec, wanted) in [
        ("Get", "connect+json", "application/json, application/proto"),
        ("Get", "json; charset=utf-16", "application/json, application/proto"),
        ("Chat", "json", "application/connect+json, application/connect+proto"),
    ] {
        let answer = post(&client, method, codec, JSON).await;
        assert_eq!((answer.status, answer.header("accept-post")), (415, wanted));
    }
    assert_eq!(outcome(&post(&client, "Gone", "proto", "").await), "404 unimplemented not_found");
    let prefixed =
        client.with("content-type", "application/json").rest("POST /a/t.S/Get", JSON).await;
    assert_eq!(prefixed.status, 404);
}

#[tokio::test]
async fn a_body_a_frame_and_a_query_have_the_limit_of_a_message() {
    let client = echoing();
    let of_size = |size: usize| format!(r#"{{"name":"{}"}}"#, "a".repeat(size - 11));
    let (most, over) = (of_size(LIMIT), of_size(LIMIT + 1));
    assert_eq!(post(&client, "Get", "json", &most).await.text(), most);

    let query = percent_encoding::utf8_percent_encode(&over, percent_encoding::NON_ALPHANUMERIC);
    let (unary, stream) =
        (client.with("content-encoding", "gzip"), client.with("connect-content-encoding", "gzip"));
    for answer in [
        post(&client, "Get", "json", &over).await,
        post(&client.with("transfer-encoding", "chunked"), "Get", "json", &over).await,
        post(&unary, "Get", "json", gzip(over.as_bytes())).await,
        client.get(&format!("/t.S/Get?encoding=json&message={query}")).await,
        post(&client, "Chat", "connect+json", frame(0, over.as_bytes())).await,
        post(&stream, "Chat", "connect+json", frame(1, &gzip(over.as_bytes()))).await,
    ] {
        assert!(outcome(&answer).ends_with("resource_exhausted content_too_large"));
        assert_eq!(envelope(&answer).first().meta()["max"], LIMIT);
    }
    let long = post(&client, "Chat", "connect+json", frame(0, most.as_bytes()).repeat(200)).await;
    assert_eq!(super::frames(&long.body).len(), 201);
}

#[tokio::test]
async fn without_the_setting_a_connect_client_is_told_of_it() {
    let client = start(&schema(), echo);
    let marked = client.with("connect-protocol-version", "1");
    for answer in [
        post(&marked, "Get", "json", JSON).await,
        post(&client, "Get", "proto", "").await,
        post(&client, "Chat", "connect+proto", "").await,
    ] {
        assert!(outcome(&answer).ends_with("unimplemented not_implemented"));
        assert!(envelope(&answer).first().detail().contains("--connect"));
    }
    assert_eq!(post(&client, "Get", "json", JSON).await.outcome(), (404, "not_found".into()));
}

#[tokio::test]
async fn another_sites_page_is_refused_and_a_check_never_becomes_a_call() {
    let gateway = |it: tonic_issues::GatewayLayer| {
        it.connect(true).allow_origin("https://app.example").validate_prefix("/t.S")
    };
    let client = start_with(&schema(), |api| api, gateway, echo);
    assert_eq!(post(&client, "Get", "proto", "").await.outcome(), (404, "not_found".into()));

    let client = start_with(&schema(), |api| api, |it| gateway(it).validate_prefix(""), echo);
    let from = async |origin| post(&client.with("origin", origin), "Get", "json", JSON).await;
    assert_eq!(outcome(&from("https://other.example").await), "403 permission_denied forbidden");
    assert_eq!(from("https://app.example").await.body, JSON);
}
