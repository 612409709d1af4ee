//! Makes the status, within the budget for trailers. What that sheds goes from the envelope too.

use bytes::Bytes;
use tonic::{Status, metadata::MetadataMap};

use crate::{
    call::context::Call,
    model::Origin,
    status::{Failure, StatusExt, copies::Copies, field_path},
};

pub(super) fn fit(call: &Call, failure: &mut Failure) -> Status {
    if let Some(bytes) = failure.own_bytes.take() {
        return with_own_bytes(failure, bytes);
    }
    failure.envelope.set_origin(Origin::of_method(call.name()));
    let field_name = |path: &_| match call.input() {
        Some(input) => call.api().schema().field_path(input, path),
        None => field_path::print(path),
    };
    let (api, settings) = (call.api(), call.api().settings());
    let copies = Copies {
        field_name: &field_name,
        domain: settings.error_domain.as_deref(),
        link: &|layer, code| api.link_to(layer, code),
    };
    failure.is_for_the_wire = true;
    failure.pack(settings.trailer_budget, Some(&copies))
}

/// The application's own details leave no room for an envelope, so REST shows what a gRPC client
/// makes of the status.
fn with_own_bytes(failure: &mut Failure, bytes: Bytes) -> Status {
    let (code, message) =
        (failure.envelope.grpc_code(), failure.message.clone().unwrap_or_default());
    let metadata = MetadataMap::from_headers(failure.metadata.clone());
    let status = Status::with_details_and_metadata(code, message, bytes, metadata);
    failure.envelope = status.issues();
    status
}
