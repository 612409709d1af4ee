//! What running the gateway in production asks of it.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use serde_json::json;
use tokio::{
    net::TcpSocket,
    sync::{Semaphore, mpsc},
};
use tonic::{
    Status,
    transport::{Server, server::TcpIncoming},
};
use tonic_health::ServingStatus;
use tonic_issues::Code;

use super::binary::Folder;
use crate::support::{Call, Client, Handlers, echo, fail_with, fixtures, serve, server::listen};

/// A port that refuses connections, and that no other test can take.
fn closed_port() -> (SocketAddr, TcpSocket) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    (socket.local_addr().unwrap(), socket)
}

#[tokio::test]
async fn a_dead_upstream_is_503_with_no_address_until_it_is_back() {
    let (folder, (address, socket)) = (Folder::new(), closed_port());
    let gateway = folder.before(address, "").await;
    let client = &gateway.client;

    let (answer, status) = client.both("GET /v1/items/a", "", "GetItem", json!({})).await;
    assert_eq!(
        (answer.status, answer.detail(), status.message()),
        (503, "Service Unavailable".into(), "Service Unavailable")
    );
    assert!(folder.log().contains("Connection refused"));
    assert_eq!(
        (client.get("/healthz").await.status, client.get("/readyz").await.status),
        (200, 503)
    );

    let incoming = TcpIncoming::from(socket.listen(8).unwrap());
    tokio::spawn(Server::builder().serve_with_incoming(Handlers::new(fixtures(), echo), incoming));
    assert_eq!(
        (client.get("/v1/items/a").await.status, client.get("/readyz").await.status),
        (200, 200)
    );
}

#[tokio::test]
async fn calls_are_spread_over_the_live_upstreams_and_none_is_lost_to_a_dead_one() {
    let (folder, (dead, _held)) = (Folder::new(), closed_port());
    let [one, two] = ["one", "two"]
        .map(|name| serve(Handlers::new(fixtures(), fail_with(move || Status::aborted(name)))));
    let gateway = folder.before(dead, &format!("--upstream http://{one},http://{two}")).await;

    let mut seen = std::collections::BTreeSet::new();
    for _ in 0..40 {
        seen.insert(gateway.client.get("/v1/items/a").await.detail());
        seen.insert(gateway.client.rest("POST /v1/collect", "{}").await.detail());
    }
    assert_eq!(Vec::from_iter(seen), ["one", "two"]);
}

#[tokio::test]
async fn readiness_follows_the_upstreams_health_service_on_the_admin_port() {
    let (folder, (address, incoming)) = (Folder::new(), listen());
    let (reporter, health) = tonic_health::server::health_reporter();
    tokio::spawn(Server::builder().add_service(health).serve_with_incoming(incoming));
    let gateway = folder.before(address, "--admin-listen 127.0.0.1:0").await;
    let admin = gateway.banner.last().unwrap().strip_prefix("admin on http://").unwrap();
    let admin = Client::new(admin.parse().unwrap(), fixtures());

    assert_eq!(
        (admin.get("/readyz").await.status, gateway.client.get("/readyz").await.status),
        (200, 404)
    );
    reporter.set_service_status("", ServingStatus::NotServing).await;
    assert_eq!(admin.get("/readyz").await.status, 503);
    assert_eq!(admin.get("/v1/items/a").await.status, 404);
}

