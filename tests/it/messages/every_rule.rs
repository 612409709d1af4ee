//! Walks the rules that `validate.proto` declares, old and new, so that none can lack a sentence.

use std::collections::{BTreeMap, BTreeSet};

use prost_reflect::{DescriptorPool, FieldDescriptor, Kind};
use serde_json::{Value, json};

use super::explaining;
use crate::rules::{schema, server};

const LANGUAGES: [&str; 13] =
    ["ar", "de", "es", "fr", "it", "ja", "ko", "nl", "pl", "pt", "ru", "sv", "zh"];
/// These modify other rules, or hold them.
const NO_RULES: [&str; 7] =
    ["example", "ignore_empty", "items", "keys", "no_sparse", "strict", "values"];

/// A field's type for a family of rules, and values of which one breaks each rule.
fn subject(family: &str) -> (String, Value) {
    let known = |name: &str| format!("google.protobuf.{name}");
    let any = |name: &str| json!({"@type": format!("type.googleapis.com/t.{name}")});
    match family {
        "string" => ("optional string".into(), json!(["", "ab", "abc\ndefg h"])),
        "bytes" => ("optional bytes".into(), json!(["", "YWI=", "YWJjZGU="])),
        "bool" => ("optional bool".into(), json!([false])),
        "enum" => ("optional E".into(), json!([1, 7])),
        "repeated" => ("repeated int32".into(), json!([[1], [1, 1, 1, 1]])),
        "map" => ("map<int32, int32>".into(), json!([{"1": 1}, {"1": 1, "2": 1, "3": 1, "4": 1}])),
        "any" => (known("Any"), json!([any("M"), any("N")])),
        "duration" => (known("Duration"), json!(["0s", "4s", "5s", "9s"])),
        "field_mask" => (known("FieldMask"), json!(["ab", "b"])),
        "timestamp" => {
            let times = ["1970-01-01T00:00:00Z", "1970-01-01T00:00:04Z", "2999-01-01T00:00:00Z"];
            (known("Timestamp"), json!(times))
        }
        "float" | "double" => (format!("optional {family}"), json!([0, 4, 5, 9, "Infinity"])),
        integer => (format!("optional {integer}"), json!([0, 4, 5, 9])),
    }
}

fn parameter(family: &str, rule: &FieldDescriptor, number: u32) -> String {
    match rule.kind() {
        Kind::Bool => "true".into(),
        Kind::String if family == "any" => "'type.googleapis.com/t.N'".into(),
        Kind::String | Kind::Bytes => "'ab'".into(),
        Kind::Enum(names) => names.get_value(1).unwrap().name().into(),
        Kind::Message(_) if family == "field_mask" => "{paths: 'ab'}".into(),
        Kind::Message(_) => format!("{{seconds: {number}}}"),
        _ if family == "enum" => "1".into(),
        _ if ["string", "bytes", "repeated", "map"].contains(&family) => "3".into(),
        _ => number.to_string(),
    }
}

/// Each rule as its family and its options: alone, and each pair of bounds both ways round.
fn rules(declaration: &str) -> Vec<(String, String)> {
    let pool = DescriptorPool::decode(&*schema("", "")).unwrap();
    let families = pool.get_message_by_name(declaration).unwrap();
    let mut all = Vec::new();
    for family in families
        .fields()
        .filter(|field| field.containing_oneof().is_some_and(|it| !it.is_synthetic()))
    {
        let (name, rules) = (family.name(), family.kind().as_message().unwrap().clone());
        let set =
            |rule: &FieldDescriptor, n| format!("{}: {}", rule.name(), parameter(name, rule, n));
        let own = rules.fields().filter(|rule| !NO_RULES.contains(&rule.name()));
        all.extend(own.map(|rule| (name.to_owned(), set(&rule, 5))));
        let bounds =
            |names: [&str; 2]| names.map(|it| rules.get_field_by_name(it)).into_iter().flatten();
        for lower in bounds(["gt", "gte"]) {
            for (upper, top) in bounds(["lt", "lte"]).flat_map(|it| [(it.clone(), 7), (it, 3)]) {
                all.push((name.to_owned(), format!("{}, {}", set(&lower, 5), set(&upper, top))));
            }
        }
        if name == "string" {
            all.push((name.to_owned(), "well_known_regex: 2".into()));
        }
    }
    all
}

