//! Whether the gateway should be sent calls, for `/readyz` and for gRPC's health service.

use std::{sync::Arc, time::Duration};

use futures_util::{
    StreamExt,
    stream::{self, BoxStream},
};
use tokio::{sync::watch, time::sleep};
use tonic::{
    Request, Response, Status,
    body::Body,
    codec::CompressionEncoding::{Deflate, Gzip},
};
use tonic_health::pb::{
    HealthCheckRequest, HealthCheckResponse,
    health_check_response::ServingStatus,
    health_client::HealthClient,
    health_server::{Health, HealthServer},
};
use tonic_issues::{Envelope, http as codes};
use tower::ServiceExt;

use crate::upstream::{Channel, Upstreams};

pub(super) const HEALTH_METHODS: [&str; 2] =
    ["/grpc.health.v1.Health/Check", "/grpc.health.v1.Health/Watch"];
const WATCH_INTERVAL: Duration = Duration::from_millis(500);

pub(super) struct Readiness {
    upstreams: Arc<Upstreams>,
    is_draining: watch::Sender<bool>,
}

impl Readiness {
    pub fn new(upstreams: Arc<Upstreams>) -> Self {
        Self { upstreams, is_draining: watch::Sender::new(false) }
    }

    pub fn start_draining(&self) {
        self.is_draining.send_replace(true);
    }

    pub async fn probe(&self) -> Result<(), Envelope> {
        if *self.is_draining.borrow() {
            return Err(codes::SERVICE_UNAVAILABLE.detail("The gateway is shutting down").into());
        }
        match self.upstreams.probe().await {
            true => Ok(()),
            false => Err(codes::SERVICE_UNAVAILABLE.detail("No upstream is serving").into()),
        }
    }

    pub async fn answer_grpc(
        self: Arc<Self>,
        request: http::Request<Body>,
    ) -> http::Response<Body> {
        let Ok(response) = HealthServer::from_arc(self).oneshot(request).await;
        response
    }

    /// A question about one service is for its upstream, unless the gateway is stopping.
    fn upstream(&self, service: &str) -> Result<Option<HealthClient<Channel>>, Status> {
        if service.is_empty() || *self.is_draining.borrow() {
            return Ok(None);
        }
        let server = self.upstreams.of(service).ok_or(codes::NOT_FOUND)?;
        let client = HealthClient::new(server.channel());
        Ok(Some(client.accept_compressed(Gzip).accept_compressed(Deflate)))
    }
}

fn answer(is_serving: bool) -> HealthCheckResponse {
    let status = if is_serving { ServingStatus::Serving } else { ServingStatus::NotServing };
    HealthCheckResponse { status: status.into() }
}

#[tonic::async_trait]
impl Health for Readiness {
    type WatchStream = BoxStream<'static, Result<HealthCheckResponse, Status>>;

    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        Ok(Response::new(match self.upstream(&request.get_ref().service)? {
            Some(mut client) => client.check(request).await?.into_inner(),
            None => answer(self.probe().await.is_ok()),
        }))
    }

    /// It ends when the gateway starts to stop, so that it does not hold that up.
    async fn watch(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let changes = match self.upstream(&request.get_ref().service)? {
            Some(mut client) => client.watch(request).await?.into_inner().boxed(),
            None => {
                let first = self.probe().await.is_ok();
                let next = async |(upstreams, last): (Arc<Upstreams>, bool)| {
                    while upstreams.is_any_serving() == last {
                        sleep(WATCH_INTERVAL).await;
                    }
                    Some((!last, (upstreams, !last)))
                };
                let later = stream::unfold((self.upstreams.clone(), first), next);
                stream::iter([first]).chain(later).map(answer).map(Ok).boxed()
            }
        };
        let mut is_draining = self.is_draining.subscribe();
        let draining = async move { is_draining.wait_for(|it| *it).await.is_ok() };
        let last = stream::iter([Ok(answer(false))]);
        Ok(Response::new(changes.take_until(draining).chain(last).boxed()))
    }
}
