//! Start-up warnings about rules that the schema has and nothing will check.

use prost_reflect::DynamicMessage;

use super::{Message, Schema};

impl Schema {
    pub fn has_rules(&self) -> bool {
        let options = ["buf.validate.field", "validate.rules"];
        options.iter().any(|name| self.pool.get_extension_by_name(name).is_some())
    }

    /// Warns if a request can hold a message with options from the protobuf package `package`.
    pub fn warn_of_unchecked(&self, package: &str, remedy: &str) {
        let has_rules = |message: &&Message| {
            let message = &message.descriptor;
            has_option(&message.options(), package)
                || message.fields().any(|field| has_option(&field.options(), package))
                || message.oneofs().any(|oneof| has_option(&oneof.options(), package))
        };
        if let Some(message) = self.in_requests().into_iter().find(has_rules) {
            let example = message.descriptor.full_name();
            let name = if package == "validate" {
                "protoc-gen-validate's validate.rules"
            } else {
                "buf.validate rules"
            };
            self.warn(format!("{name} are not checked, such as those of {example}: {remedy}"));
        }
    }

    /// The official libraries do not check these either.
    pub fn warn_of_rules_on_extensions(&self) {
        for extension in self.in_requests().into_iter().flat_map(|it| it.descriptor.extensions()) {
            if ["buf.validate", "validate"].iter().any(|it| has_option(&extension.options(), it)) {
                let field = extension.full_name();
                self.warn(format!("rules on an extension field are not checked: {field}"));
            }
        }
    }

    /// Every message that some method's request can hold. With no method, any is for `validate`.
    fn in_requests(&self) -> Vec<&Message> {
        let mut is_held = vec![self.methods.is_empty(); self.messages.len()];
        let mut pending: Vec<_> = self.methods.iter().map(|it| self.message(it.input)).collect();
        while let Some(message) = pending.pop() {
            if !std::mem::replace(&mut is_held[message.id.0], true) {
                pending.extend(message.fields.iter().filter_map(|field| self.child(field)));
            }
        }
        self.messages.iter().filter(|message| is_held[message.id.0]).collect()
    }
}

fn has_option(options: &DynamicMessage, package: &str) -> bool {
    options.extensions().any(|(option, _)| option.package_name() == package)
}
