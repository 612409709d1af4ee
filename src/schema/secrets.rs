//! Which of a caller's values may be sent back in an issue.

use std::collections::HashSet;

use heck::ToSnakeCase;
use prost_reflect::DynamicMessage;

use super::{Field, Message, Schema, paths::Step};
use crate::model::{Issue, Path, Segment};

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
        let mut steps = name.split(['.', '[', ']']).take(2 * self.options.max_depth);
        self.options.echoes_values
            && !names_a_secret(name)
            && !steps.any(|step| self.is_secret_anywhere(step))
    }

    pub fn hide_value(&self, root: &Message, issue: &mut Issue) {
        if issue.is_about_a_value() && !self.echoes(root, &issue.path) {
            issue.meta.retain(|key, _| key != "actual");
        }
    }

    /// Whether a path leads into a message that is a secret as a whole. `validate` cannot know this
    /// of the message that it is given: only the path that a handler puts before its issues says so.
    ///
    /// Where the path is not one of `request`, or there is no request, as on an ordinary HTTP route,
    /// the answer errs on the side of hiding.
    pub fn is_in_a_secret_message(&self, request: Option<&Message>, path: &Path) -> bool {
        let above_the_value = path.segments().split_last().map_or(&[][..], |(_, above)| above);
        let mut keys = above_the_value.iter().filter_map(Segment::as_key);
        let Some(request) = request else {
            return keys.any(|key| self.is_secret_anywhere(key));
        };
        if self.stray(request, path).is_some() {
            return self.holds_a_secret_message(request);
        }
        keys.any(names_a_secret)
            || self.steps(request, path).any(|step| match step {
                Step::Field(field) => self.is_secret_message(field),
                _ => false,
            })
    }

    fn is_secret_anywhere(&self, name: &str) -> bool {
        let mut fields = self.messages.iter().filter_map(|message| message.field_named(name));
        names_a_secret(name) || fields.any(|field| field.is_secret)
    }

    fn is_secret_message(&self, field: &Field) -> bool {
        let held = self.child(self.element(field));
        field.is_secret && held.is_some_and(|message| message.known.is_object())
    }

    fn holds_a_secret_message(&self, root: &Message) -> bool {
        let mut seen = HashSet::from([root.id]);
        let mut pending = vec![root];
        while let Some(message) = pending.pop() {
            for field in &message.fields {
                if self.is_secret_message(field) {
                    return true;
                }
                if let Some(held) = self.child(field)
                    && seen.insert(held.id)
                {
                    pending.push(held);
                }
            }
        }
        false
    }
}
