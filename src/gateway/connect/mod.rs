//! The Connect protocol: gRPC's calls in plain HTTP, at the method's own path.

mod decoder;
mod head;
mod response;

use std::sync::Arc;

use http::{Method, Request, Response, Version, request::Parts};
use tonic::body::Body;

use self::{decoder::ConnectDecoder, head::Head, response::Exchange};
use super::{layer::Gateway, metadata};
use crate::{
    call::{BoxError, Call, Linger, Protocol, Source, deadline::Deadline, request::CheckedBody},
    model::{Envelope, http as codes},
    routes::router::Routing,
    schema,
};

const IS_OFF: &str =
    "This server does not speak Connect: turn on GatewayLayer::connect, or --connect";

impl Gateway {
    /// Only the exact path: a proxy further out may be guarding it by name.
    fn method_at(&self, path: &str) -> Option<&schema::Method> {
        self.api.schema().method_exactly_at(path)
    }

    /// `routing` is what REST would make of the request.
    pub(super) fn is_connect(&self, request: &Parts, routing: &Routing) -> bool {
        let path = request.uri.path();
        match routing {
            _ if request.method == Method::OPTIONS => false,
            Routing::Found(route, _) if !self.connect => {
                self.method_of(*route).path == path && request.headers.contains_key(head::VERSION)
            }
            Routing::Found(..) => self.method_at(path).is_some() && head::names_connect(request),
            Routing::Unknown if self.connect && self.method_at(path).is_some() => true,
            _ => {
                let is_ours = match self.method_at(path) {
                    Some(_) => self.connect || !self.pass_unmatched,
                    None => self.connect && !self.pass_unmatched,
                };
                is_ours && head::names_connect(request)
            }
        }
    }

    /// Without the setting, JSON to a path that REST serves is a call that succeeds, so it has to
    /// fail in Connect's form too.
    fn admit(&self, request: &Parts, head: Head) -> Result<(), Envelope> {
        let is_routed = || {
            matches!(
                self.api.routes().find(&request.method, request.uri.path()),
                Routing::Found(..)
            )
        };
        match self.connect || (head == Head::JSON && is_routed()) {
            true => self.check_origin(request),
            false => Err(codes::NOT_IMPLEMENTED.detail(IS_OFF).into()),
        }
    }
}

/// Makes the gRPC call with `start`, and gives the future of the answer.
pub(super) fn serve<F, B, E>(
    gateway: &Gateway,
    mut parts: Parts,
    body: Body,
    start: &mut dyn FnMut(Request<Body>) -> Result<F, Source>,
) -> impl Future<Output = Response<Body>> + Send + use<F, B, E>
where
    F: Future<Output = Result<Response<B>, E>> + Send,
    B: http_body::Body<Data = bytes::Bytes, Error: Into<BoxError>> + Send + 'static,
    E: Into<BoxError>,
{
    let method = gateway.method_at(parts.uri.path());
    let call = Arc::new(Call::new(&gateway.api, &Protocol::CONNECT, method, &parts));
    let (head, body) = (Head::of(&parts), Linger::new(body, &parts));
    let mut exchange = Exchange::new(call.clone(), head.unwrap_or(Head::JSON), gateway.style);
    let mut deadline = Deadline::default();

    let request = (|| {
        gateway.admit(&parts, head.unwrap_or(Head::JSON))?;
        let (head, method) =
            head::fit(head, &parts, method).map_err(|it| exchange.refuse_in_http(it))?;
        let body = CheckedBody::new(body, call.clone(), ConnectDecoder::new(head, &parts)?);
        head::to_grpc(&mut parts.headers)?;
        parts.uri = metadata::grpc_uri(&parts, method);
        metadata::from_headers(&mut parts.headers, false)?;
        deadline = call.start_deadline(&mut parts.headers);
        if deadline.has_passed() {
            return Err(codes::GATEWAY_TIMEOUT.into());
        }
        (parts.method, parts.version) = (Method::POST, Version::HTTP_2);
        parts.extensions.insert(call.clone());
        Ok::<_, Envelope>(Request::from_parts(parts, Body::new(body)))
    })();
    let span = call.observer().span().clone();
    let started = request.map_err(Source::from).and_then(|it| span.in_scope(|| start(it)));
    tracing::Instrument::instrument(exchange.respond(started, deadline), span)
}
