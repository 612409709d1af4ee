//! Gives each issue its path: the URL's for `attach_path`, and otherwise in the schema's spelling.

use crate::{
    call::context::Call,
    model::{Issue, Path},
    schema::{Message, Schema},
    status::Failure,
};

pub(super) fn locate(call: &Call, failure: &mut Failure) {
    for issue in failure.envelope.issues_mut() {
        match call.input() {
            _ if issue.url_path && issue.path.is_empty() => issue.path = url_path(call),
            Some(input) if !issue.url_path => respell(call.api().schema(), input, issue),
            _ => {}
        }
    }
}

fn url_path(call: &Call) -> Path {
    let api = call.api();
    match (call.rest_url(), call.method()) {
        (Some((path, _)), _) => api.routes().path_of_url(path),
        (None, Some(method)) => {
            api.routes().path_of_request(api.schema(), method, call.message().as_deref())
        }
        (None, None) => Path::default(),
    }
}

/// Respells the path, and `meta.field` where that repeats its last key.
fn respell(schema: &Schema, input: &Message, issue: &mut Issue) {
    let field = issue.meta.get_mut("field").filter(|field| field.as_str() == issue.path.last_key());
    if schema.respell(input, &mut issue.path)
        && let (Some(field), Some(key)) = (field, issue.path.last_key())
    {
        *field = key.into();
    }
}
