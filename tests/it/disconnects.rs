//! A request body that fails is the caller's doing, and must not be logged as the server's fault.

use futures_util::TryStreamExt;
use http_body_util::Limited;
use serde_json::json;
use tokio::{io::AsyncWriteExt, net::TcpStream, sync::mpsc};
use tonic::{Status, body::Body};
use tonic_issues::{Api, GatewayLayer, IssuesLayer};
use tower::ServiceBuilder;

use crate::support::{
    Call, Client, Handlers, client::frame, echo, fixtures, logs::Logs, serve, start,
};

/// The bytes that open an HTTP/2 connection and a gRPC call, and send one empty message.
fn open_call(path: &str) -> Vec<u8> {
    let h2_frame = |kind: u8, flags: u8, stream: u8, payload: &[u8]| {
        [&[0, 0, payload.len() as u8, kind, flags, 0, 0, 0, stream], payload].concat()
    };
    let literal = |name: &str, value: &str| {
        [&[0, name.len() as u8], name.as_bytes(), &[value.len() as u8], value.as_bytes()].concat()
    };
    let headers = [
        literal(":method", "POST"),
        literal(":scheme", "http"),
        literal(":authority", "a"),
        literal(":path", path),
        literal("content-type", "application/grpc"),
    ];
    let (settings, headers, data) = (
        h2_frame(4, 0, 0, &[]),
        h2_frame(1, 4, 1, &headers.concat()),
        h2_frame(0, 0, 1, &frame(0, &[])),
    );
    [&b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"[..], &settings, &headers, &data].concat()
}

#[tokio::test]
async fn a_caller_who_leaves_during_the_body_is_a_bad_request() {
    let rest = "POST /v1/chat HTTP/1.1\r\nHost: a\r\nContent-Length: 99\r\n\r\n{}\n";
    for request in [rest.into(), open_call("/routes.Routes/Chat")] {
        let (logs, (sender, mut steps)) = (Logs::capture(), mpsc::unbounded_channel());
        let client = start(fixtures(), move |call: Call| {
            let (sender, mut messages) = (sender.clone(), call.into_inner());
            async move {
                sender.send(messages.try_next().await?.is_some()).unwrap();
                let error = messages.try_next().await.unwrap_err();
                sender.send(false).unwrap();
                Err(error)
            }
        });
        let mut socket = TcpStream::connect(client.address).await.unwrap();
        socket.write_all(&request).await.unwrap();
        assert_eq!(steps.recv().await, Some(true));
        drop(socket);
        assert_eq!(steps.recv().await, Some(false));

        let event = json!({"level": "INFO", "message": "call failed", "method": "/routes.Routes/Chat",
            "layer": "http", "codes": "bad_request", "status": 400});
        assert_eq!(logs.take(), [event]);
    }
}

/// Both layers, behind one that replaces each request's body.
fn behind(wrap: fn(Body) -> Body) -> Client {
    let api = Api::builder(fixtures()).build().unwrap();
    let stack = ServiceBuilder::new()
        .map_request(move |request: http::Request<Body>| request.map(wrap))
        .layer(GatewayLayer::new(&api))
        .layer(IssuesLayer::new(&api));
    Client::new(serve(stack.service(Handlers::new(fixtures(), echo))), fixtures())
}

#[tokio::test]
async fn the_size_limit_of_a_layer_further_out_is_413() {
    let client = behind(|body| Body::new(Limited::new(body, 10)));
    let request = json!({"name": "more than ten bytes"});
    let (answer, _) = client.both("POST /v1/items", &request.to_string(), "Create", request).await;
    assert_eq!(answer.outcome(), (413, "content_too_large".into()));
}

#[tokio::test]
async fn a_status_that_a_layer_further_out_puts_in_a_grpc_body_is_kept() {
    let client = behind(|_| {
        let error = Err::<http_body::Frame<bytes::Bytes>, _>(Status::permission_denied("Unsigned"));
        Body::new(http_body_util::StreamBody::new(futures_util::stream::iter([error])))
    });
    let status = client.grpc("Create", json!({})).await.unwrap_err();
    assert_eq!((status.code(), status.message()), (tonic::Code::PermissionDenied, "Unsigned"));
}
