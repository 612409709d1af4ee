//! Descriptors compiled once into tables: messages, methods and HTTP routes.

#[cfg(feature = "standard-rules")]
mod canonical;
mod editions;
mod error;
#[cfg(any(feature = "standard-rules", feature = "gateway"))]
pub(crate) mod findings;
mod load;
mod message;
mod method;
pub(crate) mod paths;
#[cfg_attr(not(feature = "gateway"), allow(dead_code))]
pub(crate) mod router;
pub(crate) mod runs;
pub(crate) mod soundness;
mod tables;
pub(crate) mod template;
pub(crate) mod time;
mod unchecked;
mod url_path;
pub(crate) mod wire;

use foldhash::HashMap;
use prost_reflect::DescriptorPool;

pub use error::BuildError;
#[cfg(feature = "cli")]
pub(crate) use load::{FileHeader, has_lost_options};
pub(crate) use message::{
    Enum, EnumId, Field, Integer, Kind, Known, Message, MessageId, Oneof, Shape,
};
#[cfg(any(feature = "standard-rules", feature = "gateway"))]
pub(crate) use method::BodyRule;
pub(crate) use method::{Method, Route};
use router::Router;

#[derive(Debug)]
pub(crate) struct Schema {
    pub pool: DescriptorPool,
    pub options: Options,
    pub messages: Vec<Message>,
    pub enums: Vec<Enum>,
    pub methods: Vec<Method>,
    pub routes: Vec<Route>,
    pub router: Router,
    message_names: HashMap<String, MessageId>,
    method_paths: HashMap<String, usize>,
}

/// The settings that the tables depend on.
#[derive(Debug, Clone)]
pub(crate) struct Options {
    pub proto_names: bool,
    pub base_path: String,
    pub max_depth: usize,
    pub serve_unannotated: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            proto_names: false,
            base_path: String::new(),
            max_depth: 64,
            serve_unannotated: false,
        }
    }
}

impl Schema {
    pub fn compile(descriptor_sets: &[Vec<u8>], options: Options) -> Result<Self, BuildError> {
        let (pool, editions) = load::pool(descriptor_sets)?;
        let (messages, enums) = tables::compile(&pool, &editions, options.proto_names);
        let names = messages.iter().map(|m| (m.descriptor.full_name().to_owned(), m.id));
        let mut schema = Self {
            message_names: names.collect(),
            messages,
            enums,
            pool,
            options,
            ..Self::empty()
        };
        method::compile(&mut schema)?;
        Ok(schema)
    }

    pub fn empty() -> Self {
        Self {
            pool: DescriptorPool::new(),
            options: Options::default(),
            messages: Vec::new(),
            enums: Vec::new(),
            methods: Vec::new(),
            routes: Vec::new(),
            router: Router::default(),
            message_names: HashMap::default(),
            method_paths: HashMap::default(),
        }
    }

    pub fn message(&self, id: MessageId) -> &Message {
        &self.messages[id.0]
    }

    pub fn enumeration(&self, id: EnumId) -> &Enum {
        &self.enums[id.0]
    }

    #[cfg_attr(not(any(feature = "gateway", feature = "validate")), allow(dead_code))]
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
    #[cfg(feature = "standard-rules")]
    pub fn element<'a>(&'a self, field: &'a Field) -> &'a Field {
        self.entry(field).map_or(field, |(_, value)| value)
    }

    /// The method served at `/package.Service/Method`. A prefix that a router further in would
    /// strip must not let a call past its rules, so it is ignored.
    pub fn method_at(&self, path: &str) -> Option<&Method> {
        let unprefixed = || self.method_paths.get(&path[path.rmatch_indices('/').nth(1)?.0..]);
        self.method_paths.get(path).or_else(unprefixed).map(|index| &self.methods[*index])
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
}
