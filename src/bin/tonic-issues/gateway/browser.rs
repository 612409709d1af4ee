//! CORS and response compression.

use std::{convert::Infallible, time::Duration};

use http::{HeaderValue, Method, Request, Response, Uri, header};
use tonic::body::Body;
use tonic_issues::GatewayLayer;
use tower::{Layer, ServiceExt, util::BoxCloneSyncService};
use tower_http::{
    compression::{CompressionLayer, DefaultPredicate, Predicate, predicate::NotForContentType},
    cors::{AllowHeaders, AllowMethods, AllowOrigin, CorsLayer, ExposeHeaders},
};

use crate::Error;

pub(super) type Stack = BoxCloneSyncService<Request<Body>, Response<Body>, Infallible>;

const PREFLIGHT_LIFETIME: Duration = Duration::from_secs(3600);

#[derive(clap::Args, Clone)]
#[group(skip)]
pub(super) struct Flags {
    /// An origin whose pages may call, such as https://app.example.com, or * for any. Unsafe
    /// requests from other sites then get 403
    #[arg(long, value_name = "ORIGIN", value_delimiter = ',', value_parser = origin)]
    cors_origin: Vec<HeaderValue>,
    /// Lets those pages send cookies
    #[arg(long)]
    cors_credentials: bool,
    /// Compresses REST and unary Connect responses with gzip, for callers that accept it
    #[arg(long)]
    pub compress: bool,
}

/// A browser sends an origin in lower case and with no path, and it is compared as text.
fn origin(text: &str) -> Result<HeaderValue, &'static str> {
    let text = text.trim().trim_end_matches('/').to_ascii_lowercase();
    let is_origin = text.parse().is_ok_and(|uri: Uri| {
        uri.scheme().is_some()
            && uri.path_and_query().is_none_or(|path| path == "/")
            && !text.contains('*')
    });
    let value = text.parse().ok().filter(|_| is_origin || text == "*");
    value.ok_or("write it as https://HOST, as https://HOST:PORT or as *")
}

impl Flags {
    pub fn allow_origins(&self, gateway: GatewayLayer) -> GatewayLayer {
        self.cors_origin
            .iter()
            .filter_map(|it| it.to_str().ok())
            .fold(gateway, GatewayLayer::allow_origin)
    }

    pub fn check(&self) -> Result<(), Error> {
        match self.cors_credentials && (self.is_open() || self.cors_origin.is_empty()) {
            true => {
                Err("--cors-credentials needs each origin named by --cors-origin, and no *".into())
            }
            false => Ok(()),
        }
    }

    fn is_open(&self) -> bool {
        self.cors_origin.iter().any(|origin| origin == "*")
    }

    /// For flags that have passed their check.
    pub fn wrap(&self, mut stack: Stack) -> Stack {
        if self.compress {
            // A stream's lines must not wait in an encoder. The default leaves out gRPC and SSE.
            let when = DefaultPredicate::new()
                .and(NotForContentType::const_new("application/x-ndjson"))
                .and(NotForContentType::const_new("application/connect+"));
            let compressing = CompressionLayer::new().compress_when(when).layer(stack);
            let compressing = compressing.map_request(allow_identity);
            stack = Stack::new(
                compressing.map_response(|response: Response<_>| response.map(Body::new)),
            );
        }
        let (origins, exposed) = match self.cors_credentials {
            _ if self.cors_origin.is_empty() => return stack,
            _ if self.is_open() => (AllowOrigin::any(), ExposeHeaders::any()),
            false => (self.cors_origin.clone().into(), ExposeHeaders::any()),
            true => {
                stack = Stack::new(stack.map_response(expose_by_name));
                (self.cors_origin.clone().into(), ExposeHeaders::default())
            }
        };
        let cors = CorsLayer::new()
            .allow_origin(origins)
            .allow_credentials(self.cors_credentials)
            .allow_methods(AllowMethods::mirror_request())
            .allow_headers(AllowHeaders::mirror_request())
            .expose_headers(exposed)
            .max_age(PREFLIGHT_LIFETIME);
        Stack::new(cors.layer(stack.map_request(unmask_options)).map_request(mask_options))
    }
}

/// tower-http would answer 406 after the handler has run. A server may send a body as it is instead
/// (RFC 9110, 12.5.3).
fn allow_identity(mut request: Request<Body>) -> Request<Body> {
    let lines = request.headers().get_all(header::ACCEPT_ENCODING).into_iter();
    let items = lines.filter_map(|line| line.to_str().ok()).flat_map(|line| line.split(','));
    let forbids_identity = |item: &&str| {
        let (name, weight) = item.split_once(';').unwrap_or_default();
        let weight = weight.rsplit('=').next().and_then(|it| it.trim().parse::<f32>().ok());
        (name.trim() == "*" || name.trim().eq_ignore_ascii_case("identity")) && weight == Some(0.0)
    };
    let (dropped, kept): (Vec<_>, Vec<_>) = items.partition(forbids_identity);
    if !dropped.is_empty()
        && let Ok(kept) = kept.join(",").try_into()
    {
        request.headers_mut().insert(header::ACCEPT_ENCODING, kept);
    }
    request
}

/// Marks an OPTIONS that is no preflight. tower-http answers every OPTIONS itself, so this one passes
/// it as a GET.
#[derive(Clone)]
struct Masked;

fn mask_options(mut request: Request<Body>) -> Request<Body> {
    if request.method() == Method::OPTIONS
        && !request.headers().contains_key(header::ACCESS_CONTROL_REQUEST_METHOD)
    {
        *request.method_mut() = Method::GET;
        request.extensions_mut().insert(Masked);
    }
    request
}

fn unmask_options(mut request: Request<Body>) -> Request<Body> {
    if request.extensions_mut().remove::<Masked>().is_some() {
        *request.method_mut() = Method::OPTIONS;
    }
    request
}

/// With credentials, a browser takes `*` for a name, so each header has to be listed.
fn expose_by_name(mut response: Response<Body>) -> Response<Body> {
    let names: Vec<_> = response.headers().keys().map(|name| name.as_str()).collect();
    if let Ok(names) = names.join(",").try_into() {
        response.headers_mut().insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, names);
    }
    response
}
