//! The innermost service: it sends the call to an upstream.

use std::{
    error::Error,
    pin::Pin,
    sync::{Arc, Mutex, PoisonError},
    task::{Context, Poll},
    time::Duration,
};

use bytes::Bytes;
use http::{Method, Request, Response, Version, header};
use http_body::Frame;
use http_body_util::{BodyExt, Full, combinators::MapErr};
use tokio::time::{Instant, timeout};
use tonic::{
    Status,
    body::Body,
    transport::{Channel, Endpoint},
};
use tower::{Service, ServiceExt};

use crate::upstream;
use tonic_issues::{Api, http as codes};

/// tonic's balancer picks dead upstreams too, so a live one may take several draws.
const ATTEMPTS_PER_UPSTREAM: usize = 16;

#[derive(Clone)]
pub(super) struct Forward(Arc<Upstreams>);

struct Upstreams {
    api: Api,
    channel: Channel,
    attempts: usize,
    body_timeout: Duration,
    connect_timeout: Duration,
}

type Answer = Response<MapErr<Body, fn(Status) -> Status>>;

impl Forward {
    pub fn new(
        api: &Api,
        endpoints: &[Endpoint],
        body_timeout: Duration,
        connect_timeout: Duration,
    ) -> Self {
        Self(Arc::new(Upstreams {
            api: api.clone(),
            channel: upstream::channel(endpoints),
            // Even a single upstream gets two: its connection may have closed just now.
            attempts: 2 + (endpoints.len() - 1) * ATTEMPTS_PER_UPSTREAM,
            body_timeout,
            connect_timeout,
        }))
    }
}

impl Service<Request<Body>> for Forward {
    type Response = Answer;
    type Error = Status;
    type Future = Pin<Box<dyn Future<Output = Result<Answer, Status>> + Send>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Status>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        Box::pin(self.0.clone().forward(request))
    }
}

impl Upstreams {
    async fn forward(self: Arc<Self>, request: Request<Body>) -> Result<Answer, Status> {
        let (mut parts, mut body) = request.into_parts();
        let method = self.api.method(parts.uri.path());
        if method.is_some()
            || parts
                .headers
                .get(header::CONTENT_TYPE)
                .is_some_and(|it| it.as_bytes().starts_with(b"application/grpc"))
        {
            if parts.method != Method::POST {
                Err(codes::METHOD_NOT_ALLOWED.detail("A gRPC call is a POST"))?;
            }
            // Some servers would find a method at such a path, whose rules were not applied.
            if !parts.uri.path().starts_with('/') || parts.uri.path().contains('%') {
                Err(codes::NOT_IMPLEMENTED)?;
            }
            // The layer may have inflated the messages.
            parts.headers.remove(header::CONTENT_LENGTH);
        }
        // The verdict comes from the body, so it is read before the upstream hears of the call.
        if method.is_some_and(|method| !method.is_client_streaming()) {
            let whole = timeout(self.body_timeout, body.collect()).await;
            let whole = whole.map_err(|_| {
                codes::REQUEST_TIMEOUT.detail("The request body took too long to arrive")
            })?;
            body = Body::new(Full::new(whole?.to_bytes()));
        }
        parts.headers.remove(header::HOST);
        parts.extensions.clear();
        parts.version = Version::HTTP_2;

        let (start, unsent) = (Instant::now(), Arc::new(Mutex::new(Some(body))));
        let mut attempts = 1..self.attempts;
        loop {
            let request =
                Request::from_parts(parts.clone(), Body::new(Loan::Offered(unsent.clone())));
            let error = match self.channel.clone().oneshot(request).await {
                Ok(response) => return Ok(response.map(|body| body.map_err(unavailable as _))),
                Err(error) => error,
            };
            // A call is only tried again if none of it has left, so that it never runs twice.
            let is_unsent = unsent.lock().is_ok_and(|body| body.is_some());
            if !is_unsent || attempts.next().is_none() || start.elapsed() >= self.connect_timeout {
                return Err(unavailable(error));
            }
        }
    }
}

/// A bare status with a source, which the layer masks and logs.
fn unavailable(cause: impl Error + Send + Sync + 'static) -> Status {
    let mut status = Status::unavailable(format!("The upstream failed: {}", crate::causes(&cause)));
    status.set_source(Arc::new(cause));
    status
}

/// A body that stays with its owner until it is first read.
enum Loan {
    Offered(Arc<Mutex<Option<Body>>>),
    Taken(Body),
}

impl http_body::Body for Loan {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        loop {
            match &mut *self {
                Self::Taken(body) => return Pin::new(body).poll_frame(cx),
                Self::Offered(shared) => {
                    let body = shared.lock().unwrap_or_else(PoisonError::into_inner).take();
                    *self = Self::Taken(
                        body.ok_or_else(|| Status::cancelled("another attempt has the body"))?,
                    );
                }
            }
        }
    }

    fn is_end_stream(&self) -> bool {
        matches!(self, Self::Taken(body) if body.is_end_stream())
    }
}
