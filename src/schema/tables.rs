//! Builds the field tables from descriptors.

use foldhash::HashMap;
use heck::ToLowerCamelCase;
use prost_reflect::{self as reflect, DescriptorPool, EnumDescriptor, MessageDescriptor, Syntax};

use super::{
    Enum, EnumId, Field, Integer, JsonKey, Kind, Known, Message, MessageId, Oneof, Shape,
    editions::Editions, secrets,
};
use crate::wire::WireType;

pub(super) fn compile(
    pool: &DescriptorPool,
    editions: &Editions,
    proto_names: bool,
) -> (Vec<Message>, Vec<Enum>) {
    let messages = pool.all_messages().map(|m| m.full_name().to_owned()).enumerate();
    let enums = pool.all_enums().map(|e| e.full_name().to_owned()).enumerate();
    let compiler = Compiler {
        ids: messages.chain(enums).map(|(id, name)| (name, id)).collect(),
        editions,
        proto_names,
    };
    let mut messages: Vec<_> = pool.all_messages().map(|m| compiler.message(m)).collect();
    mark_bounded(&mut messages);
    (messages, pool.all_enums().map(|e| enumeration(e, editions)).collect())
}

struct Compiler<'a> {
    ids: HashMap<String, usize>,
    editions: &'a Editions,
    proto_names: bool,
}

/// Fields and extensions have the same methods and no common trait.
macro_rules! field {
    ($compiler:expr, $source:expr, $proto_name:expr, $is_explicit:expr) => {{
        let (kind, wire) = $compiler.kind($source.kind());
        let (proto_name, json_name) = ($proto_name.to_owned(), $source.json_name().to_owned());
        let name = if $compiler.proto_names { &proto_name } else { &json_name };
        let mut field = Field {
            owner: MessageId(0),
            index: 0,
            number: $source.number(),
            json_key: JsonKey::new(&name),
            name: name.clone(),
            proto_name,
            kind,
            shape: match ($source.is_map(), $source.is_list()) {
                (true, _) => Shape::Map,
                (_, true) => Shape::List,
                _ => Shape::Single,
            },
            wire: if $source.is_group() { WireType::Group } else { wire },
            has_presence: $source.supports_presence(),
            is_required: $source.cardinality() == reflect::Cardinality::Required,
            is_packed: $source.is_packed(),
            is_extension: false,
            is_secret: secrets::is_secret($source.name(), &$source.options()),
            oneof: None,
            default: encode(kind, $source.default_value()),
        };
        let (file, scope) = ($source.parent_file(), $source.parent_message().to_owned());
        if let Some(features) = $compiler.editions.of_field(&file, scope.into(), &$source.options())
        {
            features.apply(&mut field, $is_explicit);
        }
        (field, json_name)
    }};
}

impl Compiler<'_> {
    fn message(&self, descriptor: MessageDescriptor) -> Message {
        let own = descriptor
            .fields()
            .map(|field| field!(self, field, field.name(), field.containing_oneof().is_some()));
        let extensions = descriptor.extensions().map(|extension| {
            let (mut field, json_name) = field!(self, extension, extension.json_name(), true);
            field.is_extension = true;
            (field, json_name)
        });
        let mut named: Vec<_> = own.chain(extensions).collect();
        named.sort_by_key(|(field, _)| field.number);
        let (mut fields, json_names): (Vec<Field>, Vec<String>) = named.into_iter().unzip();

        let id = MessageId(self.ids[descriptor.full_name()]);
        let mut low_numbers = [u8::MAX; 64];
        let mut names = HashMap::default();
        for (index, (field, json_name)) in fields.iter_mut().zip(json_names).enumerate() {
            (field.owner, field.index) = (id, index);
            if let Some(slot) = low_numbers.get_mut(field.number as usize) {
                *slot = index as u8;
            }
            names.extend([(json_name.into(), index), (field.proto_name.as_str().into(), index)]);
        }
        // Where one field's JSON name is another's proto name, the spelling in use wins.
        names.extend(fields.iter().map(|field| (field.name.as_str().into(), field.index)));

        let mut oneofs = Vec::new();
        for oneof in descriptor.oneofs().filter(|oneof| !oneof.is_synthetic()) {
            let mut arms = Vec::new();
            for field in
                fields.iter_mut().filter(|f| oneof.fields().any(|arm| arm.number() == f.number))
            {
                field.oneof = Some(oneofs.len());
                arms.push(field.index);
            }
            let proto_name = oneof.name().to_owned();
            let name = match self.proto_names {
                true => proto_name.clone(),
                false => proto_name.to_lower_camel_case(),
            };
            oneofs.push(Oneof { name, proto_name, arms });
        }

        let known = known(&descriptor, &fields);
        Message {
            id,
            known,
            is_flat: known == Known::Plain
                && oneofs.is_empty()
                && fields.iter().all(Field::is_single_scalar),
            descriptor,
            fields,
            oneofs,
            is_unbounded: true,
            low_numbers,
            names,
        }
    }

    fn kind(&self, kind: reflect::Kind) -> (Kind, WireType) {
        use WireType::{Fixed32, Fixed64, Len, Varint};
        match kind {
            reflect::Kind::Double => (Kind::Double, Fixed64),
            reflect::Kind::Float => (Kind::Float, Fixed32),
            reflect::Kind::Int32 => (Kind::Integer(Integer::I32), Varint),
            reflect::Kind::Int64 => (Kind::Integer(Integer::I64), Varint),
            reflect::Kind::Uint32 => (Kind::Integer(Integer::U32), Varint),
            reflect::Kind::Uint64 => (Kind::Integer(Integer::U64), Varint),
            reflect::Kind::Sint32 => (Kind::Integer(Integer::Zigzag32), Varint),
            reflect::Kind::Sint64 => (Kind::Integer(Integer::Zigzag64), Varint),
            reflect::Kind::Fixed32 => (Kind::Integer(Integer::U32), Fixed32),
            reflect::Kind::Fixed64 => (Kind::Integer(Integer::U64), Fixed64),
            reflect::Kind::Sfixed32 => (Kind::Integer(Integer::I32), Fixed32),
            reflect::Kind::Sfixed64 => (Kind::Integer(Integer::I64), Fixed64),
            reflect::Kind::Bool => (Kind::Bool, Varint),
            reflect::Kind::String => (Kind::String, Len),
            reflect::Kind::Bytes => (Kind::Bytes, Len),
            reflect::Kind::Enum(e) => (Kind::Enum(EnumId(self.ids[e.full_name()])), Varint),
            reflect::Kind::Message(m) => (Kind::Message(MessageId(self.ids[m.full_name()])), Len),
        }
    }
}

