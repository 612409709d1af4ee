//! Makes the status, within the budget for trailers. What that sheds goes from the envelope too.

use tonic::Status;

use crate::{
    call::context::Call,
    status::{Failure, field_path},
};

pub(super) fn fit(call: &Call, failure: &mut Failure) -> Status {
    let field_name = |path: &_| match call.input() {
        Some(input) => call.api().schema().field_path(input, path),
        None => field_path::print(path),
    };
    failure.pack(call.api().settings().trailer_budget, Some(&field_name))
}
