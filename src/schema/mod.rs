//! Descriptors compiled once into tables: messages and methods.

mod canonical;
mod editions;
mod error;
pub(crate) mod findings;
mod json_key;
mod load;
mod message;
mod method;
pub(crate) mod near;
pub(crate) mod paths;
mod rule_name;
pub(crate) mod runs;
mod secrets;
pub(crate) mod soundness;
mod tables;
pub(crate) mod time;
mod unchecked;

use std::sync::{Mutex, OnceLock, PoisonError};

use foldhash::{HashMap, HashSet};
use prost_reflect::{DescriptorPool, DynamicMessage, MethodDescriptor};

pub use error::BuildError;
pub(crate) use json_key::JsonKey;
pub(crate) use message::{
    Enum, EnumId, Field, FieldId, Integer, Kind, Known, Message, MessageId, NUMBER_TYPES, Oneof,
    Shape,
};
pub(crate) use method::Method;
pub(crate) use rule_name::RuleName;

#[derive(Debug, Default)]
pub(crate) struct Schema {
    pub pool: DescriptorPool,
    pub options: Options,
    pub messages: Vec<Message>,
    pub enums: Vec<Enum>,
    pub methods: Vec<Method>,
    message_names: HashMap<String, MessageId>,
    method_paths: HashMap<String, usize>,
    /// The methods that take each message.
    takers: HashMap<MessageId, Vec<usize>>,
    field_names: OnceLock<HashSet<String>>,
    /// What start-up has found so far that need not stop it.
    warnings: Mutex<Vec<String>>,
}

/// The settings that the tables depend on.
#[derive(Debug, Clone)]
pub(crate) struct Options {
    pub proto_names: bool,
    pub max_depth: usize,
    pub is_lenient: bool,
    pub echoes_values: bool,
    pub explains: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            proto_names: false,
            max_depth: 64,
            is_lenient: false,
            echoes_values: true,
            explains: false,
        }
    }
}

impl Schema {
    /// The messages and enums alone.
    pub fn of_types(descriptor_sets: &[Vec<u8>], options: Options) -> Result<Self, BuildError> {
        let (pool, editions) = load::pool(descriptor_sets)?;
        let (messages, enums) = tables::compile(&pool, &editions, options.proto_names);
        let names = messages.iter().map(|m| (m.descriptor.full_name().to_owned(), m.id));
        Ok(Self {
            message_names: names.collect(),
            messages,
            enums,
            pool,
            options,
            ..Self::default()
        })
    }

    pub fn compile(descriptor_sets: &[Vec<u8>], options: Options) -> Result<Self, BuildError> {
        let mut schema = Self::of_types(descriptor_sets, options)?;
        let services: Vec<_> = schema.pool.services().collect();
        for method in services.iter().flat_map(|service| service.methods()) {
            schema.add_method(method)?;
        }
        if let Some(suspicion) = load::lost_options(&schema.pool) {
            match load::has_emptied_rules(&schema.pool) {
                true => return Err(BuildError(suspicion)),
                false => schema.tolerate(suspicion).map_err(BuildError)?,
            }
        }
        Ok(schema)
    }

