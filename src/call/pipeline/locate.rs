//! Gives each issue its path: the URL's for `attach_path`, and otherwise in the schema's spelling.

use crate::{
    call::{context::Call, latest_message::Kept},
    model::{Envelope, Issue, Path, contract, text},
    schema::{Message, Schema, near, paths::Step},
    status::Failure,
    wire::frames,
};

pub(super) fn locate(call: &Call, failure: &mut Failure) {
    let mut mistake = None;
    for issue in failure.envelope.issues_mut() {
        match call.input() {
            _ if issue.url_path && issue.path.is_empty() => issue.path = url_path(call),
            // The rules have spelled the path from the request itself.
            _ if issue
                .grounds
                .as_ref()
                .is_some_and(|it| it.rule.is_some() && it.root.is_none()) => {}
            Some(input) if !issue.url_path => {
                settle_guess(call.api().schema(), input, issue);
                mistake = check(call, input, issue).or(mistake);
                respell(call.api().schema(), input, issue);
            }
            _ => {}
        }
    }
    if let Some(why) = mistake.filter(|_| call.api().settings().checks_paths) {
        *failure = Envelope::internal_unmasked(why).into();
    }
}

fn settle_guess(schema: &Schema, input: &Message, issue: &mut Issue) {
    let others = issue.grounds.as_ref().map(|it| &it.other_places).filter(|it| !it.is_empty());
    let Some(others) = others.filter(|_| schema.stray(input, &issue.path).is_some()) else {
        return;
    };
    issue.path.segments_mut().pop();
    let whole =
        |tail: &Path| issue.path.segments().iter().chain(tail.segments()).cloned().collect();
    if let Some(path) = others.iter().map(whole).find(|it| schema.stray(input, it).is_none()) {
        issue.path = path;
    }
}

/// What is wrong with a handler's path that the request cannot have. It is logged once.
fn check(call: &Call, input: &Message, issue: &Issue) -> Option<String> {
    // These are at keys that the caller made up.
    if issue.is(contract::FIELD_UNKNOWN) || issue.is(contract::DEPTH_EXCEEDED) {
        return None;
    }
    let schema = call.api().schema();
    let (at, holder) = schema.stray(input, &issue.path)?;
    let key = issue.path.segments().get(at)?.to_string();
    let key = text::abridge(&key, 64);
    let fields = holder.iter().flat_map(|holder| &holder.fields);
    let hint = match key.contains(['.', '/', '[']) {
        true => ": a string is one key, so give the steps one by one".to_owned(),
        false => near::hint(&key, fields.map(|field| field.proto_name.as_str())),
    };
    let mut place = input.descriptor.full_name().to_owned();
    for step in schema.steps(input, &issue.path).take(at) {
        if let Step::Field(field) = step {
            place.extend([".", &field.proto_name]);
        }
    }
    let why = format!("an issue is at `{key}`, which {place} does not have{hint}");
    if call.api().warnings().paths.is_first(&why) {
        tracing::warn!(target: "tonic_issues", method = call.name(), code = issue.code(), "{}", text::one_line(&why));
    }
    Some(why)
}

fn url_path(call: &Call) -> Path {
    let (routes, schema) = (call.api().routes(), call.api().schema());
    if let Some((path, _)) = call.rest_url() {
        return routes.path_of_url(path);
    }
    let Some(method) = call.method() else {
        return Path::default();
    };
    match call.latest_message().get() {
        Kept::Frames(kept) => {
            routes.path_of_request(schema, method, frames::messages(&kept).last())
        }
        Kept::Large(Some(path)) => *path,
        Kept::Large(None) | Kept::Nothing => routes.path_of_request(schema, method, None),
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
