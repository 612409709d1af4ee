//! `buf.validate` rules as contract issues.

use serde_json::{Value, json};
use tonic::{Status, codec::CompressionEncoding, service::InterceptorLayer};
use tonic_issues::{Api, GatewayLayer, IssuesLayer, StatusExt, http};
use tower::ServiceBuilder;

use crate::support::{
    Client, Handlers, brief, client::frame, echo, fixtures, serve, start, start_with,
};

fn server() -> Client {
    start_with(fixtures(), |api| api.serve_unannotated(true), |g| g, echo)
}

/// The issues of a message, which both protocols have to agree on.
async fn issues(client: &Client, message: &str, request: Value) -> Vec<String> {
    let call = format!("POST /rules.Rules/Check{message}");
    client.both(&call, &request.to_string(), &format!("Check{message}"), request).await.0.brief()
}

async fn rest(client: &Client, message: &str, request: Value) -> Vec<String> {
    client.rest(&format!("POST /rules.Rules/Check{message}"), request.to_string()).await.brief()
}

#[tokio::test]
async fn bounds_name_the_side_that_was_broken() {
    let client = server();
    let request = json!({"closed": 4, "open": "0", "outside": 2, "listed": "18446744073709551615", "unlisted": -1,
        "constant": "1", "below": 3, "atLeast": "-2", "agreed": false, "defined": 9, "chosen": "SIZE_UNSPECIFIED"});
    assert_eq!(
        issues(&client, "Integers", request).await,
        [
            "/closed number_too_large actual=4 max=3",
            "/open number_too_small actual=0 exclusive=true min=0",
            "/outside value_invalid actual=2 expected='> 3 or < 1'",
            "/listed value_invalid actual='18446744073709551615' expected=[0,1,2]",
            "/unlisted value_invalid actual=-1 expected='none of -1'",
            "/constant value_invalid actual=1 expected=[-1]",
            "/below number_too_large actual=3 exclusive=true max=3",
            "/atLeast number_too_small actual=-2 min=-1",
            "/agreed value_invalid actual=false expected=[true]",
            "/defined value_invalid actual=9 expected=['SIZE_UNSPECIFIED','SMALL','LARGE']",
            "/chosen value_invalid actual='SIZE_UNSPECIFIED' expected=['SMALL']",
        ]
    );
    assert_eq!(
        issues(&client, "Floats", json!({"ratio": 1.2, "finite": "Infinity", "positive": "NaN"}))
            .await,
        [
            "/ratio number_too_large actual=1.2 exclusive=true max=1.1",
            "/finite value_invalid actual='Infinity' expected='finite'",
            "/positive value_invalid actual='NaN' expected='> 0'",
        ]
    );
}

#[tokio::test]
async fn text_rules_count_characters_and_never_echo_bytes_or_secrets() {
    let client = server();
    let request = json!({"sized": "é", "exact": "abc", "short": "éé", "pattern": "X".repeat(70), "affixed": "b", "listed": "b", "secret": "hunter2"});
    assert_eq!(
        issues(&client, "Texts", request).await,
        [
            "/sized string_too_short actual=1 min=2",
            "/exact string_too_long actual=3 max=2",
            "/short string_too_long actual=4 max=3 unit='bytes'",
            &format!("/pattern value_invalid actual='{}' expected='^[a-z]+$'", "X".repeat(64)),
            "/affixed value_invalid actual='b' expected='starts with a'",
            "/listed value_invalid actual='b' expected=['a','ab']",
            "/secret value_invalid expected='starts with a'",
        ]
    );
    assert_eq!(
        issues(&client, "Formats", json!({"uuid": ""})).await,
        ["/uuid value_invalid actual='' expected='uuid'"]
    );
    assert_eq!(
        issues(&client, "Blobs", json!({"sized": "AAAAAA==", "pattern": "/w==", "ip": "AA=="}))
            .await,
        [
            "/sized string_too_long actual=4 max=3",
            "/pattern value_invalid expected='utf8'",
            "/ip value_invalid expected='ip'"
        ]
    );
}

#[tokio::test]
async fn well_known_types_show_their_bounds_as_json_spells_them() {
    let request = json!({"time": "1970-01-01T00:00:02Z", "past": "9999-01-01T00:00:00Z", "wait": "-1.500s", "wrapped": 0, "word": "", "mask": "b"});
    assert_eq!(
        issues(&server(), "Known", request).await,
        [
            "/time number_too_large actual='1970-01-01T00:00:02Z' exclusive=true max='1970-01-01T00:00:02Z'",
            "/past number_too_large actual='9999-01-01T00:00:00Z' exclusive=true max='now'",
            "/wait number_too_small actual='-1.500s' exclusive=true min='0s'",
            "/wrapped number_too_small actual=0 exclusive=true min=0",
            "/word string_too_short actual=0 min=1",
            "/mask value_invalid actual='b' expected=['a','ab']",
        ]
    );
}

