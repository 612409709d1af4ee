//! The standard rules that are implemented.

use crate::rules::standard::formats;

/// Whether `standard`, or the pass over a list or a map, implements a rule.
pub(super) fn is_known(type_name: &str, name: &str) -> bool {
    const BOUNDS: [&str; 4] = ["lt", "lte", "gt", "gte"];
    const AFFIXES: [&str; 7] =
        ["len", "min_len", "max_len", "pattern", "prefix", "suffix", "contains"];
    let is = |names: &[&str]| names.contains(&name);
    match type_name {
        "repeated" => is(&["min_items", "max_items", "unique"]),
        "map" => is(&["min_pairs", "max_pairs"]),
        _ if is(&["const", "in", "not_in"]) => true,
        "any" | "bool" | "field_mask" => false,
        "enum" => is(&["defined_only"]),
        "bytes" => is(&AFFIXES) || is(&["ip", "ipv4", "ipv6", "uuid"]),
        "string" => {
            is(&AFFIXES)
                || is(&["len_bytes", "min_bytes", "max_bytes", "not_contains"])
                || is(&["well_known_regex", "strict"])
                || formats::named(name).is_some()
        }
        "float" | "double" => is(&BOUNDS) || is(&["finite"]),
        "timestamp" => is(&BOUNDS) || is(&["lt_now", "gt_now", "within"]),
        _ => is(&BOUNDS),
    }
}