async fn walk(declaration: &str, option: &str, least: usize) {
    let all = rules(declaration);
    assert!(all.len() >= least, "{}", all.len());
    let field = |(at, (family, options)): (usize, &(String, String))| {
        format!("{} f{at} = {} [({option}).{family} = {{{options}}}];", subject(family).0, at + 1)
    };
    let fields: String = all.iter().enumerate().map(field).collect();
    let set = schema(&fields, "message N {} enum E { E_NONE = 0; E_ONE = 1; E_TWO = 2; }");
    let settings = |api: tonic_issues::ApiBuilder| api.legacy_rules(true).trailer_budget(1 << 20);
    let (brief, explained) =
        (server(&set, settings), server(&set, |api| explaining(settings(api))));

    let mut ids = BTreeMap::<usize, BTreeSet<String>>::new();
    for round in 0..6 {
        let value = |(at, (family, _)): (usize, &(String, String))| {
            Some((format!("f{at}"), subject(family).1.get(round)?.clone()))
        };
        let body = Value::Object(all.iter().enumerate().filter_map(value).collect()).to_string();
        let (plain, english) = (
            brief.rest("POST /t.S/Call", &body).await,
            explained.rest("POST /t.S/Call", &body).await,
        );
        if plain.status == 200 {
            continue;
        }
        let (plain, english) = (plain.envelope(), english.envelope());
        for issue in &english {
            let at: usize = issue.path().segments()[0].to_string()[1..].parse().unwrap();
            let before = plain
                .iter()
                .find(|it| issue.pointer().split('/').nth(1) == it.pointer().split('/').nth(1));
            let before = before.unwrap();
            assert_eq!(issue.code(), before.code(), "{:?}", all[at]);
            assert!(
                issue.detail().starts_with("Must ") || issue.detail().ends_with("required"),
                "{issue} for {:?}",
                all[at]
            );
            let words = issue.meta().iter().filter(|(key, _)| *key != "actual");
            assert!(words.clone().all(|(_, it)| !it.to_string().contains(' ')), "{issue:?}");
            ids.entry(at).or_default().insert(issue.meta()["rule"].as_str().unwrap().to_owned());
        }
        for language in LANGUAGES {
            let answer =
                explained.with("accept-language", language).rest("POST /t.S/Call", &body).await;
            assert_eq!(answer.header("content-language"), language);
            for (issue, english) in answer.envelope().iter().zip(&english) {
                let detail = issue.detail();
                let has_english = [" or ", " and ", "Must ", "seconds", "January"]
                    .iter()
                    .any(|it| detail.contains(it));
                assert!(!has_english && detail != english.detail(), "{language}: {issue}");
                assert_eq!(issue.meta(), english.meta());
            }
        }
    }
    for (at, (family, options)) in all.iter().enumerate() {
        let rule = options.split(':').next().unwrap();
        let is_its_own = |id: &String| id.starts_with(&format!("{family}.{rule}")) || id == rule;
        assert!(
            ids.get(&at).is_some_and(|ids| ids.iter().all(is_its_own)),
            "{family} {options}: {:?}",
            ids.get(&at)
        );
    }
}

#[tokio::test]
async fn every_standard_rule_has_a_sentence_in_every_language() {
    walk("buf.validate.FieldRules", "buf.validate.field", 270).await;
}

#[tokio::test]
async fn every_legacy_rule_has_a_sentence_in_every_language() {
    walk("validate.FieldRules", "validate.rules", 250).await;
}
