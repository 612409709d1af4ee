use serde_json::json;
use tonic::Response;

use super::echoing;
use crate::support::{Call, compile, echo, fixtures, start, start_with};

#[tokio::test]
async fn booleans_and_masks_take_the_spellings_that_envoy_does() {
    let set = compile(
        r#"service S { rpc Put(M) returns (M) { option (google.api.http) = {post: "/m", body: "*", additional_bindings {get: "/m"}}; } }
        message M { bool is_open = 1; google.protobuf.FieldMask mask = 2; }"#,
    );
    let client = start(&set, echo);
    for (spellings, message) in
        [("True 1 t YES y", json!({"isOpen": true})), ("FALSE 0 f no N", json!({}))]
    {
        for spelling in spellings.split(' ') {
            assert_eq!(client.get(&format!("/m?isOpen={spelling}")).await.ok(), message);
        }
    }
    assert_eq!(client.get("/m?isOpen=2").await.outcome().1, "type_invalid");
    assert_eq!(
        client.rest("POST /m", r#"{"mask":"is_open"}"#).await.ok(),
        json!({"mask": "isOpen"})
    );
    assert_eq!(client.rest("POST /m", r#"{"mask":"no_such"}"#).await.outcome().1, "value_invalid");
}

#[tokio::test]
async fn a_patch_never_clears_a_field_for_what_was_ignored() {
    let client = start_with(
        fixtures(),
        |api| api.respect_update_mask(true),
        |it| it.ignore_unknown_fields(true),
        echo,
    );
    let patch = async |body| client.rest("PATCH /v1/docs/1", body).await;
    assert_eq!(patch(r#"{"title":"a","author":{"gloss":1}}"#).await.ok()["updateMask"], "title");
    assert_eq!(
        patch(r#"{"coAuthors":[{"fullName":"Bo","gloss":1}]}"#).await.ok()["updateMask"],
        "coAuthors"
    );
    for body in [r#"{"author":{"gloss":1}}"#, r#"{"gloss":1}"#, "{}", ""] {
        assert_eq!(patch(body).await.outcome(), (422, "unprocessable_entity".into()), "{body}");
    }
    assert_eq!(client.rest("PATCH /v1/docs/1?updateMask=", "{}").await.status, 422);
    assert_eq!(
        client.rest("PATCH /v1/docs/1?updateMask=title", "{}").await.ok()["updateMask"],
        "title"
    );
}

#[tokio::test]
async fn an_unknown_enum_name_is_ignored_where_unknown_fields_are() {
    let set = compile(
        r#"service S { rpc Put(R) returns (R) { option (google.api.http) = {patch: "/m", body: "m"}; } }
        message R { M m = 1; google.protobuf.FieldMask update_mask = 2; }
        enum E { Z = 0; A = 1; } message M { optional E one = 1; repeated E list = 2; map<string, E> map = 3; }"#,
    );
    let body = r#"{"one":"NEW","list":["NEW","A"],"map":{"a":"NEW","b":"A"}}"#;
    let client = start_with(&set, |api| api, |gateway| gateway.ignore_unknown_fields(true), echo);
    let expected = json!({"m": {"list": ["A"], "map": {"b": "A"}}, "updateMask": "list,map"});
    assert_eq!(client.rest("PATCH /m", body).await.ok(), expected);
    let all_new = r#"{"one":"A","list":["NEW"],"map":{"a":"NEW"}}"#;
    assert_eq!(client.rest("PATCH /m", all_new).await.ok()["updateMask"], "one");
    assert_eq!(start(&set, echo).rest("PATCH /m", body).await.brief().len(), 3);
}

#[tokio::test]
async fn an_unknown_enum_name_in_a_query_is_never_ignored() {
    let set = compile(
        r#"service S { rpc List(R) returns (R) { option (google.api.http) = {get: "/m"}; } }
        enum E { Z = 0; A = 1; } message R { E kind = 1; }"#,
    );
    let client = start_with(&set, |api| api, |gateway| gateway.ignore_unknown_fields(true), echo);
    assert_eq!(client.get("/m?kind=nope").await.outcome(), (400, "value_invalid".into()));
    assert_eq!(client.get("/m?kind=A&other=1").await.ok(), json!({"kind": "A"}));
}

#[tokio::test]
async fn a_body_on_a_route_that_takes_none_is_not_lost_in_silence() {
    let client = echoing(|gateway| gateway);
    let refused = client.rest("POST /v1/anyhow", r#"{"pageSize":1}"#).await;
    assert_eq!(refused.brief(), ["/pageSize field_unknown allowed=[]"]);
    assert_eq!(client.rest("POST /v1/anyhow", "[1]").await.outcome().1, "type_invalid");
    for body in ["", "{}", "null"] {
        assert_eq!(client.rest("POST /v1/anyhow", body).await.ok(), json!({}));
    }
    echoing(|gateway| gateway.ignore_unknown_fields(true)).rest("POST /v1/anyhow", "?").await.ok();
}

#[tokio::test]
async fn named_parameters_are_passed_over() {
    let client = echoing(|gateway| gateway.ignore_parameter("api_key"));
    assert_eq!(client.rest("POST /v1/items?api_key=1", "{}").await.ok(), json!({}));
    assert_eq!(
        client.get("/v1/items/a?api_key=1&key=1").await.envelope().first().pointer(),
        "/key"
    );
    assert_eq!(client.get("/v1/items/a?$alt=media").await.outcome().1, "field_unknown");
}

#[tokio::test]
async fn metadata_takes_grpc_gateways_prefix_both_ways() {
    let handle = async |call: Call| {
        let seen = |name| call.metadata().get(name).map_or("none", |it| it.to_str().unwrap());
        let seen =
            ["tenant", "grpcgateway-cookie", "x-forwarded-for", "grpc-status"].map(seen).join(" ");
        let mut response: Response<_> = echo(call).await?;
        response.metadata_mut().insert("seen", seen.parse().unwrap());
        response.metadata_mut().insert("location", "/a".parse().unwrap());
        Ok(response)
    };
    let client = start_with(fixtures(), |api| api, |gateway| gateway.metadata_prefix(true), handle);
    let client = client.with("grpc-metadata-tenant", "t1").with("cookie", "a=1");
    let forging = client
        .with("grpc-metadata-x-forwarded-for", "10.0.0.1")
        .with("grpc-metadata-grpc-status", "0");
    let answer = forging.get("/v1/items/a").await;
    let headers = ["grpc-metadata-seen", "seen", "location"].map(|name| answer.header(name));
    assert_eq!(headers, ["t1 a=1 none none", "", "/a"]);
}
