//! The balancer, `/readyz`, gRPC's health service and the metrics tell the same.

use std::{convert::Infallible, net::SocketAddr};

use http::Request;
use serde_json::json;
use tonic::{Status, body::Body, transport::Channel};
use tonic_health::pb::{
    HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient,
};
use tower::{ServiceExt, service_fn};

use super::{Bystander, Scene, Upstream, eventually, metric};
use crate::{
    cli::binary::Folder,
    support::{Client, Handlers, echo, fixtures, serve},
};

fn health(address: SocketAddr) -> HealthClient<Channel> {
    HealthClient::new(Channel::from_shared(format!("http://{address}")).unwrap().connect_lazy())
}

async fn views(client: &Client) -> (u64, u16, ServingStatus) {
    let checked = health(client.address).check(HealthCheckRequest::default()).await.unwrap();
    let ready = client.get("/readyz").await.status;
    (metric(client, "upstream_healthy").await, ready, checked.get_ref().status())
}

#[tokio::test]
async fn a_lone_backends_word_shows_everywhere_and_so_does_a_stop() {
    use ServingStatus::{NotServing, Serving};

    let scene = Scene::new("--drain-delay 100s").await;
    let client = &scene.client;
    let watch = health(client.address).watch(HealthCheckRequest::default()).await;
    let mut watch = watch.unwrap().into_inner();
    let mut change = async || watch.message().await.unwrap().map(|it| it.status());
    assert_eq!(change().await, Some(Serving));
    for (word, seen) in [("unwell", (0, 503, NotServing)), ("well", (1, 200, Serving))] {
        scene.upstream.client().grpc("GetItem", json!({"name": word})).await.unwrap();
        assert_eq!(change().await, Some(seen.2));
        assert_eq!(views(client).await, seen);
    }
    scene.gateway.signal("TERM").await;
    assert_eq!((change().await, change().await), (Some(NotServing), None));
    assert_eq!(views(client).await, (1, 503, NotServing));
    scene.finish().await;
}

#[tokio::test]
async fn a_sidecar_that_answers_unavailable_is_ejected() {
    let folder = Folder::new();
    let refuse = async |_| Ok::<_, Infallible>(Status::unavailable("no app").into_http::<Body>());
    let (sidecar, well) = (serve(service_fn(refuse)), Upstream::start(&folder).await);
    let gateway = folder.before(sidecar, &format!("--upstream http://{}", well.address)).await;
    let client = &gateway.client;
    eventually("it is ejected", async || metric(client, "upstream_ejections_total").await == 1)
        .await;
    let bystander = Bystander::start(client).await;
    for _ in 0..20 {
        client.get("/v1/items/a").await.ok();
    }
    assert!(folder.log().contains("its health check fails with Unavailable"));
    bystander.finish().await;
}

#[tokio::test]
async fn a_server_too_busy_for_its_health_check_is_ready() {
    let busy = service_fn(async |request: Request<Body>| {
        if request.uri().path().starts_with("/grpc.health") {
            std::future::pending::<()>().await;
        }
        Handlers::new(fixtures(), echo).oneshot(request).await
    });
    let folder = Folder::new();
    let gateway = folder.before(serve(busy), "--health-timeout 100ms").await;
    eventually("it is ready", async || gateway.client.get("/readyz").await.status == 200).await;
    assert_eq!(views(&gateway.client).await, (1, 200, ServingStatus::Serving));
    assert_eq!(metric(&gateway.client, "upstream_ejections_total").await, 0);
}
