//! `google.api.field_behavior`, of which `REQUIRED` is a rule (AIP-203).

use super::{MessageRules, OneofRule, Rules};
use crate::schema::{Field, Message};

/// Values of `google.api.FieldBehavior`.
#[derive(Clone, Copy)]
pub(crate) enum Behavior {
    Required = 2,
    OutputOnly = 3,
    InputOnly = 4,
}

impl Behavior {
    pub fn is_on(self, message: &Message, field: &Field) -> bool {
        #[derive(prost::Message)]
        struct FieldOptions {
            #[prost(int32, repeated, tag = "1052")]
            behaviors: Vec<i32>,
        }
        let descriptor = message.descriptor.get_field(field.number);
        let options = descriptor.and_then(|field| field.options().transcode_to().ok());
        options.is_some_and(|options: FieldOptions| options.behaviors.contains(&(self as i32)))
    }
}

pub(super) fn rules(message: &Message) -> MessageRules {
    let is_required = |field: &Field| Behavior::Required.is_on(message, field);
    let of_field = |field: &Field| match Behavior::OutputOnly.is_on(message, field) {
        // A server ignores what a request has there.
        true => Rules::ignored(),
        false => {
            Rules { required: field.oneof.is_none() && is_required(field), ..Rules::default() }
        }
    };
    // Only one arm can be set, so marking them all asks for any one of them.
    let oneofs = message.oneofs.iter().enumerate();
    let oneofs =
        oneofs.filter(|(_, it)| it.arms.iter().all(|arm| is_required(&message.fields[*arm])));
    MessageRules {
        fields: message.fields.iter().map(of_field).collect(),
        cel: Vec::new(),
        faults: Vec::new(),
        oneofs: oneofs
            .map(|(at, it)| OneofRule { members: it.arms.clone(), required: true, oneof: Some(at) })
            .collect(),
    }
}
