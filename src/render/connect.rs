//! A failure as the Connect protocol has it: the gRPC status, in JSON.

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use http::StatusCode;
use prost::Message;
use prost_types::Any;
use serde::Serialize;
use serde_json::Value;
use tonic::{Code, Status};

use super::rpc::proto_json;
use crate::{
    model::{Envelope, Origin, grpc_name, pb},
    status::{EnvelopeIn, kind, standard_details},
};

#[derive(Serialize)]
pub(crate) struct Error {
    #[serde(skip)]
    grpc_code: Code,
    code: String,
    message: String,
    details: Vec<Detail>,
}

#[derive(Serialize)]
struct Detail {
    r#type: String,
    value: String,
    /// For a person who reads the body.
    #[serde(skip_serializing_if = "Option::is_none")]
    debug: Option<Value>,
}

impl Error {
    pub fn new(envelope: &Envelope, status: &Status, envelope_in: EnvelopeIn) -> Self {
        // Details that are no `google.rpc.Status` have no place here.
        let mut sent = standard_details(status).unwrap_or_default();
        let has_envelope = sent.iter().any(|detail| kind::of(detail) == kind::ENVELOPE);
        if envelope_in == EnvelopeIn::Details && !has_envelope {
            let value = pb::Envelope::from(envelope).encode_to_vec();
            sent.push(Any { type_url: kind::ENVELOPE.into(), value });
        }
        let detail = |any: &Any| Detail {
            r#type: kind::of(any).to_owned(),
            value: STANDARD_NO_PAD.encode(&any.value),
            debug: (kind::of(any) == kind::ENVELOPE).then(|| debug(envelope)),
        };
        let code = code_name(status.code());
        let (message, details) = (status.message().to_owned(), sent.iter().map(detail).collect());
        Self { grpc_code: status.code(), code, message, details }
    }

    /// Of a unary call. It follows the gRPC code alone, so it can differ from the envelope's.
    pub fn http_status(&self) -> StatusCode {
        let status = match self.grpc_code {
            Code::InvalidArgument | Code::FailedPrecondition | Code::OutOfRange => 400,
            Code::Unauthenticated => 401,
            Code::PermissionDenied => 403,
            Code::NotFound => 404,
            Code::AlreadyExists | Code::Aborted => 409,
            Code::ResourceExhausted => 429,
            Code::Cancelled => 499,
            Code::Ok | Code::Unknown | Code::Internal | Code::DataLoss => 500,
            Code::Unimplemented => 501,
            Code::Unavailable => 503,
            Code::DeadlineExceeded => 504,
        };
        StatusCode::from_u16(status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }
}

/// A gRPC code as Connect spells it: `not_found`.
pub(crate) fn code_name(code: Code) -> String {
    match code {
        Code::Cancelled => "canceled".to_owned(),
        code => grpc_name(code).to_ascii_lowercase(),
    }
}

/// The ProtoJSON of the very message that `value` holds.
fn debug(envelope: &Envelope) -> Value {
    let mut json = proto_json(envelope);
    if let Some(status) = envelope.status_number() {
        json["httpStatus"] = status.into();
    }
    if envelope.origin() != Origin::HERE {
        json["origin"] = envelope.origin().0.into();
    }
    let all = json["issues"].as_array_mut().into_iter().flatten().filter_map(Value::as_object_mut);
    for (fields, issue) in all.zip(envelope) {
        fields.retain(|key, _| key != "meta" || !issue.meta().is_empty());
        let flags = [("defaultDetail", issue.default_detail), ("urlPath", issue.url_path)];
        fields.extend(
            flags.into_iter().filter(|(_, is)| *is).map(|(key, is)| (key.into(), is.into())),
        );
    }
    json
}
