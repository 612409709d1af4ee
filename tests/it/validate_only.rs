//! Calls that are checked and not made.

use std::sync::{Arc, Mutex};

use tonic::{Status, service::InterceptorLayer};
use tonic_issues::{Api, GatewayLayer, IssuesLayer};
use tower::ServiceBuilder;

use crate::support::{Client, Handlers, compile, echo, serve};

pub const SCHEMA: &str = r#"
    service S {
      rpc Make(M) returns (M) { option (google.api.http) = {post: "/v1/{shop}/orders", body: "*"}; }
      rpc Watch(M) returns (stream M) { option (google.api.http).get = "/v1/watch"; }
      rpc Import(stream M) returns (M) { option (google.api.http) = {post: "/v1/import", body: "*"}; }
      rpc Anything(M) returns (M) { option (google.api.http) = {put: "/{shop=**}", body: "*"}; }
    }
    message M { string shop = 1; int32 count = 2 [(buf.validate.field).int32.gte = 1]; }"#;

type Events = Arc<Mutex<Vec<String>>>;

fn guarded(events: &Events) -> Client {
    let (set, ended, handled) = (compile(SCHEMA), events.clone(), events.clone());
    let api = Api::builder(&*set).explain(true).language("de").on_call(move |call| {
        let (ended, is_validate_only) = (ended.clone(), call.is_validate_only());
        move |failure| {
            ended.lock().unwrap().push(format!("{is_validate_only} {}", failure.is_some()))
        }
    });
    let api = api.build().unwrap();
    let auth = |request: tonic::Request<()>| match request.metadata().contains_key("authorization")
    {
        true => Ok(request),
        false => Err(Status::unauthenticated("")),
    };
    let handlers = Handlers::new(&set, move |call| {
        handled.lock().unwrap().push("handler".into());
        echo(call)
    });
    let stack = ServiceBuilder::new()
        .layer(GatewayLayer::new(&api).validate_prefix("validate/").pass_unmatched(true))
        .layer(IssuesLayer::new(&api))
        .layer(InterceptorLayer::new(auth));
    Client::new(serve(stack.service(handlers)), &set)
}

#[tokio::test]
async fn the_answer_is_204_or_the_real_calls_error_and_the_handler_never_runs() {
    let events = Events::default();
    let client = guarded(&events).with("authorization", "a").with("accept-language", "de");
    for (call, body) in [
        ("POST /validate/v1/a/orders", r#"{"count":1}"#),
        ("GET /validate/v1/watch?count=1", ""),
        ("PUT /validate/a/b", r#"{"count":1}"#),
    ] {
        let answer = client.rest(call, body).await;
        assert_eq!(
            (answer.status, answer.text(), answer.header("cache-control")),
            (204, "", "no-store")
        );
    }
    assert_eq!(*events.lock().unwrap(), ["true false"; 3]);

    for body in ["{}", r#"{"count":"x","y":1}"#, "{"] {
        let checked = client.rest("POST /validate/v1/a/orders", body).await;
        let real = client.rest("POST /v1/a/orders", body).await;
        assert_eq!((checked.status, checked.text()), (400, real.text()));
    }
    assert_eq!(events.lock().unwrap()[3..5], ["true true", "false true"]);
    assert!(!events.lock().unwrap().contains(&"handler".into()));
}

#[tokio::test]
async fn auth_comes_first() {
    let client = guarded(&Events::default());
    for body in [r#"{"count":1}"#, "{}", "{"] {
        assert_eq!(
            client.rest("POST /validate/v1/a/orders", body).await.outcome(),
            (401, "unauthorized".into())
        );
    }
}

#[tokio::test]
async fn nothing_below_the_prefix_becomes_a_real_call() {
    let events = Events::default();
    let client = guarded(&events).with("authorization", "a");
    let import = client.rest("POST /validate/v1/import", r#"{"count":1}"#).await;
    assert_eq!(
        (import.status, &*import.detail()),
        (404, "Only a method that takes one message can be validated")
    );
    assert_eq!(client.rest("POST /validate/t.S/Make", "").await.status, 405);
    let message = crate::support::client::frame(0, &[0x10, 1]);
    assert_eq!(client.frames("/validate/t.S/Make", message).await.status, 405);
    assert!(!events.lock().unwrap().contains(&"handler".into()));

    assert_eq!(client.rest("PUT /validated", r#"{"count":1}"#).await.ok()["shop"], "validated");
}
