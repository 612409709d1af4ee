//! Which requests reach an upstream. None may find a method there whose rules were not applied.

use std::time::Duration;

use foldhash::HashSet;
use http::{HeaderMap, Method, header, request::Parts};
use percent_encoding::percent_decode_str;
use tonic_issues::{Api, Envelope, http as codes};

use crate::upstream::Kind;

/// A request extension: the name and the value of the limit that leaves no room for it.
#[derive(Clone, Copy)]
pub(super) struct OverCapacity(pub &'static str, pub usize);

#[derive(clap::Args, Clone, Copy)]
#[group(skip)]
pub(super) struct Flags {
    /// The most that a request's headers may take, as HTTP/2 counts
    #[arg(long, value_name = "BYTES", default_value = "64KiB", value_parser = crate::size)]
    pub max_header_size: usize,
    /// What to do with a gRPC call to a method that the schema lacks, and so has no rules for
    #[arg(long, value_name = "WHAT", value_enum, default_value_t = UnknownMethods::Pass)]
    unknown_methods: UnknownMethods,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum UnknownMethods {
    Pass,
    Refuse,
}

pub(super) struct Admission {
    api: Api,
    /// The methods' paths in lower case, since some servers route without regard to it.
    folded: HashSet<String>,
    max_header_size: usize,
    unknown_methods: UnknownMethods,
}

impl Admission {
    pub fn new(api: &Api, flags: &Flags) -> Self {
        let folded = api.methods().map(|method| method.path().to_ascii_lowercase()).collect();
        let Flags { max_header_size, unknown_methods } = *flags;
        Self { api: api.clone(), folded, max_header_size, unknown_methods }
    }

    /// `size` is that of its headers.
    pub fn admit(&self, request: &Parts, size: usize) -> Result<Kind, Envelope> {
        if let Some(OverCapacity(limit, max)) = request.extensions.get() {
            let what = if *limit == "max_connections" { "connections" } else { "calls" };
            let issue =
                codes::SERVICE_UNAVAILABLE.detail(format!("The gateway has too many {what}"));
            Err(issue.meta("limit", *limit).meta("max", max).retry_after(Duration::from_secs(1)))?;
        }
        let target = request.uri.path_and_query().map_or("", |it| it.as_str());
        if size > self.max_header_size {
            let issue = codes::REQUEST_HEADER_FIELDS_TOO_LARGE.meta("limit", "max_header_size");
            Err(issue.meta("max", self.max_header_size).meta("actual", size))?;
        }

        let method = self.api.method(request.uri.path());
        let Some(codec) = codec(&request.headers).or(method.map(|_| &b"none"[..])) else {
            return if self.resembles_a_method(request.uri.path()) {
                Err(codes::NOT_FOUND.into())
            } else {
                Ok(Kind::Http)
            };
        };
        if request.method != Method::POST {
            Err(codes::METHOD_NOT_ALLOWED.detail("A gRPC call is a POST"))?;
        }
        if !codec.is_empty() && !codec.eq_ignore_ascii_case(b"+proto") {
            Err(codes::UNSUPPORTED_MEDIA_TYPE
                .detail("A gRPC call has to be application/grpc or application/grpc+proto"))?;
        }
        match method.filter(|method| method.path() == target) {
            Some(method) => {
                Ok(match (method.is_client_streaming(), method.is_server_streaming()) {
                    (false, false) => Kind::Unary,
                    (false, true) => Kind::ServerStream,
                    (true, false) => Kind::ClientStream,
                    (true, true) => Kind::TwoWay,
                })
            }
            None if self.unknown_methods == UnknownMethods::Pass
                && is_strict(target)
                && !self.resembles_a_method(target) =>
            {
                Ok(Kind::ClientStream)
            }
            None => Err(codes::NOT_IMPLEMENTED.into()),
        }
    }

    /// Whether a server or a proxy that tidies paths could make one of the schema's methods of it.
    fn resembles_a_method(&self, path: &str) -> bool {
        let path = percent_decode_str(path).decode_utf8_lossy().to_ascii_lowercase();
        let mut segments = Vec::new();
        for segment in
            path.split(['/', '\\']).filter_map(|it| it.split([';', '?', '#', '\0']).next())
        {
            match segment.trim() {
                "" | "." => {}
                ".." => drop(segments.pop()),
                name => segments.push(name),
            }
        }
        segments.windows(2).any(|pair| self.folded.contains(&format!("/{}/{}", pair[0], pair[1])))
    }
}

/// What follows `application/grpc` in the content type, without its parameters.
fn codec(headers: &HeaderMap) -> Option<&[u8]> {
    let (start, rest) = headers.get(header::CONTENT_TYPE)?.as_bytes().split_at_checked(16)?;
    rest.split(|byte| *byte == b';')
        .next()
        .map(<[u8]>::trim_ascii)
        .filter(|_| start.eq_ignore_ascii_case(b"application/grpc"))
}

/// `/package.Service/Method`, and nothing else.
fn is_strict(target: &str) -> bool {
    let is_name = |name: &str| {
        !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    let parts = target.strip_prefix('/').and_then(|rest| rest.split_once('/'));
    parts.is_some_and(|(service, method)| service.split('.').all(is_name) && is_name(method))
}