#[tokio::test]
async fn a_validate_only_call_never_reaches_the_upstream_and_is_counted_and_logged_apart() {
    let folder = Folder::new();
    let upstream = serve(Handlers::new(fixtures(), fail_with(|| Code::domain("reached"))));
    let gateway = folder.before(upstream, "--validate-prefix /validate --pass-unmatched").await;
    for (path, status) in [("items/a", 204), ("items/a?pageSize=101", 400), ("nothing", 404)] {
        assert_eq!(gateway.client.get(&format!("/validate/v1/{path}")).await.status, status);
    }

    let page = gateway.client.get("/metrics").await;
    let of_the_method = |line: &&str| line.contains("/GetItem\"") && !line.ends_with(" 0");
    let mut counted: Vec<_> = page.text().lines().filter(of_the_method).collect();
    counted.sort_unstable();
    assert_eq!(
        counted,
        [
            r#"tonic_issues_validations_total{method="/routes.Routes/GetItem",outcome="passed"} 1"#,
            r#"tonic_issues_validations_total{method="/routes.Routes/GetItem",outcome="refused"} 1"#,
        ]
    );
    let log = folder.log();
    let refusal = log.lines().find(|line| line.contains("number_too_large")).unwrap();
    assert!(refusal.contains(r#""validate_only":true"#) && !log.contains("reached"), "{log}");
}

#[tokio::test]
async fn metrics_count_by_method_layer_and_code_and_callers_cannot_add_labels() {
    let folder = Folder::new();
    let upstream = serve(Handlers::new(fixtures(), fail_with(|| Code::domain("made_up"))));
    let gateway = folder.before(upstream, "").await;
    for path in ["/v1/items/a", "/v1/items/a?pageSize=101", "/v1/items/b?pageSize=101", "/x", "/y"]
    {
        gateway.client.get(path).await;
    }
    gateway.client.frames("/no.Such/Method", "").await;

    let page = gateway.client.get("/metrics").await;
    let mut counted: Vec<_> = page
        .text()
        .lines()
        .filter(|line| !line.starts_with('#') && !line.ends_with(" 0"))
        .filter(|line| ["calls_", "failures_", "_count{"].iter().any(|name| line.contains(name)))
        .collect();
    counted.sort_unstable();
    assert_eq!(
        counted,
        [
            r#"tonic_issues_call_duration_seconds_count{method="/routes.Routes/GetItem"} 3"#,
            r#"tonic_issues_call_duration_seconds_count{method="other"} 3"#,
            r#"tonic_issues_calls_total{method="/routes.Routes/GetItem"} 3"#,
            r#"tonic_issues_calls_total{method="other"} 3"#,
            r#"tonic_issues_failures_total{method="/routes.Routes/GetItem",layer="contract",code="number_too_large"} 2"#,
            r#"tonic_issues_failures_total{method="/routes.Routes/GetItem",layer="domain",code="other"} 1"#,
            r#"tonic_issues_failures_total{method="other",layer="http",code="not_found"} 2"#,
            r#"tonic_issues_failures_total{method="other",layer="http",code="not_implemented"} 1"#,
        ]
    );
}

#[tokio::test]
async fn slow_callers_and_a_slow_upstream_are_cut_off() {
    let folder = Folder::new();
    let upstream = serve(Handlers::new(fixtures(), |_| std::future::pending()));
    let gateway = folder
        .before(upstream, "--header-timeout 500ms --body-timeout 50ms --default-timeout 1s")
        .await;
    let client = &gateway.client;

    let body = async {
        let frames =
            futures_util::stream::pending::<Result<http_body::Frame<bytes::Bytes>, Status>>();
        let body = tonic::body::Body::new(http_body_util::StreamBody::new(frames));
        crate::support::Answer::read(client.open("POST /v1/items", body, false).await).await
    };
    let (silent, headers, body, call) = tokio::join!(
        client.raw(""),
        client.raw("GET / HTTP/1.1\r\nHo"),
        body,
        client.get("/v1/items/a")
    );
    assert_eq!((&*silent, &*headers), ("", ""));
    assert_eq!(
        (body.outcome(), call.outcome()),
        ((408, "request_timeout".into()), (504, "gateway_timeout".into()))
    );
}

#[cfg(unix)]
#[tokio::test]
async fn sigterm_lets_open_calls_finish_and_takes_no_new_ones() {
    let (folder, gate) = (Folder::new(), Arc::new(Semaphore::new(0)));
    let ((arrival, mut arrived), held) = (mpsc::unbounded_channel(), gate.clone());
    let handle = move |call: Call| {
        arrival.send(()).unwrap();
        let gate = held.clone();
        async move { (gate.acquire().await.unwrap_err(), echo(call).await).1 }
    };
    let gateway = folder.before(serve(Handlers::new(fixtures(), handle)), "").await;
    let client = &gateway.client;

    let stop = async {
        for _ in 0..3 {
            arrived.recv().await;
        }
        gateway.signal("TERM").await;
        while tokio::net::TcpStream::connect(client.address).await.is_ok() {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        // Long enough for the connections to be told to close.
        tokio::time::sleep(Duration::from_millis(700)).await;
        gate.close();
    };
    let call = json!({"name": "a"});
    let (rest, stream, grpc, ()) = tokio::join!(
        client.get("/v1/items/a"),
        client.get("/v1/watch"),
        client.grpc("GetItem", call.clone()),
        stop
    );
    assert_eq!(
        (rest.ok(), stream.ok(), grpc.unwrap()),
        (call.clone(), json!({"result": {}}), call)
    );
    assert!(gateway.exit().await.success());
}