#[tokio::test]
async fn required_fields_and_oneofs_are_missing() {
    let client = server();
    assert_eq!(
        issues(&client, "Presence", json!({"leaf": {}, "ignored": {}})).await,
        [
            "/number field_missing type='integer'",
            "/real field_missing type='number'",
            "/text field_missing type='string'",
            "/leaf/count number_too_small actual=0 min=1"
        ]
    );
    assert_eq!(
        issues(&client, "Choices", json!({"left": "ab", "rightSide": [1]})).await,
        [
            "value_invalid expected='only one of left, rightSide'",
            "/payWith field_missing type='object'"
        ]
    );
}

#[tokio::test]
async fn nothing_is_reported_below_a_collection_that_broke_its_size() {
    let client = server();
    let request = json!({"sized": [1], "tags": ["a", "long", "a"], "items": ["1", "0", "-1"], "leaves": [{}, {}, {}], "ignored": [{}]});
    assert_eq!(
        issues(&client, "Lists", request).await,
        [
            "/sized array_too_small actual=1 min=2",
            "/tags value_invalid expected='unique'",
            "/tags/1 string_too_long actual=4 max=3",
            "/items/2 number_too_small actual=-1 exclusive=true min=0",
            "/leaves array_too_large actual=3 max=2",
            "/flags field_missing type='array'",
        ]
    );
    let unreadable = json!({"leaves": [null, 5, {"x": 1}], "flags": [true]});
    assert_eq!(
        rest(&client, "Lists", unreadable).await,
        ["/leaves array_too_large actual=3 max=2"]
    );
}

#[tokio::test]
async fn map_keys_keep_their_text_and_sort_by_their_type() {
    let key = "a.b[\"c\"]/";
    let request = json!({"labels": {key: "long", "": "long"}, "leaves": {"10": {}, "9": {}, "-1": {"count": 1}}, "named": {key: {}}});
    assert_eq!(
        issues(&server(), "Maps", request).await,
        [
            "/labels/ string_too_short actual=0 for_key=true min=1",
            "/labels/ string_too_long actual=4 max=3",
            "/labels/a.b['c']~1 string_too_long actual=4 max=3",
            "/leaves/-1 number_too_small actual=-1 for_key=true min=0",
            "/leaves/9/count number_too_small actual=0 min=1",
            "/leaves/10/count number_too_small actual=0 min=1",
            "/named/a.b['c']~1/count number_too_small actual=0 min=1",
        ]
    );
}

#[tokio::test]
async fn a_cel_rule_gives_its_message_and_its_id() {
    let client = server();
    let request = json!({"low": 1, "even": 1, "few": [1, -1, 3], "small": {"b": 5, "a": 5, "c": 1}, "odd": 2});
    assert_eq!(
        issues(&client, "Expressions", request.clone()).await,
        [
            "value_invalid rule='ordered'",
            "/even value_invalid actual=1 rule='even'",
            "/few value_invalid rule='few'",
            "/few/1 number_too_small actual=-1 min=0",
            "/small/a value_invalid actual=5 rule='small'",
            "/small/b value_invalid actual=5 rule='small'",
            "/odd value_invalid actual=2 rule='odd'",
        ]
    );
    let envelope = client.grpc("CheckExpressions", request).await.unwrap_err().issues();
    let details: Vec<_> = envelope.iter().take(3).map(|issue| issue.detail()).collect();
    assert_eq!(details, ["low must not exceed high", "must be even", "too many"]);
    assert_eq!(
        issues(&client, "Old", json!({"even": 1})).await,
        ["/even value_invalid actual=1 rule='int32.is_even'"]
    );
}

#[tokio::test]
async fn a_rule_that_fails_at_run_time_fails_the_call() {
    let status = server().grpc("CheckExpressions", json!({"share": 99})).await.unwrap_err();
    assert!(status.issues().has(http::INTERNAL_SERVER_ERROR));
}

