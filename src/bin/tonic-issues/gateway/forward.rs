//! The innermost service: it sends the call to an upstream, if that can do no harm.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
};

use http::{HeaderValue, Request, Response, header};
use http_body_util::BodyExt;
use tonic::{Code, Status, body::Body};
use tower::Service;

use super::admission::Admission;
use crate::upstream::{Kind, Upload, Upstreams};

#[derive(Clone)]
pub(super) struct Forward(pub Arc<Forwarder>);

pub(super) struct Forwarder {
    pub admission: Admission,
    pub upstreams: Arc<Upstreams>,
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
        let kind = self.admission.admit(&head)?;
        head.headers.remove(header::HOST);
        if kind != Kind::Http {
            // The layer may have inflated the messages.
            head.headers.remove(header::CONTENT_LENGTH);
            head.headers.insert(header::TE, HeaderValue::from_static("trailers"));
        }
        // A refusal comes from the body, so that is read before the upstream hears of the call.
        let upload = match kind {
            Kind::Unary | Kind::ServerStream => match body.collect().await {
                // A validate-only call has passed, and ends here.
                Err(status) if status.code() == Code::Ok => return Ok(status.into_http()),
                whole => Upload::whole(whole?.to_bytes()),
            },
            Kind::ClientStream | Kind::Http => Upload::streamed(body),
        };
        self.upstreams.send(&head, kind, upload).await
    }
}