    pub fn warn(&self, text: impl Into<String>) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(text.into());
    }

    /// A fault that is only a warning where start-up is lenient.
    pub fn tolerate(&self, fault: String) -> Result<(), String> {
        if !self.options.is_lenient {
            return Err(format!("{fault}. To start all the same, turn on ApiBuilder::lenient"));
        }
        self.warn(fault);
        Ok(())
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings).into_inner().unwrap_or_default()
    }

    /// The items of a repeated option whose values are messages.
    pub fn repeated_option<T: prost::Message + Default>(
        &self,
        options: &DynamicMessage,
        name: &str,
    ) -> Vec<T> {
        let value = self.pool.get_extension_by_name(name).map(|it| options.get_extension(&it));
        let items = value.as_ref().and_then(|it| it.as_list()).unwrap_or_default();
        items.iter().filter_map(|item| item.as_message()?.transcode_to().ok()).collect()
    }

    /// Whether any message has a field with this proto name.
    pub fn has_field_named(&self, name: &str) -> bool {
        let fields = self.messages.iter().flat_map(|message| &message.fields);
        self.field_names
            .get_or_init(|| fields.map(|it| it.proto_name.clone()).collect())
            .contains(name)
    }

    fn add_method(&mut self, descriptor: MethodDescriptor) -> Result<(), BuildError> {
        let path = format!("/{}/{}", descriptor.parent_service().full_name(), descriptor.name());
        let unusable =
            |_| BuildError(format!("{}: the name cannot be part of a URL", descriptor.full_name()));
        let input = self.message_names[descriptor.input().full_name()];
        self.takers.entry(input).or_default().push(self.methods.len());
        self.methods.push(Method {
            index: self.methods.len(),
            path: path.parse().map_err(unusable)?,
            input,
            output: self.message_names[descriptor.output().full_name()],
            client_streaming: descriptor.is_client_streaming(),
            server_streaming: descriptor.is_server_streaming(),
            descriptor,
        });
        self.method_paths.insert(path, self.methods.len() - 1);
        Ok(())
    }

    pub fn message(&self, id: MessageId) -> &Message {
        &self.messages[id.0]
    }

    pub fn enumeration(&self, id: EnumId) -> &Enum {
        &self.enums[id.0]
    }

    pub fn message_named(&self, full_name: &str) -> Option<&Message> {
        self.message_names.get(full_name).map(|id| self.message(*id))
    }

    /// The message that a field holds: its own type, its items' type, or a map's entry.
    pub fn child(&self, field: &Field) -> Option<&Message> {
        match field.kind {
            Kind::Message(id) => Some(self.message(id)),
            _ => None,
        }
    }

    /// The key and value fields of a map.
    pub fn entry(&self, field: &Field) -> Option<(&Field, &Field)> {
        match (field.shape, self.child(field)?.fields.as_slice()) {
            (Shape::Map, [key, value]) => Some((key, value)),
            _ => None,
        }
    }

    /// The field that describes each value: a map's value field, or else the field itself.
    pub fn element<'a>(&'a self, field: &'a Field) -> &'a Field {
        self.entry(field).map_or(field, |(_, value)| value)
    }

    /// The method served at `/package.Service/Method`. A prefix that a router further in would
    /// strip must not let a call past its rules, so it is ignored.
    pub fn method_at(&self, path: &str) -> Option<&Method> {
        let unprefixed = || self.method_paths.get(&path[path.rmatch_indices('/').nth(1)?.0..]);
        self.method_paths.get(path).or_else(unprefixed).map(|index| &self.methods[*index])
    }

    /// The same with no prefix.
    pub fn method_exactly_at(&self, path: &str) -> Option<&Method> {
        self.method_paths.get(path).map(|index| &self.methods[*index])
    }

    /// The methods whose request is this message.
    pub fn methods_taking(&self, message: &Message) -> impl Iterator<Item = &Method> + use<'_> {
        self.takers.get(&message.id).into_iter().flatten().map(|index| &self.methods[*index])
    }

    /// The fields that a chain of indices passes through, starting in `message`.
    pub fn follow<'a>(&'a self, message: &'a Message, chain: &[usize]) -> Vec<&'a Field> {
        let mut message = Some(message);
        let step = |index: &usize| {
            let field = message?.fields.get(*index)?;
            message = self.child(field);
            Some(field)
        };
        chain.iter().map_while(step).collect()
    }

    /// The field that a chain of indices ends at, with the message that has it.
    pub fn field_at(&self, root: MessageId, chain: &[usize]) -> Option<(&Message, &Field)> {
        let (last, above) = chain.split_last()?;
        let message = self.message_at(root, above)?;
        Some((message, message.fields.get(*last)?))
    }

    /// The message that a chain of singular fields ends at.
    pub fn message_at(&self, root: MessageId, chain: &[usize]) -> Option<&Message> {
        chain.iter().try_fold(self.message(root), |message, index| {
            self.child(message.fields.get(*index).filter(|field| field.shape == Shape::Single)?)
        })
    }
}
