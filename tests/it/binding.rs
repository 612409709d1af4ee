//! Routing, and how a path, a query and a body become a request.

use serde_json::json;
use tonic::Status;
use tonic_issues::{Api, GatewayLayer};
use tower::Layer;

use crate::support::{
    Call, Client, Handlers, compile, echo, fail_with, fixtures, serve, start, start_with,
};

#[tokio::test]
async fn a_literal_beats_one_star_which_beats_two() {
    let rules = [("a/**", "rest"), ("a/*/c", "one"), ("a/b/d", "literal")];
    let method = |(path, field): &(&str, &str)| {
        format!(
            r#"rpc {field}(M) returns (M) {{ option (google.api.http) = {{get: "/{{{field}={path}}}"}}; }}"#
        )
    };
    let methods: String = rules.iter().map(method).collect();
    let client = start(
        &compile(&format!(
            "service S {{ {methods} }} message M {{ string rest = 1; string one = 2; string literal = 3; }}"
        )),
        echo,
    );
    assert_eq!(client.get("/a/b/d").await.ok(), json!({"literal": "a/b/d"}));
    assert_eq!(client.get("/%61/b/c").await.ok(), json!({"one": "a/b/c"}));
    assert_eq!(client.get("/a/b/e%2Ff%20+/%252F").await.ok(), json!({"rest": "a/b/e%2Ff +/%2F"}));
}

#[tokio::test]
async fn additional_and_custom_bindings_and_nested_variables_are_served() {
    let client = start(fixtures(), echo);
    assert_eq!(
        client.get("/v1/shelves/s/items/i").await.ok(),
        json!({"name": "i", "doc": {"title": "s"}})
    );
    assert_eq!(client.rest("REPORT /v1/items/i", "").await.ok(), json!({"name": "i"}));
    assert_eq!(client.rest("DELETE /v1/anyhow", "ignored").await.ok(), json!({}));
}

#[tokio::test]
async fn head_has_the_headers_of_get_and_no_body() {
    let client = start(fixtures(), echo);
    let answer = client.rest("HEAD /v1/items/a", "").await;
    assert_eq!((answer.status, answer.header("content-length"), answer.text()), (200, "12", ""));
    assert_eq!(
        client.rest("HEAD /v1/watch", "").await.header("content-type"),
        "application/x-ndjson"
    );
}

#[tokio::test]
async fn a_known_path_with_another_method_is_405_with_allow() {
    let client = start(fixtures(), echo);
    for (call, allow) in
        [("DELETE /v1/items/a", "GET, HEAD, REPORT"), ("GET /v1/items/a:cancel", "POST")]
    {
        let answer = client.rest(call, "").await;
        assert_eq!(
            (answer.outcome(), answer.header("allow")),
            ((405, "method_not_allowed".into()), allow)
        );
    }
    assert_eq!(client.get("/no/%3Cb%3E:x").await.brief(), ["/no/<b>:x not_found"]);
}

