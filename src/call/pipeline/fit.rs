//! Makes the status, within the budget for trailers. What that sheds goes from the envelope too.

use tonic::Status;

use crate::{
    api::Protection,
    call::{advice::Advice, context::Call},
    model::{Layer, Origin},
    status::{EnvelopeIn, Failure, copies::Copies, field_path, fields, trailer},
};

pub(super) fn fit(call: &Call, failure: &mut Failure) -> Status {
    let (api, settings) = (call.api(), call.settings());
    let wants_copies = wants_copies(call, failure);
    failure.envelope.set_origin(Origin::of_method(call.name()));
    failure.envelope_in = settings.envelope_in;
    failure.is_for_the_wire = true;

    if let Some(status) = as_it_came(call, failure) {
        return status;
    }
    if !wants_copies {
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

/// Whether the status gets Google's standard details, which repeat the envelope.
///
/// The trailer is chosen for a proxy in front, which prints only the types of detail that it has been
/// given. What a server with no layer sends bare has to stay printable, so that gets no copies: a plain
/// status, a timeout, a message that is too large. Only an `error_domain` asks for them all the same.
fn wants_copies(call: &Call, failure: &Failure) -> bool {
    let settings = call.settings();
    if settings.envelope_in == EnvelopeIn::Details || settings.error_domain.is_some() {
        return true;
    }
    // A proxy has no handlers, so what was raised here is its own.
    let is_ours =
        failure.is_ours || (!settings.has_handlers && failure.envelope.origin() == Origin::HERE);
    let would_be_bare =
        failure.foreign.is_some() || (is_ours && failure.envelope.layer() == Layer::Http);
    !would_be_bare
}

/// An untouched status, with the envelope's trailer if it has no envelope and there is room for one.
fn as_it_came(call: &Call, failure: &mut Failure) -> Option<Status> {
    let settings = call.settings();
    let status = failure.untouched.clone()?;
    // No setting cuts opaque details, since a part of them would be of no use.
    let can_be_cut = failure.own_bytes.is_none();
    if can_be_cut && fields::block_size(&status) > settings.trailer_budget {
        if settings.limits_trailers == Protection::On {
            failure.untouched = None;
            return None;
        }
        Advice::TRAILERS.give(call, None);
    } else if call.is_passive() && failure.would_cut_message(settings.trailer_budget) {
        Advice::MESSAGE.give(call, None);
    }
    let has_trailer = status.metadata().as_ref().contains_key(trailer::NAME);
    if failure.foreign.is_none() || has_trailer {
        return Some(status);
    }
    Some(failure.put_beside(status, settings.trailer_budget))
}
