use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use bytes::Bytes;

use super::GatewayService;
use crate::{Api, Envelope, Format, call::panics, protojson::Style};

/// Serves the `google.api.http` routes of an [`Api`] as REST, on the gRPC port.
///
/// Add it before the layers that should see REST calls as gRPC calls, such as auth and
/// [`IssuesLayer`](crate::IssuesLayer), and after those that work on HTTP itself, such as CORS and
/// compression. gRPC and gRPC-Web pass through untouched.
///
/// ```
/// use tonic::transport::Server;
/// use tonic_issues::{Api, GatewayLayer, IssuesLayer};
///
/// # let api = Api::default();
/// let server = Server::builder()
///     .accept_http1(true)
///     .layer(GatewayLayer::new(&api).print_defaults(true))
///     .layer(IssuesLayer::new(&api));
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct GatewayLayer(pub(crate) Gateway);

#[derive(Debug, Clone)]
pub(crate) struct Gateway {
    pub api: Api,
    pub connect: bool,
    pub ignore_unknown_fields: bool,
    pub style: Style,
    pub body_relative_paths: bool,
    pub pass_unmatched: bool,
    pub error_format: Format,
    pub error_body: Option<ErrorBody>,
    pub document: Option<Document>,
    pub openapi_base: serde_json::Value,
    pub streams: Streams,
    pub ignored_parameters: Vec<String>,
    pub metadata_prefix: bool,
    pub forms: bool,
    pub origins: Vec<String>,
    pub validate_prefix: Option<String>,
}

/// How a stream of messages is written in JSON. A caller can still ask for events by `Accept`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Streams {
    /// A line `{"result":…}` for each message, and `{"error":…}` for a failure.
    #[default]
    Lines,
    /// One array. A failure is a last item `{"error":…}`, and the array is left open.
    Array,
    /// Each message on a line. After the line `{"error":…}` the transfer is aborted.
    Bare,
}

type WriteBody = dyn Fn(&Envelope) -> serde_json::Result<String> + Send + Sync;

/// The user's own JSON for an error.
#[derive(Clone)]
pub(crate) struct ErrorBody(Arc<WriteBody>);

impl ErrorBody {
    /// `None` if the closure has failed, so that the caller gets the envelope.
    pub fn write(&self, envelope: &Envelope) -> Option<String> {
        let log = |error| tracing::error!(target: "tonic_issues", %error, "the error body cannot be written");
        panics::in_hook(|| (self.0)(envelope))?.map_err(log).ok()
    }
}

impl fmt::Debug for ErrorBody {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ErrorBody")
    }
}

/// A JSON document about the gateway, which it serves.
#[derive(Debug, Clone)]
pub(crate) struct Document {
    pub path: String,
    /// Called at the first request for it, by when every setting is known.
    pub write: fn(&Gateway) -> String,
    pub written: OnceLock<Bytes>,
}

impl GatewayLayer {
    /// A gateway for the routes of `api`. Every setting starts off.
    pub fn new(api: &Api) -> Self {
        Self(Gateway {
            api: api.clone(),
            connect: false,
            ignore_unknown_fields: false,
            style: Style::default(),
            body_relative_paths: false,
            pass_unmatched: false,
            error_format: Format::Envelope,
            error_body: None,
            document: None,
            openapi_base: serde_json::Value::Null,
            streams: Streams::Lines,
            ignored_parameters: Vec::new(),
            metadata_prefix: false,
            forms: false,
            origins: Vec::new(),
            validate_prefix: None,
        })
    }

    /// Serves every method over [Connect](https://connectrpc.com/docs/protocol) too, at its own path,
    /// whether it has an HTTP rule or not.
    pub fn connect(mut self, on: bool) -> Self {
        self.0.connect = on;
        self
    }

    /// Passes over unknown JSON keys and query parameters, unknown enum names in a body, and the body
    /// of a route that takes none.
    pub fn ignore_unknown_fields(mut self, on: bool) -> Self {
        self.0.ignore_unknown_fields = on;
        self
    }

