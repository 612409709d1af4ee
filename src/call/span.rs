//! A call's span, with the attributes of OpenTelemetry's conventions for RPC.

use tonic::Code;
use tracing::{Span, field::Empty};

use super::protocol::RpcSystem;
use crate::{
    model::{Envelope, grpc_name},
    registry::Registry,
    render::connect,
    schema::Method,
};

/// What the conventions call a value that is not known, so that callers cannot make up names.
const OTHER: &str = "_OTHER";

pub(super) fn new(system: RpcSystem, method: Option<&Method>, is_validate_only: bool) -> Span {
    let name = method.map(|method| method.path.as_str().trim_start_matches('/'));
    let system_name = match system {
        RpcSystem::Grpc => "grpc",
        RpcSystem::Connect => "connectrpc",
    };
    tracing::info_span!(
        target: "tonic_issues",
        "rpc",
        otel.name = name.unwrap_or(system_name),
        otel.kind = "server",
        otel.status_code = Empty,
        rpc.system.name = system_name,
        rpc.method = name.unwrap_or(OTHER),
        rpc.response.status_code = Empty,
        error.type = Empty,
        validate_only = is_validate_only.then_some(true),
    )
}

pub(super) fn record_success(span: &Span) {
    span.record("rpc.response.status_code", "OK");
}

pub(super) fn record_failure(
    span: &Span,
    system: RpcSystem,
    envelope: &Envelope,
    codes: &Registry,
) {
    use Code::{DataLoss, DeadlineExceeded, Internal, Unavailable, Unimplemented, Unknown};

    if span.is_disabled() {
        return;
    }
    let code = envelope.first().code();
    let status_code = match system {
        RpcSystem::Grpc => grpc_name(envelope.grpc_code()).to_owned(),
        RpcSystem::Connect => connect::code_name(envelope.grpc_code()),
    };
    span.record("rpc.response.status_code", status_code);
    span.record("error.type", if codes.contains(envelope.layer(), code) { code } else { OTHER });
    // The other codes are the caller's fault, which does not make a server's span an error.
    if let Unknown | DeadlineExceeded | Unimplemented | Internal | Unavailable | DataLoss =
        envelope.grpc_code()
    {
        span.record("otel.status_code", "ERROR");
    }
}