fn encode(kind: Kind, default: reflect::Value) -> (u64, Vec<u8>) {
    let integer = |number: i128| match kind {
        Kind::Integer(integer) => integer.encode(number),
        _ => number as u64,
    };
    let bits = match default {
        reflect::Value::String(text) => return (text.len() as u64, text.into()),
        reflect::Value::Bytes(bytes) => return (bytes.len() as u64, bytes.into()),
        reflect::Value::Bool(flag) => flag.into(),
        reflect::Value::I32(number) | reflect::Value::EnumNumber(number) => integer(number.into()),
        reflect::Value::I64(number) => integer(number.into()),
        reflect::Value::U32(number) => number.into(),
        reflect::Value::U64(number) => number,
        reflect::Value::F32(number) => number.to_bits().into(),
        reflect::Value::F64(number) => number.to_bits(),
        reflect::Value::Message(_) | reflect::Value::List(_) | reflect::Value::Map(_) => 0,
    };
    (bits, Vec::new())
}

/// A message that only borrows a well-known name, with other fields, is a plain one.
fn known(descriptor: &MessageDescriptor, fields: &[Field]) -> Known {
    let numbered = |count| fields.iter().map(|field| field.number).eq(1..=count);
    let name = descriptor.full_name();
    match name.strip_prefix("google.protobuf.").unwrap_or_default() {
        _ if descriptor.is_map_entry() => Known::MapEntry,
        _ if name == "google.api.HttpBody" => Known::HttpBody,
        "Any" if numbered(2) => Known::Any,
        "Duration" if numbered(2) => Known::Duration,
        "Timestamp" if numbered(2) => Known::Timestamp,
        "FieldMask" if numbered(1) => Known::FieldMask,
        "Struct" if numbered(1) => Known::Struct,
        "ListValue" if numbered(1) => Known::ListValue,
        "Value" if numbered(6) => Known::Value,
        "DoubleValue" | "FloatValue" | "Int64Value" | "UInt64Value" | "Int32Value"
        | "UInt32Value" | "BoolValue" | "StringValue" | "BytesValue"
            if numbered(1) =>
        {
            Known::Wrapper
        }
        _ => Known::Plain,
    }
}

/// A message is bounded once all that it holds is. What never becomes so is recursive.
fn mark_bounded(messages: &mut [Message]) {
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for index in (0..messages.len()).rev() {
            let holds_unbounded = |field: &Field| match field.kind {
                Kind::Message(id) => messages[id.0].is_unbounded,
                _ => false,
            };
            if messages[index].is_unbounded && !messages[index].fields.iter().any(holds_unbounded) {
                messages[index].is_unbounded = false;
                changed = true;
            }
        }
    }
}

fn enumeration(descriptor: EnumDescriptor, editions: &Editions) -> Enum {
    let values = &descriptor.enum_descriptor_proto().value;
    Enum {
        is_closed: match editions.of_enum(&descriptor) {
            Some(features) => features.is_closed(),
            None => descriptor.parent_file().syntax() == Syntax::Proto2,
        },
        is_null: descriptor.full_name() == "google.protobuf.NullValue",
        numbers: values.iter().map(|v| (v.name().into(), v.number())).collect(),
        names: values.iter().rev().map(|v| (v.number(), v.name().into())).collect(),
        descriptor,
    }
}
