//! One issue, as the catalogues see it.

use std::borrow::Cow;

use serde_json::Value;

use super::{implied::Subject, text::Text};
use crate::{
    model::{Issue, Layer},
    schema::{FieldId, Message, Schema},
};

pub(super) struct Case<'a> {
    pub issue: &'a Issue,
    pub layer: Layer,
    pub field: Option<FieldId>,
    rule: Option<&'a str>,
    /// The key of the bundled sentence, if one says what is wrong.
    pub sentence: Option<Cow<'a, str>>,
    facts: Cow<'a, [(&'static str, Value)]>,
}

/// What the issues of one failure share.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub schema: &'a Schema,
    pub input: Option<&'a Message>,
    /// No handler can have raised it, so a detail beside a `meta.limit` is the proxy's own.
    pub is_from_the_proxy: bool,
}

impl<'a> Case<'a> {
    /// `None` for an issue with a handler's own detail, or in a language that was asked for.
    pub fn of(
        setting: Setting<'a>,
        layer: Layer,
        issue: &'a Issue,
        needs_field: bool,
    ) -> Option<Self> {
        let grounds = issue.grounds.as_deref();
        let rule = grounds.and_then(|it| it.rule.as_deref());
        let named = grounds.and_then(|it| it.sentence.as_deref());
        let is_a_limit = || setting.is_from_the_proxy && issue.meta.contains_key("limit");
        let is_implied = rule.is_none() && named.is_none();
        if issue.translation.is_some() || (is_implied && !issue.default_detail && !is_a_limit()) {
            return None;
        }

        let schema = setting.schema;
        let input = setting.input.filter(|_| (is_implied || needs_field) && !issue.url_path);
        let field = match grounds.and_then(|it| it.root.as_ref()) {
            Some((name, steps)) => schema.message_named(name).and_then(|root| {
                let path = issue.path.segments();
                schema.field_of(root, &path[path.len().saturating_sub(*steps)..].to_vec().into())
            }),
            None => input.and_then(|input| schema.field_of(input, &issue.path)),
        };
        let mut case = Self {
            issue,
            layer,
            field: field.map(|(field, _)| field.id()),
            rule,
            sentence: named.map(Cow::Borrowed),
            facts: grounds.map_or(&[][..], |it| &it.facts).into(),
        };
        if is_implied && let Some((key, facts)) = (Subject { schema, issue, field }).sentence(layer)
        {
            case.sentence = Some(key);
            case.facts.to_mut().extend(facts);
        }
        Some(case)
    }

    /// The keys that a text for the rule can have, the most specific first.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        let sentence = self.sentence.as_deref();
        let is_wider = matches!(self.family(), "number" | "cel")
            || self.rule.is_some_and(|rule| rule.ends_with("_empty"));
        // `type.datetime.zone` is a case of `type.datetime`.
        let parent = sentence.and_then(|key| key.rsplit_once('.')).map(|(parent, _)| parent);
        let other = self.rule.or(parent.filter(|parent| parent.starts_with("type.")));
        if is_wider { [other, sentence] } else { [sentence, other] }.into_iter().flatten()
    }

    pub fn family(&self) -> &str {
        let key = self.sentence.as_deref().unwrap_or_default();
        key.bytes().position(|byte| byte == b'.').map_or(key, |end| &key[..end])
    }

    pub fn value(&self, name: &str) -> Option<&Value> {
        let name = if name == "max_size" { "max" } else { name };
        // Among so few keys, a scan that compares lengths first beats the tree.
        let in_meta = || Some(self.issue.meta.iter().find(|(key, _)| *key == name)?.1);
        let fact = self.facts.iter().rev().find(|(key, _)| *key == name);
        fact.map(|(_, value)| value).or_else(in_meta).filter(|it| !it.is_null())
    }

    /// What decides a text's plural form.
    pub fn count(&self, text: &Text) -> Option<&Value> {
        if text.shows("max") {
            return self.value("max");
        }
        let shown = text.placeholders();
        let is_number = |value: &&Value| {
            value.is_number() || value.as_str().is_some_and(|text| text.parse::<f64>().is_ok())
        };
        let bounds = shown.filter(|name| *name != "actual").chain(["min", "max", "actual"]);
        bounds.filter_map(|name| self.value(name)).find(is_number)
    }

    /// A text for a whole code takes its bound to be allowed and a length to be in characters, so
    /// "At least {min}" would be untrue of `gt`, of an exact length and of bytes.
    pub fn is_misread_by(&self, text: &Text) -> bool {
        let key = self.sentence.as_deref().unwrap_or_default();
        let is_unusual = match self.issue.code() {
            "number_too_small" | "number_too_large" => self.value("exclusive").is_some(),
            "string_too_short" | "string_too_long" => key.contains("bytes") || key == "string.len",
            _ => false,
        };
        is_unusual && self.layer == Layer::Contract && (text.shows("min") || text.shows("max"))
    }
}
