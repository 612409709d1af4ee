//! What CLDR knows of a language: its plural categories, and how it joins a list.

use fixed_decimal::Decimal;
use icu_list::{
    ListFormatter,
    options::{ListFormatterOptions, ListLength},
};
use icu_locale_core::Locale;
use icu_plurals::{PluralCategory, PluralRules};
use serde_json::Value;

#[derive(Debug, Clone, Copy)]
pub(super) enum Join {
    And,
    Or,
    /// The parts of one amount: "1 hour 30 minutes".
    Units,
}

#[derive(Debug)]
pub(super) struct Grammar {
    plurals: Option<PluralRules>,
    /// By [`Join`].
    lists: [Option<ListFormatter>; 3],
}

impl Grammar {
    pub fn of(tag: &str) -> Self {
        let locale = &Locale::try_from_str(tag).unwrap_or(Locale::UNKNOWN);
        let length = |length| ListFormatterOptions::default().with_length(length);
        Self {
            plurals: PluralRules::try_new_cardinal(locale.into()).ok(),
            lists: [
                ListFormatter::try_new_and(locale.into(), length(ListLength::Wide)).ok(),
                ListFormatter::try_new_or(locale.into(), length(ListLength::Wide)).ok(),
                ListFormatter::try_new_unit(locale.into(), length(ListLength::Narrow)).ok(),
            ],
        }
    }

    pub fn categories(&self) -> Vec<PluralCategory> {
        self.plurals.iter().flat_map(PluralRules::categories).collect()
    }

    /// `None` for what is no number. A large or an exact one is a string in the meta.
    pub fn category(&self, count: &Value) -> Option<PluralCategory> {
        let plurals = self.plurals.as_ref()?;
        let decimal: Decimal = match (count.as_u64(), count) {
            (Some(whole), _) => return Some(plurals.category_for(whole)),
            (_, Value::Number(number)) => number.to_string().parse().ok()?,
            _ => count.as_str()?.parse().ok()?,
        };
        Some(plurals.category_for(&decimal))
    }

    pub fn join(&self, join: Join, items: &[String]) -> String {
        match &self.lists[join as usize] {
            Some(list) => list.format_to_string(items.iter()),
            None => items.join(", "),
        }
    }
}
