//! Makes the status, within the budget for trailers. What that sheds goes from the envelope too.

use tonic::Status;

use crate::{
    call::context::Call,
    model::Origin,
    status::{EnvelopeIn, Failure, copies::Copies, field_path},
};

pub(super) fn fit(call: &Call, failure: &mut Failure) -> Status {
    let (api, settings) = (call.api(), call.settings());
    failure.envelope.set_origin(Origin::of_method(call.name()));
    failure.envelope_in = settings.envelope_in;
    failure.is_for_the_wire = true;

    // A proxy in front prints only the types of detail that it has been given. It could print a
    // status that came with no envelope, so that one gets no copies unless they were asked for.
    if settings.envelope_in == EnvelopeIn::Trailer
        && failure.foreign.is_some()
        && settings.error_domain.is_none()
    {
        return failure.pack(settings.trailer_budget, None);
    }
    let field_name = |path: &_| match call.input() {
        Some(input) => api.schema().field_path(input, path),
        None => field_path::print(path),
    };
    let copies = Copies {
        field_name: &field_name,
        domain: settings.error_domain.as_deref(),
        link: &|layer, code| api.link_to(layer, code),
    };
    failure.pack(settings.trailer_budget, Some(&copies))
}
