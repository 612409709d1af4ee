//! Reads the codes that protos declare through `tonic_issues/v1/options.proto`.

use heck::ToShoutySnakeCase;
use prost_reflect::{DescriptorPool, EnumDescriptor, EnumValueDescriptor, ExtensionDescriptor};

use super::{Entry, RegistryError};
use crate::model::{CodeError, Layer, http, pb};

/// Each enum that declares codes, with those codes.
pub(crate) fn codes(
    pool: &DescriptorPool,
) -> Result<Vec<(EnumDescriptor, Vec<Entry>)>, RegistryError> {
    let Some(option) = pool.get_extension_by_name("tonic_issues.v1.code") else {
        return Ok(Vec::new());
    };
    let declares = |value: EnumValueDescriptor| value.options().has_extension(&option);
    let mut found = Vec::new();
    for codes in pool.all_enums().filter(|codes| codes.values().any(declares)) {
        let values = codes.values().filter(|value| value.number() != 0);
        let entries = values.map(|value| {
            entry(&value, &option).map_err(|why| {
                RegistryError(format!("{} in {}: {why}", value.name(), codes.full_name()))
            })
        });
        found.push((codes.clone(), entries.collect::<Result<_, _>>()?));
    }
    Ok(found)
}

fn entry(value: &EnumValueDescriptor, option: &ExtensionDescriptor) -> Result<Entry, String> {
    let options = value.options();
    let declared = options.get_extension(option);
    let declared: pb::CodeOptions = (declared.as_message())
        .filter(|_| options.has_extension(option))
        .and_then(|message| message.transcode_to().ok())
        .ok_or("the enum declares codes, so this value needs (tonic_issues.v1.code) too")?;

    let prefix = value.parent_enum().name().to_shouty_snake_case() + "_";
    let name = value.name().strip_prefix(&prefix).unwrap_or(value.name());
    let name = name.to_ascii_lowercase();
    CodeError::check_name(&name).map_err(|error| format!("{error}, and `{name}` is not"))?;

    let is_plain = declared.grpc_code == 0 && !declared.attach_path;
    let (layer, status) = match (declared.layer(), u16::try_from(declared.status)) {
        (pb::Layer::Http, Ok(status @ 400..=599)) => (Layer::Http, status),
        (pb::Layer::Http, _) => {
            return Err(format!("{}, not {}", CodeError::Status, declared.status));
        }
        (pb::Layer::Domain, Ok(0 | 422)) if is_plain => (Layer::Domain, 422),
        (pb::Layer::Domain, _) => {
            return Err("status, grpc_code and attach_path are for LAYER_HTTP only".into());
        }
        _ => return Err("layer must be LAYER_HTTP or LAYER_DOMAIN".into()),
    };
    let flag = options.get_field_by_name("deprecated");
    let some = |text: String| (!text.is_empty()).then_some(text);
    Ok(Entry {
        layer,
        name,
        status,
        grpc: match declared.grpc_code {
            0 => http::grpc_for(status),
            number => number.into(),
        },
        attach_path: declared.attach_path,
        detail: some(declared.detail),
        meaning: declared.meaning,
        when_to_use: declared.when_to_use,
        deprecated: flag.and_then(|flag| flag.as_bool()) == Some(true)
            || !declared.replaced_by.is_empty(),
        replaced_by: some(declared.replaced_by),
    })
}

/// The codes that a method says it raises, as written.
pub(crate) fn raised_by(method: &prost_reflect::MethodDescriptor) -> Vec<String> {
    let Some(option) = method.parent_pool().get_extension_by_name("tonic_issues.v1.raises") else {
        return Vec::new();
    };
    let options = method.options();
    let names = options.get_extension(&option);
    let names = names.as_list().unwrap_or_default().iter();
    names.filter_map(|name| Some(name.as_str()?.to_owned())).collect()
}

/// The success statuses that a method declares.
pub(crate) fn answered_by(method: &prost_reflect::MethodDescriptor) -> Vec<u32> {
    let option = method.parent_pool().get_extension_by_name("tonic_issues.v1.answers");
    let statuses = option.map(|option| method.options().get_extension(&option).into_owned());
    let statuses = statuses.as_ref().and_then(|it| it.as_list()).unwrap_or_default();
    statuses.iter().filter_map(|status| status.as_u32()).collect()
}
