//! How each limit answers. What it costs is measured by `benches/abuse.py`.

use serde_json::{Value, json};
use tonic_issues::StatusExt;

use crate::support::{
    client::{field, frame},
    echo, fixtures, start, start_with,
};

fn nested(key: &str, levels: usize) -> Value {
    (1..levels).fold(json!({}), |inner, _| json!({key: inner}))
}

#[tokio::test]
async fn the_nesting_limit_is_the_same_on_both_protocols() {
    let client =
        start_with(fixtures(), |api| api.serve_unannotated(true).max_depth(5), |g| g, echo);
    let (call, deepest) = ("POST /rules.Rules/CheckTree", nested("next", 5));
    assert_eq!(
        client.rest(call, deepest.to_string()).await.ok(),
        client.grpc("CheckTree", deepest).await.unwrap()
    );

    let request = json!({"branches": [{}, {"named": {"k": nested("next", 4)}}]});
    let (answer, _) = client.both(call, &request.to_string(), "CheckTree", request).await;
    assert_eq!(answer.brief(), ["/branches/1/named/k/next/next/next depth_exceeded depth=6 max=5"]);
}

#[tokio::test]
async fn open_brackets_are_refused_wherever_they_stand() {
    let client = start(fixtures(), echo);
    for (call, start, pointer) in [
        ("POST /v1/all", "", ""),
        ("POST /v1/all", r#"{"value":"#, "/value"),
        ("POST /v1/all", r#"{"aString":"#, "/aString"),
        ("POST /v1/all", r#"{"any":{"x":"#, "/any"),
        ("POST /v1/chat", "", ""),
    ] {
        let envelope = client.rest(call, start.to_owned() + &"[".repeat(500_000)).await.envelope();
        assert_eq!(envelope.by_code("depth_exceeded").next().unwrap().pointer(), pointer);
    }
    assert_eq!(
        client.get(&format!("/v1/all?{}maybe=1", "child.".repeat(5000))).await.outcome().1,
        "depth_exceeded"
    );
}

#[tokio::test]
async fn deep_protobuf_is_refused_with_rules_or_without() {
    let client = start(fixtures(), echo);
    for (path, number, depth) in
        [("/rules.Rules/CheckTree", 2, 65), ("/routes.Routes/Query", 17, 65)]
    {
        let deep = (0..2000).fold(Vec::new(), |inner, _| field(number, &inner));
        let envelope = client.frames(path, frame(0, &deep)).await.envelope();
        assert_eq!(
            (envelope.first().code(), &envelope.first().meta()["depth"]),
            ("depth_exceeded", &json!(depth))
        );
    }
}

#[tokio::test]
async fn a_size_is_refused_as_soon_as_it_is_announced() {
    let client = start(fixtures(), echo);
    let grpc = client.frames("/routes.Routes/Create", vec![0, 0xff, 0xff, 0xff, 0xff]).await;
    assert_eq!(
        (grpc.header("grpc-status"), grpc.brief()),
        ("8", vec!["content_too_large max=4194304".into()])
    );
    let rest = client.raw("POST /v1/items HTTP/1.1\r\nHost: a\r\nContent-Length: 4294967296\r\nExpect: 100-continue\r\n\r\n").await;
    assert!(
        rest.starts_with("HTTP/1.1 413") && rest.ends_with(&grpc.envelope().to_json()),
        "{rest}"
    );
}

#[tokio::test]
async fn a_client_that_uploads_too_much_before_it_reads_still_gets_the_answer() {
    let size = 20 << 20;
    let request = format!(
        "POST /v1/items HTTP/1.1\r\nHost: a\r\nConnection: close\r\nContent-Length: {size}\r\n\r\n{}",
        " ".repeat(size)
    );
    assert!(start(fixtures(), echo).raw(request).await.starts_with("HTTP/1.1 413"));
}

#[tokio::test]
async fn faults_past_the_report_are_counted() {
    let keys: String = (0..12_000).map(|i| format!("\"k{i}\":0,")).collect();
    let envelope = start(fixtures(), echo)
        .rest("POST /v1/items", format!("{{{keys}\"name\":\"\"}}"))
        .await
        .envelope();
    assert_eq!(envelope.iter().len() + envelope.omitted() as usize, 12_000);
}

#[tokio::test]
async fn a_huge_key_is_cut_and_its_issue_survives() {
    let envelope = start(fixtures(), echo)
        .rest("POST /v1/items", json!({"é".repeat(100_000): 1}).to_string())
        .await
        .envelope();
    assert_eq!(
        (envelope.first().code(), envelope.first().pointer()),
        ("field_unknown", format!("/{}…", "é".repeat(127)))
    );
}

#[tokio::test]
async fn the_values_given_to_slow_rules_are_bounded_and_the_fast_path_is_not() {
    let client = start_with(fixtures(), |api| api.max_rule_values(100), |g| g, echo);
    let small: serde_json::Map<_, _> = (0..100).map(|i| (i.to_string(), json!(1))).collect();
    let refusal =
        client.grpc("CheckExpressions", json!({"small": small})).await.unwrap_err().issues();
    assert_eq!(crate::support::brief(&refusal), ["content_too_large max=100 unit='values'"]);
    assert!(client.grpc("CheckTree", json!({"branches": vec![json!({}); 1000]})).await.is_ok());

    let early = client
        .grpc("CheckTree", json!({"branches": vec![json!({"name": "long"}); 1000]}))
        .await
        .unwrap_err()
        .issues();
    assert_eq!((early.iter().len(), early.first().code()), (25, "string_too_long"));
}
