//! How a request came, and all that follows from that. It is decided once, where the request is sorted.
//!
//! The rest of the core reads these fields, and never asks which protocol a call has. So a new
//! protocol is a new constant here, with a decoder and a response of its own in `gateway/`.

pub(crate) struct Protocol {
    /// What hooks are told.
    pub name: &'static str,
    /// The conventions that the call's span follows. With none it has no span.
    pub rpc_system: Option<RpcSystem>,
    pub inner_answer: InnerAnswer,
    /// The gateway has made a gRPC call of the request. Its body has then kept the time and counted
    /// the memory, and its callers are new, so that `passive` has nothing to keep for them.
    pub is_transcoded: bool,
    /// The URL names what the call is about, and so is the path of a `not_found`.
    pub url_names_the_resource: bool,
    /// The call is to end after the rules.
    pub is_validate_only: bool,
    /// Callers use gRPC libraries, which look for certain words in a status.
    pub has_grpc_clients: bool,
    /// How many times its own size a response message counts in the budget for memory. What the
    /// gateway makes of it needs room too.
    pub response_factor: usize,
}

/// A value of OpenTelemetry's `rpc.system.name`.
#[derive(Clone, Copy)]
pub(crate) enum RpcSystem {
    Grpc,
    Connect,
}

/// What the inner service answers with, and so how the layer answers a failure.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum InnerAnswer {
    /// Messages and a status. The request has messages too, which the layer checks.
    Grpc,
    /// Any HTTP response. The layer makes JSON of its failures.
    Http,
    /// Any HTTP response. The gateway makes JSON of its failures, in the format that was asked for.
    HttpForTheGateway,
}

impl Protocol {
    /// gRPC-Web too, which tonic-web has made gRPC of further out.
    pub const GRPC: Self = Self {
        name: "grpc",
        rpc_system: Some(RpcSystem::Grpc),
        inner_answer: InnerAnswer::Grpc,
        is_transcoded: false,
        url_names_the_resource: false,
        is_validate_only: false,
        has_grpc_clients: true,
        response_factor: 1,
    };

    pub const CONNECT: Self = Self {
        name: "connect",
        rpc_system: Some(RpcSystem::Connect),
        is_transcoded: true,
        has_grpc_clients: false,
        response_factor: 3,
        ..Self::GRPC
    };

    pub const REST: Self = Self {
        name: "rest",
        rpc_system: Some(RpcSystem::Grpc),
        url_names_the_resource: true,
        ..Self::CONNECT
    };

    /// REST below the gateway's `validate_prefix`.
    pub const REST_VALIDATION: Self = Self { is_validate_only: true, ..Self::REST };

    /// An ordinary HTTP route, with no gateway before it.
    pub const ROUTE: Self = Self {
        name: "http",
        inner_answer: InnerAnswer::Http,
        has_grpc_clients: false,
        ..Self::GRPC
    };

    /// A request that the gateway has no route for. It answers, or passes on an ordinary route's answer.
    pub const UNMATCHED: Self = Self {
        rpc_system: None,
        inner_answer: InnerAnswer::HttpForTheGateway,
        url_names_the_resource: true,
        ..Self::ROUTE
    };
}