#[tokio::test]
async fn no_rule_speaks_of_a_value_that_could_not_be_read() {
    let client = server();
    assert_eq!(
        rest(&client, "Expressions", json!({"low": 1, "high": "x", "even": 1})).await,
        [
            "/high type_invalid actual='string' expected='integer'",
            "/even value_invalid actual=1 rule='even'"
        ]
    );
    assert_eq!(
        rest(&client, "Choices", json!({"card": "x"})).await,
        ["/card type_invalid actual='string' expected='integer'"]
    );
    assert_eq!(
        rest(&client, "Lists", json!({"sized": [1, null], "tags": [1, 2], "flags": 1})).await,
        [
            "/sized/1 value_null type='integer'",
            "/tags/0 type_invalid actual='integer' expected='string'",
            "/tags/1 type_invalid actual='integer' expected='string'",
            "/flags type_invalid actual='integer' expected='array'",
        ]
    );
}

#[tokio::test]
async fn a_client_stream_says_which_message_failed() {
    let client = start(fixtures(), echo);
    let (_, status) =
        client.stream("Chat", &[json!({}), json!({}), json!({"pageSize": 101})]).await;
    assert_eq!(
        brief(&status.unwrap().issues()),
        ["/pageSize number_too_large actual=101 max=100 message_index=2"]
    );
}

#[tokio::test]
async fn compression_and_a_false_content_type_do_not_get_a_message_past_its_rules() {
    let client = start(fixtures(), echo);
    for encoding in
        [CompressionEncoding::Gzip, CompressionEncoding::Deflate, CompressionEncoding::Zstd]
    {
        let client = client.compressing(encoding);
        assert_eq!(
            client.grpc("Create", json!({"pageSize": 100})).await.unwrap(),
            json!({"pageSize": 100})
        );
        assert!(
            client
                .grpc("Create", json!({"pageSize": 101}))
                .await
                .unwrap_err()
                .issues()
                .has("number_too_large")
        );
    }
    let api = Api::builder(fixtures()).build().unwrap();
    let alone = Client::new(
        serve(tower::Layer::layer(&IssuesLayer::new(&api), Handlers::new(fixtures(), echo))),
        fixtures(),
    );
    let answer = alone
        .with("content-type", "text/plain")
        .frames("/prefix/routes.Routes/Create", frame(0, &[16, 101]))
        .await;
    assert_eq!(answer.brief(), ["/pageSize number_too_large actual=101 max=100"]);
}

#[tokio::test]
async fn a_caller_who_fails_auth_learns_nothing_else() {
    let api = Api::builder(fixtures()).build().unwrap();
    let auth = InterceptorLayer::new(|_: tonic::Request<()>| Err(Status::from(http::UNAUTHORIZED)));
    let stack = ServiceBuilder::new()
        .layer(GatewayLayer::new(&api))
        .layer(IssuesLayer::new(&api))
        .layer(auth);
    let client = Client::new(serve(stack.service(Handlers::new(fixtures(), echo))), fixtures());

    let (answer, _) = client
        .both("POST /v1/items", r#"{"pageSize":101}"#, "Create", json!({"pageSize": 101}))
        .await;
    assert_eq!(answer.brief(), ["unauthorized"]);
    for client in [client.with("content-type", "text/xml"), client.with("k-bin", "!"), client] {
        assert_eq!(client.rest("POST /v1/items?x=%", "{").await.brief(), ["unauthorized"]);
    }
}

#[tokio::test]
async fn an_update_mask_limits_the_rules_only_when_asked_to() {
    let doc = json!({"title": "much too long", "author": {"birthYear": 5}});
    let request = |mask: &str| json!({"doc": doc, "updateMask": mask, "pageSize": 101});
    let pointers = async |client: &Client, mask| {
        let issues = client.grpc("Update", request(mask)).await.unwrap_err().issues();
        issues.iter().map(|issue| issue.pointer()).collect::<Vec<_>>().join(" ")
    };
    let all = "/pageSize /doc/title /doc/author/fullName /doc/author/birthYear";
    assert_eq!(pointers(&start(fixtures(), echo), "title").await, all);

    let client = start_with(fixtures(), |api| api.respect_update_mask(true), |g| g, echo);
    assert_eq!(pointers(&client, "title").await, "/pageSize /doc/title");
    assert_eq!(pointers(&client, "doc.title").await, "/pageSize /doc/title");
    assert_eq!(pointers(&client, "author.birthYear").await, "/pageSize /doc/author/birthYear");
    assert_eq!(
        pointers(&client, "author").await,
        "/pageSize /doc/author/fullName /doc/author/birthYear"
    );
    assert_eq!(pointers(&client, "").await, all);
    client.rest("PATCH /v1/docs/1", r#"{"author":{"birthYear":1999}}"#).await.ok();
}
