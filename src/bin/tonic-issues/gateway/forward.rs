//! The innermost service: it sends the call to an upstream, if that can do no harm.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::Instant,
};

use http::{HeaderValue, Request, Response, header};
use http_body_util::BodyExt;
use tonic::{Code, Status, body::Body};
use tonic_issues::http as codes;
use tower::Service;

use super::{
    admission::Admission,
    readiness::{HEALTH_METHODS, Readiness},
};
use crate::{
    reflect::DetailTypes,
    upstream::{self, Kind, Outgoing, Upload, Upstreams},
};

#[derive(Clone)]
pub(super) struct Forward(pub Arc<Forwarder>);

pub(super) struct Forwarder {
    pub admission: Admission,
    pub upstreams: Arc<Upstreams>,
    pub readiness: Arc<Readiness>,
    /// With `--reflect`.
    pub detail_types: Option<Arc<DetailTypes>>,
}

impl Service<Request<Body>> for Forward {
    type Response = Response<Body>;
    type Error = Status;
    type Future = Pin<Box<dyn Future<Output = Result<Response<Body>, Status>> + Send>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Status>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        Box::pin(self.0.clone().forward(request))
    }
}

impl Forwarder {
    async fn forward(self: Arc<Self>, request: Request<Body>) -> Result<Response<Body>, Status> {
        let (mut head, body) = request.into_parts();
        let (start, header_size) =
            (Instant::now(), upstream::header_size(&head.uri, &head.headers));
        let kind = self.admission.admit(&head, header_size)?;
        if kind != Kind::Http && HEALTH_METHODS.contains(&head.uri.path()) {
            let request = Request::from_parts(head, body);
            return Ok(Box::pin(self.readiness.clone().answer_grpc(request)).await);
        }
        let no_upstream = || codes::NOT_IMPLEMENTED.detail("No upstream has this service");
        let server = self.upstreams.of(head.uri.path()).ok_or_else(no_upstream)?;
        head.headers.remove(header::HOST);
        if kind != Kind::Http {
            // The layer may have inflated the messages.
            head.headers.remove(header::CONTENT_LENGTH);
            head.headers.insert(header::TE, HeaderValue::from_static("trailers"));
        }
        // A refusal comes from the body, so that is read before the upstream hears of the call.
        let upload = match kind.is_upload() {
            true => Upload::streamed(body),
            false => match body.collect().await {
                // A validate-only call has passed, and ends here.
                Err(status) if status.code() == Code::Ok => return Ok(status.into_http()),
                whole => Upload::whole(whole?.to_bytes()),
            },
        };
        let response = server.send(&Outgoing { head, kind, header_size, start }, upload).await?;
        Ok(match &self.detail_types {
            Some(types) => Box::pin(types.complete(response, server)).await,
            None => response,
        })
    }
}
