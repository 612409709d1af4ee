//! What `explain` adds to an issue's meta, so that a client can word the issue itself.

use serde_json::Value;

use crate::{
    model::{Envelope, Issue, Layer, contract},
    schema::near,
};

/// Only so many issues get a near name, so that a caller cannot make the search costly.
const SEARCHES: usize = 5;

pub(super) fn add_facts(envelope: &mut Envelope) {
    let mut searches = 0..SEARCHES;
    let is_contract = envelope.layer() == Layer::Contract;
    for issue in envelope.issues_mut() {
        show_grounds(issue);
        if is_contract
            && let Some((sent, choices)) = slip(issue)
            && searches.next().is_some()
            && let Some(name) = near::nearest(sent, choices.iter().filter_map(Value::as_str))
            && name != sent
        {
            issue.meta.insert("suggestion".into(), name.to_owned().into());
        }
        // Some other crate may have turned on serde_json's `preserve_order`.
        issue.meta.sort_keys();
    }
}

fn show_grounds(Issue { grounds, meta, .. }: &mut Issue) {
    let Some(grounds) = grounds else {
        return;
    };
    for (key, value) in grounds.facts.drain(..) {
        match value {
            Value::Null => meta.remove(key),
            value => meta.insert(key.into(), value),
        };
    }
    match (&grounds.rule, &grounds.sentence) {
        (Some(id), _) => meta.insert("rule".into(), (**id).into()),
        (None, Some(key)) => meta.insert("fault".into(), (**key).into()),
        (None, None) => None,
    };
}

/// A name that was sent, and the names that would have been taken.
fn slip(issue: &Issue) -> Option<(&str, &Vec<Value>)> {
    if issue.code() == contract::FIELD_UNKNOWN.name() {
        Some((issue.path.last_key()?, issue.meta.get("allowed")?.as_array()?))
    } else if issue.code() == contract::VALUE_INVALID.name() {
        let choices = issue.meta.get("expected")?.as_array()?;
        let is_a_time =
            |rule: &str| rule.starts_with("duration.") || rule.starts_with("timestamp.");
        let rule = issue.grounds.as_ref().and_then(|it| it.rule.as_deref());
        let is_a_name = rule.is_none_or(|rule| !is_a_time(rule) && !rule.ends_with(".not_in"));
        Some((issue.meta.get("actual")?.as_str().filter(|_| is_a_name)?, choices))
    } else {
        None
    }
}
