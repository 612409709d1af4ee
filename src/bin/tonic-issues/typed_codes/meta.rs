//! The meta of the built-in codes.

use tonic_issues::Layer::{self, Contract, Domain, Http};

use self::Type::{Any, Bound, Count, Flag, Text, Texts};

#[derive(Clone, Copy)]
pub(super) enum Type {
    Text,
    Texts,
    Count,
    /// A number, or as text a time, a duration or a number too large to be exact.
    Bound,
    Flag,
    Any,
}

/// A key with its type. One that ends in `?` may be missing.
pub(super) type Key = (&'static str, Type);

const OF_A_RULE: [Key; 5] = [
    ("field?", Text),
    ("rule?", Text),
    ("fault?", Text),
    ("for_key?", Flag),
    ("message_index?", Count),
];

const CODES: [(Layer, &str, &[Key]); 29] = [
    (
        Http,
        "bad_request",
        &[("line?", Count), ("column?", Count), ("header?", Text), ("fault?", Text)],
    ),
    (Http, "client_closed_request", &[("cause?", Text)]),
    (Http, "content_too_large", &[("max?", Count), ("unit?", Text)]),
    (Http, "internal_server_error", &[("error_id?", Text)]),
    (
        Http,
        "request_header_fields_too_large",
        &[("max?", Count), ("actual?", Count), ("limit?", Text)],
    ),
    (Http, "request_timeout", &[("max?", Bound), ("limit?", Text)]),
    (Http, "service_unavailable", &[("max?", Count), ("limit?", Text)]),
    (Contract, "array_too_large", &[("max", Count), ("actual?", Count)]),
    (Contract, "array_too_small", &[("min", Count), ("actual?", Count)]),
    (Contract, "depth_exceeded", &[("max", Count), ("depth?", Count)]),
    (Contract, "field_missing", &[("type?", Text), ("fields?", Texts)]),
    (Contract, "field_unknown", &[("allowed?", Texts), ("suggestion?", Text)]),
    (
        Contract,
        "number_too_large",
        &[("max", Bound), ("min?", Bound), ("actual?", Bound), ("exclusive?", Flag)],
    ),
    (
        Contract,
        "number_too_small",
        &[("min", Bound), ("max?", Bound), ("actual?", Bound), ("exclusive?", Flag)],
    ),
    (
        Contract,
        "string_too_long",
        &[("max", Count), ("min?", Count), ("actual?", Count), ("unit?", Text)],
    ),
    (
        Contract,
        "string_too_short",
        &[("min", Count), ("max?", Count), ("actual?", Count), ("unit?", Text)],
    ),
    (Contract, "type_invalid", &[("expected", Text), ("actual?", Text), ("allowed?", Texts)]),
    (
        Contract,
        "value_invalid",
        &[
            ("expected?", Any),
            ("actual?", Any),
            ("fields?", Texts),
            ("suggestion?", Text),
            ("min?", Bound),
            ("max?", Bound),
            ("not_in?", Any),
            ("within?", Text),
            ("prefix?", Text),
            ("suffix?", Text),
            ("contains?", Text),
            ("not_contains?", Text),
        ],
    ),
    (Contract, "value_null", &[("type?", Text)]),
    (Domain, "eq", &[("eq", Any)]),
    (Domain, "gt", &[("gt", Bound)]),
    (Domain, "gte", &[("gte", Bound)]),
    (
        Domain,
        "in",
        &[("min?", Bound), ("max?", Bound), ("min_exclusive?", Flag), ("max_exclusive?", Flag)],
    ),
    (Domain, "length", &[("exact", Count)]),
    (Domain, "lt", &[("lt", Bound)]),
    (Domain, "lte", &[("lte", Bound)]),
    (Domain, "max", &[("max", Count)]),
    (Domain, "min", &[("min", Count)]),
    (Domain, "ne", &[("ne", Any)]),
];

/// Each code of a layer that has meta, with its keys.
pub(super) fn of(layer: Layer) -> impl Iterator<Item = (&'static str, Vec<Key>)> {
    let shared: &[Key] = if layer == Contract { &OF_A_RULE } else { &[] };
    let own = CODES.into_iter().filter(move |(own, ..)| *own == layer);
    own.map(move |(_, name, keys)| (name, [keys, shared].concat()))
}
