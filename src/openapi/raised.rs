//! The codes that a route can answer with: the gateway's, its rules' and those its method declares.

use std::collections::{BTreeSet, HashSet};

use crate::{
    Api, GatewayLayer, Layer,
    gateway::Gateway,
    registry::{Entry, declared},
    routes::{BodyRule, Route},
    rules::Engine,
    schema::{Kind, Known, Message, Method, Schema, Shape},
};

const ALWAYS: [&str; 4] =
    ["bad_request", "internal_server_error", "service_unavailable", "gateway_timeout"];

/// What reading any request as JSON, or a proxy on the way, or the caller's own client can add.
const ON_THE_WAY: [(Layer, &str); 7] = [
    (Layer::Http, "bad_gateway"),
    (Layer::Http, "client_closed_request"),
    (Layer::Http, "content_too_large"),
    (Layer::Http, "request_header_fields_too_large"),
    (Layer::Contract, "depth_exceeded"),
    (Layer::Contract, "field_unknown"),
    (Layer::Contract, "value_null"),
];

impl<'a> crate::Method<'a> {
    /// The codes that it can fail with on any protocol, by layer and name: the layers' own, its
    /// rules', and those that it declares with `(tonic_issues.v1.raises)`.
    pub fn codes(&self) -> impl Iterator<Item = (Layer, &'a str)> + use<'a> {
        let (api, gateway) = (self.api, GatewayLayer::new(self.api).0);
        let by_route =
            api.routes().of(self.inner).iter().flat_map(|route| of_route(&gateway, route));
        sorted(api, self.inner, by_route.chain(ON_THE_WAY))
            .into_iter()
            .map(|it| (it.layer, &*it.name))
    }
}

pub(super) fn codes<'a>(gateway: &'a Gateway, route: &Route) -> Vec<&'a Entry> {
    sorted(&gateway.api, &gateway.api.schema().methods[route.method], of_route(gateway, route))
}

/// What the gateway itself can answer on a route.
fn of_route(
    gateway: &Gateway,
    route: &Route,
) -> impl Iterator<Item = (Layer, &'static str)> + use<> {
    let (schema, has_body) = (gateway.api.schema(), route.body != BodyRule::None);
    let is_unbounded = schema.message(schema.methods[route.method].input).is_unbounded;
    let fills_mask =
        route.http_method == Some(http::Method::PATCH) && route.mask_field(schema).is_some();
    let is_guarded = (gateway.forms || !gateway.origins.is_empty())
        && route.http_method.as_ref().is_none_or(|it| !it.is_safe());
    let codes = [
        (!gateway.ignore_unknown_fields, Layer::Contract, "field_unknown"),
        (has_body, Layer::Contract, "value_null"),
        (has_body || is_unbounded, Layer::Contract, "depth_exceeded"),
        (has_body, Layer::Http, "request_timeout"),
        (has_body, Layer::Http, "content_too_large"),
        (has_body, Layer::Http, "unsupported_media_type"),
        (fills_mask, Layer::Http, "unprocessable_entity"),
        (is_guarded, Layer::Http, "forbidden"),
    ];
    codes.into_iter().filter_map(|(is_possible, layer, name)| is_possible.then_some((layer, name)))
}

/// A method's own codes, with these others.
fn sorted<'a>(
    api: &'a Api,
    method: &Method,
    others: impl Iterator<Item = (Layer, &'static str)>,
) -> Vec<&'a Entry> {
    let contract = contract_codes(api.schema(), api.rules(), api.schema().message(method.input));
    let named = contract.into_iter().map(|name| (Layer::Contract, name));
    let named = named.chain(ALWAYS.map(|name| (Layer::Http, name))).chain(others);
    let mut entries: Vec<_> =
        named.filter_map(|(layer, name)| api.codes().get(layer, name)).collect();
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
            // A query or a form can leave a gap in a list.
            codes.extend((field.shape == Shape::List).then_some("field_missing"));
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