#[tokio::test]
async fn a_method_with_no_rule_is_served_only_by_a_setting() {
    let call = "POST /routes.Routes/Unrouted";
    assert_eq!(start(fixtures(), echo).rest(call, "{}").await.status, 404);
    let client = start_with(fixtures(), |api| api.serve_unannotated(true), |g| g, echo);
    assert_eq!(client.rest(call, r#"{"name":"a"}"#).await.ok(), json!({"name": "a"}));
}

#[tokio::test]
async fn a_query_takes_either_spelling_nesting_maps_and_well_known_types() {
    let query = "an_int64=-5&aBool=true&aString=a+b%26&colour=2&colours=RED&colours=GREEN&child.child.aFloat=-Infinity\
        &byString[a.b]=1&byString[x]y]=2&by_int[-1].anInt32=1&by_int[-1].aString=s&byBool.true=RED&duration=1.5s\
        &mask=a_b,cD&wrappedInt=0&object=%7B%22k%22:[1]%7D&value=plain&time.seconds=60&maybe=0";
    assert_eq!(
        start(fixtures(), echo).get(&format!("/v1/all?{query}")).await.ok(),
        json!({"anInt64": "-5", "aBool": true, "aString": "a b&", "colour": "GREEN", "colours": ["RED", "GREEN"],
            "child": {"child": {"aFloat": "-Infinity"}}, "byString": {"a.b": "1", "x]y": "2"},
            "byInt": {"-1": {"anInt32": 1, "aString": "s"}}, "byBool": {"true": "RED"}, "duration": "1.500s",
            "mask": "aB,cD", "wrappedInt": "0", "object": {"k": [1]}, "value": "plain", "time": "1970-01-01T00:01:00Z", "maybe": 0})
    );
}

#[tokio::test]
async fn every_fault_of_a_query_is_listed() {
    let query = "anInt32=1&an_int32=2&aUint32=-1&aBool=maybe&aString.x=1&child=1&numbers=1&numbers=x&byString=1&byInt[k].maybe=1";
    assert_eq!(
        start(fixtures(), echo).get(&format!("/v1/all?{query}")).await.brief(),
        [
            "/anInt32 value_invalid expected='one value'",
            "/aUint32 number_too_small actual=-1 min=0",
            "/aBool type_invalid actual='string' expected='boolean'",
            "/aString type_invalid actual='object' expected='string'",
            "/child type_invalid actual='string' expected='object'",
            "/numbers/1 type_invalid actual='string' expected='integer'",
            "/byString type_invalid actual='string' expected='object'",
            "/byInt/k type_invalid actual='string' expected='integer'",
        ]
    );
}

#[tokio::test]
async fn a_url_that_does_not_decode_is_a_bad_request() {
    let client = start(fixtures(), echo);
    assert_eq!(
        client.get("/v1/items/%FF").await.detail(),
        "`%FF` in the URL does not decode to UTF-8"
    );
    assert_eq!(
        client.get("/v1/items/a?tags=5%").await.detail(),
        "`5%` in the URL has a % that starts no escape: write it as %25"
    );
}

#[tokio::test]
async fn the_path_wins_over_the_query_and_the_query_cannot_touch_the_body() {
    let client = start(fixtures(), echo);
    assert_eq!(client.get("/v1/items/a?name=b").await.ok(), json!({"name": "a"}));
    assert_eq!(
        client.rest("PUT /v1/tags?tags=b", r#"["a"]"#).await.brief(),
        ["/tags field_unknown allowed=['name','pageSize','doc','updateMask']"]
    );
    assert_eq!(
        client.rest("POST /v1/items?name=b", "{}").await.brief(),
        ["/name field_unknown allowed=[]"]
    );
}

#[tokio::test]
async fn a_setting_ignores_unknown_fields_and_parameters() {
    let client =
        start_with(fixtures(), |api| api, |gateway| gateway.ignore_unknown_fields(true), echo);
    assert_eq!(
        client.rest("POST /v1/items?x=1", r#"{"y":[{}],"name":"a"}"#).await.ok(),
        json!({"name": "a"})
    );
}

#[tokio::test]
async fn a_body_or_a_response_can_be_one_field() {
    let client = start(fixtures(), echo);
    assert_eq!(client.rest("PUT /v1/tags", r#"["a","b"]"#).await.ok(), json!(["a", "b"]));
    assert_eq!(client.rest("PUT /v1/tags", "").await.ok(), json!([]));
    assert_eq!(client.get("/v1/docs/7").await.ok(), json!({"id": "7"}));
}

#[tokio::test]
async fn a_patch_fills_its_mask_unless_one_is_sent() {
    let client = start(fixtures(), echo);
    let body = r#"{"title":null,"author":{"fullName":"Al"},"user_roles":{"a":{"fullName":"Bo"}},"dueTime":"2024-01-01T00:00:00Z"}"#;
    assert_eq!(
        client.rest("PATCH /v1/docs/1", body).await.ok()["updateMask"],
        "title,author.fullName,userRoles,dueTime"
    );
    assert_eq!(
        client.rest("PATCH /v1/docs/1?update_mask=title", body).await.ok()["updateMask"],
        "title"
    );
}

#[tokio::test]
async fn paths_start_at_the_request_unless_a_setting_starts_them_at_the_body() {
    let (call, body) = ("PATCH /v1/docs/1?pageSize=101", r#"{"title":1}"#);
    let pointers = async |client: Client| {
        client.rest(call, body).await.envelope().iter().map(|i| i.pointer()).collect::<Vec<_>>()
    };
    assert_eq!(pointers(start(fixtures(), echo)).await, ["/pageSize", "/doc/title"]);
    assert_eq!(
        pointers(start_with(fixtures(), |api| api, |g| g.body_relative_paths(true), echo)).await,
        ["/pageSize", "/title"]
    );
}

#[tokio::test]
async fn an_http_body_goes_in_and_out_as_it_is() {
    let client = start(fixtures(), echo).with("content-type", "image/png");
    for call in ["POST /v1/uploads/a", "POST /v1/parts/a"] {
        let answer = client.rest(call, b"\xff\xfe\x00{").await;
        assert_eq!(
            (answer.header("content-type"), &answer.body[..]),
            ("image/png", &b"\xff\xfe\x00{"[..])
        );
    }
}

#[tokio::test]
async fn response_metadata_becomes_headers() {
    let client = start(fixtures(), |call: Call| async {
        let mut response = echo(call).await?;
        for (name, value) in [
            ("etag", "\"1\""),
            ("grpc-private", "1"),
            ("connection", "close"),
            ("content-length", "1"),
        ] {
            response.metadata_mut().insert(name, value.parse().unwrap());
        }
        Ok(response)
    });
    let answer = client.get("/v1/items/a").await;
    let mut names: Vec<_> = answer.headers.keys().map(|name| name.as_str()).collect();
    names.sort();
    assert_eq!(
        (names, answer.text()),
        (vec!["content-length", "content-type", "date", "etag"], r#"{"name":"a"}"#)
    );
}

#[tokio::test]
async fn a_bad_grpc_timeout_is_refused() {
    let answer = start(fixtures(), echo).with("grpc-timeout", "5s").get("/v1/items/a").await;
    assert_eq!(
        answer.detail(),
        "The header grpc-timeout must be at most 8 digits and a unit, such as 500m or 10S"
    );
}

#[tokio::test]
async fn without_the_layer_the_gateway_still_answers_in_envelopes() {
    let api = Api::builder(fixtures()).build().unwrap();
    let handlers = Handlers::new(fixtures(), fail_with(|| Status::internal("secret")));
    let client = Client::new(serve(GatewayLayer::new(&api).layer(handlers)), fixtures());
    assert_eq!(client.get("/v1/items/a").await.detail(), "Internal Server Error");
    assert_eq!(
        client.get("/v1/items/a?pageSize=101&tags.x=1").await.brief(),
        ["/tags type_invalid actual='object' expected='array'"]
    );
    assert_eq!(client.grpc("GetItem", json!({})).await.unwrap_err().message(), "secret");
}
