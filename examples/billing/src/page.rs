//! Serves the invoice form and the client package that it uses. Both are in the binary.

use std::{
    future::{Ready, ready},
    task::{Context, Poll},
};

use futures_util::future::Either;
use http::{HeaderValue, Method, Request, Response, header};
use tonic::body::Body;
use tower::Service;

const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! files {
    ($($module:literal),*) => {&[
        ("/", "text/html; charset=utf-8", include_str!("../page/index.html")),
        ("/style.css", "text/css; charset=utf-8", include_str!("../page/style.css")),
        ("/form.js", SCRIPT, include_str!("../page/form.js")),
        ("/marks.js", SCRIPT, include_str!("../page/marks.js")),
        ("/answer.js", SCRIPT, include_str!("../page/answer.js")),
        $((
            concat!("/tonic-issues/", $module, ".js"),
            SCRIPT,
            include_str!(concat!("../../../clients/typescript/src/", $module, ".js")),
        )),*
    ]};
}

/// Each one's path, content type and text.
const FILES: &[(&str, &str, &str)] = files![
    "codes",
    "details",
    "document",
    "embedded",
    "envelope",
    "envelope-error",
    "errors",
    "field-path",
    "flat",
    "foreign",
    "form",
    "framing",
    "grpc-error",
    "index",
    "json",
    "protobuf",
    "protojson",
    "schema",
    "status",
    "stream",
    "unanswered"
];

#[derive(Clone)]
pub struct Page<S>(pub S);

impl<S: Service<Request<Body>, Response = Response<Body>>> Service<Request<Body>> for Page<S> {
    type Response = Response<Body>;
    type Error = S::Error;
    type Future = Either<Ready<Result<Response<Body>, S::Error>>, S::Future>;

    fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.0.poll_ready(cx)
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        let file = || FILES.iter().find(|(path, ..)| *path == request.uri().path());
        let Some((_, media, text)) = (request.method() == Method::GET).then(file).flatten() else {
            return Either::Right(self.0.call(request));
        };
        let mut response = Response::new(Body::new(text.to_string()));
        response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(media));
        Either::Left(ready(Ok(response)))
    }
}
