//! Codes of the `http` layer: transport, auth, routing, or a handler that answers by status.

use tonic::Code as Grpc;

use super::{Code, Http, Spec};

super::built_in! { Http;
    BAD_REQUEST = Code::http("bad_request", 400), "Bad Request",
        "The request cannot be understood.",
        "For a fault in the request as a whole. A fault in one field is a contract or domain issue.";
    UNAUTHORIZED = Code::http("unauthorized", 401), "Unauthorized",
        "The caller is not identified.",
        "When credentials are missing or not accepted.";
    PAYMENT_REQUIRED = Code::http("payment_required", 402), "Payment Required",
        "The call needs a payment first.",
        "When a plan or a balance does not cover the call.";
    FORBIDDEN = Code::http("forbidden", 403), "Forbidden",
        "The caller may not do this.",
        "When the caller is known and lacks the permission.";
    NOT_FOUND = Code::http("not_found", 404).attach_path(), "Not Found",
        "The resource or route does not exist.",
        "For any missing resource. The path says which one, so it needs no code of its own.";
    METHOD_NOT_ALLOWED = Code::http("method_not_allowed", 405), "Method Not Allowed",
        "The route does not take this HTTP method.",
        "The gateway raises it, with an Allow header.";
    NOT_ACCEPTABLE = Code::http("not_acceptable", 406), "Not Acceptable",
        "No form of the answer suits the caller.",
        "When a handler cannot produce any type that the caller accepts.";
    REQUEST_TIMEOUT = Code::http("request_timeout", 408), "Request Timeout",
        "The request took too long to arrive.",
        "When the caller is slow. A slow server is gateway_timeout.";
    CONFLICT = Code::http("conflict", 409), "Conflict",
        "The call conflicts with the resource's current state.",
        "When the same call could succeed in another state.";
    GONE = Code::http("gone", 410), "Gone",
        "The resource was removed for good.",
        "When callers should drop their references to it.";
    PRECONDITION_FAILED = Code::http("precondition_failed", 412), "Precondition Failed",
        "A condition that the caller set does not hold.",
        "When an entity tag or a version does not match.";
    UNSUPPORTED_MEDIA_TYPE = Code::http("unsupported_media_type", 415), "Unsupported Media Type",
        "The body's type or encoding is not supported.",
        "When the body cannot be read at all. Say in the detail what to send.";
    UNPROCESSABLE_ENTITY = Code::http("unprocessable_entity", 422), "Unprocessable Entity",
        "The request is well formed and cannot be carried out.",
        "When no domain code says more.";
    LOCKED = Code::http("locked", 423), "Locked",
        "The resource is locked.",
        "When someone else holds it for now.";
    TOO_MANY_REQUESTS = Code::http("too_many_requests", 429), "Too Many Requests",
        "The caller is over a rate limit or a quota.",
        "With a retry delay, where one is known.";
    INTERNAL_SERVER_ERROR = Code::http("internal_server_error", 500), "Internal Server Error",
        "The server failed.",
        "For any fault that the caller cannot mend. The log holds the cause under meta.error_id.";
    NOT_IMPLEMENTED = Code::http("not_implemented", 501), "Not Implemented",
        "The server does not offer this call.",
        "For an unknown method, or a feature that is not there.";
    BAD_GATEWAY = Code::http("bad_gateway", 502), "Bad Gateway",
        "A server behind this one gave a broken answer.",
        "When an upstream answers, and the answer cannot be used.";
    SERVICE_UNAVAILABLE = Code::http("service_unavailable", 503), "Service Unavailable",
        "The service cannot take the call now.",
        "For overload, maintenance or an upstream that is down. A retry may succeed.";
    GATEWAY_TIMEOUT = Code::http("gateway_timeout", 504), "Gateway Timeout",
        "The deadline passed before the call finished.",
        "When time runs out on the server's side. The call may still have taken effect.";
    CONTENT_TOO_LARGE = Code::http("content_too_large", 413), "Content Too Large",
        "The request is over a size limit.",
        "With the limit in meta.max.";
    REQUEST_HEADER_FIELDS_TOO_LARGE = Code::http("request_header_fields_too_large", 431).grpc(Grpc::ResourceExhausted), "Request Header Fields Too Large",
        "The request's headers are over a size limit.",
        "With the limit in meta.max.";
    CLIENT_CLOSED_REQUEST = Code::http("client_closed_request", 499), "Client Closed Request",
        "The call was cancelled.",
        "When the caller gave up. It shows mostly in logs.";
    DATABASE_ERROR = Code::http("database_error", 400).grpc(Grpc::FailedPrecondition), "Database Error",
        "The data breaks a constraint of the store.",
        "When no field can be named. Otherwise raise unique, associated or invalid at the field.";
    TOKEN_ERROR = Code::http("token_error", 401), "Token Error",
        "The token is malformed, forged or expired.",
        "When the caller should get a new token.";
}

/// The usual gRPC code for an HTTP status.
pub(crate) const fn grpc_for(status: u16) -> Grpc {
    match status {
        400 | 406 | 415 => Grpc::InvalidArgument,
        401 => Grpc::Unauthenticated,
        403 => Grpc::PermissionDenied,
        404 | 410 => Grpc::NotFound,
        405 | 501 => Grpc::Unimplemented,
        408 | 504 => Grpc::DeadlineExceeded,
        409 => Grpc::Aborted,
        413 | 429 => Grpc::ResourceExhausted,
        499 => Grpc::Cancelled,
        502 | 503 => Grpc::Unavailable,
        ..=498 => Grpc::FailedPrecondition,
        _ => Grpc::Internal,
    }
}

/// The code for a bare gRPC status, as `google.rpc.Code` maps it.
pub(crate) fn for_grpc(code: Grpc) -> Code<Http> {
    match code {
        Grpc::Cancelled => CLIENT_CLOSED_REQUEST,
        Grpc::InvalidArgument | Grpc::FailedPrecondition | Grpc::OutOfRange => BAD_REQUEST,
        Grpc::DeadlineExceeded => GATEWAY_TIMEOUT,
        Grpc::NotFound => NOT_FOUND,
        Grpc::AlreadyExists | Grpc::Aborted => CONFLICT,
        Grpc::PermissionDenied => FORBIDDEN,
        Grpc::ResourceExhausted => TOO_MANY_REQUESTS,
        Grpc::Unimplemented => NOT_IMPLEMENTED,
        Grpc::Unavailable => SERVICE_UNAVAILABLE,
        Grpc::Unauthenticated => UNAUTHORIZED,
        Grpc::Ok | Grpc::Unknown | Grpc::Internal | Grpc::DataLoss => INTERNAL_SERVER_ERROR,
    }
}

/// The code for a plain HTTP answer where a gRPC one was due.
pub(crate) fn for_status(status: u16) -> &'static Spec {
    let listed = ALL.iter().find(|spec| spec.status == status);
    listed.unwrap_or(match status {
        400..500 => &BAD_REQUEST.spec,
        500..600 => &INTERNAL_SERVER_ERROR.spec,
        _ => &BAD_GATEWAY.spec,
    })
}
