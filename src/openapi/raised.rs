//! The codes that a route can answer with: the gateway's, its rules' and those its method declares.

use std::collections::{BTreeSet, HashSet};

use crate::{
    Layer,
    gateway::Gateway,
    registry::{Entry, declared},
    routes::{BodyRule, Route},
    rules::Engine,
    schema::{Kind, Known, Message, Schema},
};

const ALWAYS: [&str; 4] =
    ["bad_request", "internal_server_error", "service_unavailable", "gateway_timeout"];
const WITH_A_BODY: [&str; 3] = ["request_timeout", "content_too_large", "unsupported_media_type"];

pub(super) fn codes<'a>(gateway: &'a Gateway, route: &Route) -> Vec<&'a Entry> {
    let api = &gateway.api;
    let method = &api.schema().methods[route.method];
    let (input, has_body) = (api.schema().message(method.input), route.body != BodyRule::None);

    let mut contract = contract_codes(api.schema(), api.rules(), input);
    contract.extend((!gateway.ignore_unknown_fields).then_some("field_unknown"));
    contract.extend(has_body.then_some("value_null"));
    contract.extend((has_body || input.is_unbounded).then_some("depth_exceeded"));
    let http = ALWAYS.into_iter().chain(WITH_A_BODY.into_iter().filter(|_| has_body));
    let fills_mask =
        route.http_method == Some(http::Method::PATCH) && route.mask_field(api.schema()).is_some();
    let is_guarded = (gateway.forms || !gateway.origins.is_empty())
        && route.http_method.as_ref().is_none_or(|it| !it.is_safe());
    let http = http
        .chain(fills_mask.then_some("unprocessable_entity"))
        .chain(is_guarded.then_some("forbidden"));

    let mut entries: Vec<_> = http.filter_map(|name| api.codes().get(Layer::Http, name)).collect();
    entries.extend(contract.into_iter().filter_map(|name| api.codes().get(Layer::Contract, name)));
    entries.extend(
        declared::raised_by(&method.descriptor).iter().filter_map(|name| api.codes().resolve(name)),
    );
    entries.sort_by_key(|entry| (entry.layer, &entry.name));
    entries.dedup();
    entries
}

/// What the types and the rules of all that a request can hold give rise to.
fn contract_codes(schema: &Schema, engine: &Engine, input: &Message) -> BTreeSet<&'static str> {
    const RANGE: [&str; 2] = ["number_too_small", "number_too_large"];
    let mut codes = BTreeSet::from(["type_invalid", "value_invalid"]);
    let (mut pending, mut seen) = (vec![input], HashSet::from([input.id.0]));
    while let Some(message) = pending.pop() {
        if message.known == Known::Any {
            codes.extend(RANGE.into_iter().chain(["field_missing"]));
        }
        let declared = || engine.plans_of(message).map(|plan| &plan.declared);
        if declared().flat_map(|rules| &rules.oneofs).any(|oneof| oneof.required) {
            codes.insert("field_missing");
        }
        for field in &message.fields {
            if matches!(field.kind, Kind::Integer(_) | Kind::Float | Kind::Double | Kind::Enum(_)) {
                codes.extend(RANGE);
            }
            let rules = || declared().map(|rules| &rules.fields[field.index]);
            codes.extend(rules().any(|rules| rules.required).then_some("field_missing"));
            let parts = rules().flat_map(|rules| [rules, rules.items(), rules.keys()]);
            for (rule, _) in parts.flat_map(|rules| &rules.standard) {
                codes.extend(match rule.as_str() {
                    "len" | "len_bytes" => &["string_too_short", "string_too_long"][..],
                    "min_len" | "min_bytes" => &["string_too_short"],
                    "max_len" | "max_bytes" => &["string_too_long"],
                    "min_items" | "min_pairs" => &["array_too_small"],
                    "max_items" | "max_pairs" => &["array_too_large"],
                    _ => &[],
                });
            }
            pending.extend(schema.child(field).filter(|child| seen.insert(child.id.0)));
        }
    }
    codes
}
