//! Which of a caller's values may be sent back in an issue.

use heck::ToSnakeCase;
use prost_reflect::DynamicMessage;

use super::{Message, Schema, paths::Step};
use crate::model::{Issue, Path};

/// These mark a secret anywhere in a name.
const PARTS: [&str; 10] = [
    "apikey",
    "card_number",
    "credential",
    "crypt",
    "passcode",
    "passphrase",
    "passw",
    "pincode",
    "secret",
    "token",
];
/// These are inside too many other words, so they count only on their own, or before a digit.
const WORDS: [&str; 12] = [
    "authorization",
    "certificate",
    "cvc",
    "cvv",
    "jwt",
    "otp",
    "pass",
    "pin",
    "pwd",
    "salt",
    "ssn",
    "totp",
];

fn names_a_secret(name: &str) -> bool {
    let name = name.to_snake_case();
    PARTS.iter().any(|part| name.contains(part))
        || name.split('_').any(|word| WORDS.contains(&word.trim_end_matches(char::is_numeric)))
        // `api_key` and `private_key`, but not a `key` that stands beside a `value`.
        || name.split('_').skip(1).any(|word| matches!(word, "key" | "keys"))
}

/// The options are read by number, because an older `descriptor.proto` has no `debug_redact`.
pub(super) fn is_secret(name: &str, options: &DynamicMessage) -> bool {
    const INPUT_ONLY: i32 = 4;
    #[derive(prost::Message)]
    struct FieldOptions {
        #[prost(bool, tag = "16")]
        debug_redact: bool,
        #[prost(int32, repeated, tag = "1052")]
        behaviors: Vec<i32>,
    }
    let is_marked = |it: FieldOptions| it.debug_redact || it.behaviors.contains(&INPUT_ONLY);
    names_a_secret(name) || options.transcode_to().is_ok_and(is_marked)
}

impl Schema {
    /// Whether the value at a path may be shown. A map's key can name a secret as a field does.
    pub fn echoes(&self, root: &Message, path: &Path) -> bool {
        self.options.echoes_values
            && !self.steps(root, path).zip(path.segments()).any(|step| match step {
                (Step::Field(field), _) => field.is_secret,
                (_, segment) => segment.as_key().is_some_and(names_a_secret),
            })
    }

    /// The same for a parameter that has not been matched with a field yet.
    pub fn echoes_parameter(&self, name: &str) -> bool {
        let is_secret = |step: &str| {
            let mut fields = self.messages.iter().filter_map(|message| message.field_named(step));
            fields.any(|field| field.is_secret)
        };
        self.options.echoes_values
            && !names_a_secret(name)
            && !name.split(['.', '[', ']']).take(2 * self.options.max_depth).any(is_secret)
    }

    pub fn hide_value(&self, root: &Message, issue: &mut Issue) {
        // For the other codes `actual` is a type or a length, and not the value.
        let is_value =
            ["value_invalid", "number_too_small", "number_too_large"].contains(&issue.code());
        if is_value && !self.echoes(root, &issue.path) {
            issue.meta.retain(|key, _| key != "actual");
        }
    }
}
