//! Decides what a request that is no gRPC call is.

use bytes::Bytes;
use http::{Method, Uri, header, request::Parts};

use super::{layer::Gateway, response::LAST_EVENT_ID};
use crate::{
    call::Protocol,
    model::{Envelope, http as codes},
    routes::router::Routing,
    schema,
};

pub(super) enum Kind {
    Rest {
        route: usize,
        protocol: &'static Protocol,
        /// How much of the path comes before the verb.
        path_len: usize,
    },
    Connect,
    Document(Bytes),
    Refused(Box<Envelope>),
    /// An `EventSource` has come back for a stream that it has had the end of.
    Ended,
    /// No route has this path, or none of those that do takes the method.
    Unmatched {
        allowed: Vec<Method>,
        /// It can go to the inner service.
        may_pass: bool,
    },
}

impl Gateway {
    pub(super) fn sort(&self, request: &Parts) -> Kind {
        let path = request.uri.path();
        if let Some(document) = self.document.as_ref().filter(|document| document.path == path)
            && matches!(request.method, Method::GET | Method::HEAD)
        {
            return Kind::Document(
                document.written.get_or_init(|| (document.write)(self).into()).clone(),
            );
        }
        let routing = self.api.routes().find(&request.method, path);
        if self.is_connect(request, &routing) && self.below_validate_prefix(path).is_none() {
            return Kind::Connect;
        }
        if let Err(refusal) = self.check_origin(request) {
            return Kind::Refused(refusal.into());
        }
        if let Some(kind) = self.sort_validation(&request.method, &request.uri) {
            return kind;
        }
        let may_pass = || self.pass_unmatched || self.is_grpc_web_preflight(request);
        match routing {
            Routing::Found(route, _) if self.has_ended(route, request) => Kind::Ended,
            Routing::Found(route, path_len) => {
                Kind::Rest { route, protocol: &Protocol::REST, path_len }
            }
            Routing::Allows(allowed) => Kind::Unmatched { allowed, may_pass: may_pass() },
            Routing::Unknown => Kind::Unmatched { allowed: Vec::new(), may_pass: may_pass() },
        }
    }

    /// `None` for a URL that is not below the prefix. Any other never becomes a real call.
    fn sort_validation(&self, method: &Method, uri: &Uri) -> Option<Kind> {
        let path = self.below_validate_prefix(uri.path())?;
        Some(match self.api.routes().find(method, path) {
            // The handler of a stream starts before its first message is read.
            Routing::Found(route, _) if self.method_of(route).client_streaming => {
                let detail = "Only a method that takes one message can be validated";
                Kind::Refused(Box::new(codes::NOT_FOUND.detail(detail).into()))
            }
            Routing::Found(route, path_len) => {
                Kind::Rest { route, protocol: &Protocol::REST_VALIDATION, path_len }
            }
            Routing::Allows(allowed) => Kind::Unmatched { allowed, may_pass: false },
            Routing::Unknown => Kind::Unmatched { allowed: Vec::new(), may_pass: false },
        })
    }

    pub(super) fn method_of(&self, route: usize) -> &schema::Method {
        &self.api.schema().methods[self.api.routes().all()[route].method]
    }

    fn has_ended(&self, route: usize, request: &Parts) -> bool {
        self.method_of(route).server_streaming
            && request.headers.get("last-event-id").is_some_and(|id| id == LAST_EVENT_ID)
    }

    /// A browser asks before a gRPC-Web call, and the CORS layer that answers may be further in.
    fn is_grpc_web_preflight(&self, request: &Parts) -> bool {
        request.method == Method::OPTIONS
            && request.headers.contains_key(header::ACCESS_CONTROL_REQUEST_METHOD)
            && self.api.schema().method_at(request.uri.path()).is_some()
    }
}
