//! The rules on strings, bytes and field masks.

use memchr::memmem::Finder;

use super::{Test, formats};
use crate::{
    rules::{
        declared::{Dialect, Rules},
        pattern::Pattern,
        scalar::Scalar,
    },
    schema::Kind,
    wire::{self, Value, WireType},
};

/// `None` if the rule's value is not of the type that it takes.
pub(super) fn test(
    kind: Kind,
    rules: &Rules,
    name: &str,
    dialect: Dialect,
) -> Result<Option<Test>, String> {
    let ("pattern", Some(Scalar::Text(source))) = (name, rules.one(name)) else {
        return Ok(plain(kind, rules, name, dialect));
    };
    let pattern = Pattern::declared(source)?;
    let needs_utf8 = kind == Kind::Bytes && dialect != Dialect::Legacy;
    Ok(Some(Test::Pattern { pattern, needs_utf8 }))
}

fn plain(kind: Kind, rules: &Rules, name: &str, dialect: Dialect) -> Option<Test> {
    let needle = || rules.one(name)?.as_bytes().map(<[u8]>::to_vec);
    if let Some(size) = rules.size(&[name]).filter(|_| name != "well_known_regex") {
        let min = if name.starts_with("max") { 0 } else { size };
        let max = if name.starts_with("min") { u64::MAX } else { size };
        return Some(match kind == Kind::String && !name.ends_with("bytes") {
            true => Test::Chars { min, max },
            false => Test::new(move |v| Some((min..=max).contains(&v.bits))),
        });
    }
    Some(match (name, kind) {
        ("const" | "in" | "not_in", _) => {
            let listed = rules.many(name).iter().map(|value| value.as_bytes().map(<[u8]>::to_vec));
            let mut listed = listed.collect::<Option<Vec<_>>>()?;
            listed.sort();
            let is_wanted = name != "not_in";
            Test::new(move |v| {
                Some(
                    listed.binary_search_by(|item| item.as_slice().cmp(v.bytes)).is_ok()
                        == is_wanted,
                )
            })
        }
        ("prefix", _) => needle().map(|n| Test::new(move |v| Some(v.bytes.starts_with(&n))))?,
        ("suffix", _) => needle().map(|n| Test::new(move |v| Some(v.bytes.ends_with(&n))))?,
        ("contains" | "not_contains", _) => {
            let (finder, is_wanted) = (Finder::new(&needle()?).into_owned(), name == "contains");
            Test::new(move |v| Some(finder.find(v.bytes).is_some() == is_wanted))
        }
        ("ip", Kind::Bytes) => Test::new(|v| Some(v.bits == 4 || v.bits == 16)),
        ("ipv4", Kind::Bytes) => Test::new(|v| Some(v.bits == 4)),
        ("ipv6" | "uuid", Kind::Bytes) => Test::new(|v| Some(v.bits == 16)),
        _ => {
            let format = format(rules, name, dialect)?;
            Test::new(move |v| str::from_utf8(v.bytes).ok().map(format))
        }
    })
}

fn format(rules: &Rules, name: &str, dialect: Dialect) -> Option<formats::Format> {
    let is_strict = rules.one("strict") != Some(&Scalar::Bool(false));
    Some(match (name, rules.one(name)?, dialect) {
        ("well_known_regex", Scalar::Integer(1), _) if is_strict => formats::is_header_name,
        ("well_known_regex", Scalar::Integer(2), _) if is_strict => formats::is_header_value,
        ("well_known_regex", Scalar::Integer(1), Dialect::Legacy)
        | ("well_known_regex", Scalar::Integer(2), _) => formats::is_one_line,
        ("well_known_regex", Scalar::Integer(1), _) => {
            |text| !text.is_empty() && formats::is_one_line(text)
        }
        ("email", _, Dialect::Legacy) => formats::is_mailbox,
        ("hostname", _, Dialect::Legacy) => formats::is_domain,
        ("address", _, Dialect::Legacy) => {
            |text| formats::is_domain(text) || formats::is_ip(text, 0)
        }
        _ => formats::named(name)?,
    })
}

/// A listed path stands for all that is below it, too.
pub(super) fn on_paths(name: &str, values: &[Scalar]) -> Option<Test> {
    if let [Scalar::Paths(wanted)] = values {
        let wanted = wanted.clone();
        return Some(Test::new(move |mask| {
            let mut wanted = wanted.iter().map(String::as_bytes);
            Some(all_paths(mask, |path| wanted.next() == Some(path))? && wanted.len() == 0)
        }));
    }
    let listed = values.iter().map(|value| value.as_bytes().map(<[u8]>::to_vec));
    let (listed, is_wanted) = (listed.collect::<Option<Vec<_>>>()?, name == "in");
    Some(Test::new(move |mask| {
        all_paths(mask, |path| {
            let mut rests = listed.iter().filter_map(|item| path.strip_prefix(item.as_slice()));
            rests.any(|rest| matches!(rest, [] | [b'.', ..])) == is_wanted
        })
    }))
}

fn all_paths(mask: Value<'_>, mut test: impl FnMut(&[u8]) -> bool) -> Option<bool> {
    let mut rest = mask.bytes;
    while !rest.is_empty() {
        let record = wire::record(&mut rest)?;
        match (record.number, record.wire) {
            (1, WireType::Len) if test(record.value.bytes) => {}
            (1, WireType::Len) => return Some(false),
            (1, _) => return None,
            _ => {}
        }
    }
    Some(true)
}