    /// Passes over the query parameter of this name, such as `api_key`.
    pub fn ignore_parameter(mut self, name: impl Into<String>) -> Self {
        self.0.ignored_parameters.push(name.into());
        self
    }

    /// How server streams are written. With any but the default, a client stream may be one array.
    pub fn streams(mut self, form: Streams) -> Self {
        self.0.streams = form;
        self
    }

    /// Spells metadata in headers as grpc-gateway does: `Grpc-Metadata-X` both ways.
    pub fn metadata_prefix(mut self, on: bool) -> Self {
        self.0.metadata_prefix = on;
        self
    }

    /// Takes urlencoded and multipart forms as request bodies. Any site's page can post a form, so
    /// this also refuses unsafe requests from sites that are not [allowed](Self::allow_origin).
    pub fn forms(mut self, on: bool) -> Self {
        self.0.forms = on;
        self
    }

    /// Names a site whose pages may make unsafe requests, as `https://app.example.com` or `*`. Those
    /// from other sites then get 403. To let the page read the answer, add a CORS layer too.
    pub fn allow_origin(mut self, origin: impl Into<String>) -> Self {
        self.0.origins.push(origin.into().trim_end_matches('/').to_owned());
        self
    }

    /// Checks a request without making the call. With `/validate`, `POST /validate/v1/orders` goes
    /// through your layers, auth and the rules as `POST /v1/orders` would, and never reaches the
    /// handler. The answer is 204, or the same error. It is for methods that take one message.
    ///
    /// Every path below the prefix is such a check. An empty prefix turns it off.
    pub fn validate_prefix(mut self, prefix: impl Into<String>) -> Self {
        let prefix = format!("/{}", prefix.into().trim_matches('/'));
        self.0.validate_prefix = (prefix != "/").then_some(prefix);
        for route in self.0.api.routes().all() {
            if self.0.below_validate_prefix(&route.template.text).is_some() {
                tracing::warn!(target: "tonic_issues", %route, "a route is below the validate prefix, so it cannot be called");
            }
        }
        self
    }

    /// Prints zeros, empty strings, empty lists and empty maps in responses.
    pub fn print_defaults(mut self, on: bool) -> Self {
        self.0.style.print_defaults = on;
        self
    }

    /// Prints an enum's number in responses, and not its name.
    pub fn enums_as_numbers(mut self, on: bool) -> Self {
        self.0.style.enums_as_numbers = on;
        self
    }

    /// On a route whose body is one field, starts the paths within it at the body. They then differ
    /// from those that a gRPC client gets.
    pub fn body_relative_paths(mut self, on: bool) -> Self {
        self.0.body_relative_paths = on;
        self
    }

    /// Hands requests that match no route to the inner service, such as an axum router, and does
    /// not answer 404 or 405 itself. A failure there becomes an envelope too, unless it is a page or
    /// a JSON document of the route's own.
    pub fn pass_unmatched(mut self, on: bool) -> Self {
        self.0.pass_unmatched = on;
        self
    }

    /// How errors are shown. A caller can still ask for [`Format::Problem`] by `Accept`.
    pub fn error_format(mut self, format: Format) -> Self {
        self.0.error_format = format;
        self
    }

    /// Gives errors a JSON body of your own, in place of the [format's](Self::error_format). The
    /// status and the headers stay the envelope's. A stream ends with `{"error":BODY}`.
    ///
    /// ```
    /// # let api = tonic_issues::Api::default();
    /// let gateway = tonic_issues::GatewayLayer::new(&api).error_body(|envelope| {
    ///     serde_json::json!({"error": envelope.first().code(), "text": envelope.first().detail()})
    /// });
    /// ```
    pub fn error_body<T: serde::Serialize>(
        mut self,
        body: impl Fn(&Envelope) -> T + Send + Sync + 'static,
    ) -> Self {
        self.0.error_body =
            Some(ErrorBody(Arc::new(move |envelope| serde_json::to_string(&body(envelope)))));
        self
    }
}

impl<S> tower::Layer<S> for GatewayLayer {
    type Service = GatewayService<S>;

    fn layer(&self, inner: S) -> GatewayService<S> {
        GatewayService::new(inner, Arc::new(self.0.clone()))
    }
}
