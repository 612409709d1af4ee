//! Options are read by name, from the user's own `validate.proto`. Whatever is set there and not
//! understood here would be a rule that is off in silence, so it is an error.

use prost_reflect::{DynamicMessage, ReflectMessage, Value};

/// The option with this name and number, if it is set.
pub(super) fn option(
    options: &DynamicMessage,
    (name, number): (&str, u32),
) -> Result<Option<Value>, String> {
    if options.unknown_fields().any(|field| field.number() == number) {
        return Err(format!(
            "({name}) is set, and the descriptor set lacks the file that declares it"
        ));
    }
    let mut set = options.extensions();
    Ok(set.find(|(extension, _)| extension.full_name() == name).map(|(_, value)| value.clone()))
}

/// Refuses an option in which anything is set but the fields that `is_known` accepts.
pub(super) fn only(option: &DynamicMessage, is_known: impl Fn(&str) -> bool) -> Result<(), String> {
    let names = option.fields().map(|(field, _)| field.name().to_owned());
    let mut unknown = (names.filter(|name| !is_known(name)))
        .chain(option.extensions().map(|(extension, _)| format!("({})", extension.full_name())));
    match unknown.next() {
        Some(name) => Err(refusal(option, &name)),
        None => all_declared(option),
    }
}

/// Refuses an option with a field that has a number and no name.
pub(super) fn all_declared(option: &DynamicMessage) -> Result<(), String> {
    match option.unknown_fields().next() {
        Some(field) => Err(refusal(option, &field.number().to_string())),
        None => Ok(()),
    }
}

pub(super) fn refusal(option: &DynamicMessage, field: &str) -> String {
    format!("the option {}.{field} is not known", option.descriptor().full_name())
}
