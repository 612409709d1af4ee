//! Protobuf editions, which prost-reflect cannot load. Such a file is relabelled as proto2, and its
//! features are resolved into our own tables. As proto3, its closed enums would not load.

use std::collections::HashSet;

use prost::Message;
use prost_reflect::{DynamicMessage, EnumDescriptor, FileDescriptor, MessageDescriptor};

use super::{BuildError, Field, Kind, Shape, soundness::numbered};
use crate::wire::WireType;

/// `EDITION_2023` and `EDITION_2024`, which have the same defaults for all that is read here.
const KNOWN: [i32; 2] = [1000, 1001];
const SYNTAX: u32 = 12;

/// The number of `features` in each kind of options.
const IN_FILE: u32 = 50;
const IN_MESSAGE: u32 = 12;
const IN_FIELD: u32 = 21;
const IN_ENUM: u32 = 7;

/// The parts of a `FileDescriptorProto` that decide how it is loaded.
#[derive(Message)]
pub(super) struct FileHeader {
    #[prost(string, tag = "1")]
    pub name: String,
    #[prost(string, repeated, tag = "3")]
    dependency: Vec<String>,
    #[prost(string, tag = "12")]
    pub syntax: String,
    #[prost(int32, tag = "14")]
    pub edition: i32,
    #[prost(string, repeated, tag = "15")]
    option_dependency: Vec<String>,
}

impl FileHeader {
    /// Edition 2024's `import option` too: without that file its rules could not be read.
    pub fn imports(&self) -> impl Iterator<Item = &String> {
        self.dependency.iter().chain(&self.option_dependency)
    }
}

const IMPLICIT: i32 = 2;
const LEGACY_REQUIRED: i32 = 3;
const CLOSED: i32 = 2;
const EXPANDED: i32 = 2;
const DELIMITED: i32 = 2;

/// The names of the files that were relabelled.
#[derive(Default)]
pub(super) struct Editions(HashSet<String>);

/// `google.protobuf.FeatureSet`, by its public numbers. Zero leaves the edition's default.
#[derive(Message)]
pub(super) struct Features {
    #[prost(int32, tag = "1")]
    field_presence: i32,
    #[prost(int32, tag = "2")]
    enum_type: i32,
    #[prost(int32, tag = "3")]
    repeated_field_encoding: i32,
    #[prost(int32, tag = "5")]
    message_encoding: i32,
}

impl Editions {
    pub fn relabel(&mut self, header: &FileHeader, file: &mut Vec<u8>) -> Result<(), BuildError> {
        if header.syntax != "editions" {
            return Ok(());
        }
        if !KNOWN.contains(&header.edition) {
            return Err(BuildError(format!(
                "{} uses protobuf editions, and is of neither 2023 nor 2024, which can be read",
                header.name
            )));
        }
        // Of two records of a field, the later one counts.
        prost::encoding::string::encode(SYNTAX, &"proto2".to_owned(), file);
        self.0.insert(header.name.clone());
        Ok(())
    }

    /// `scope` is the message that the field is declared in. `None` outside editions.
    pub fn of_field(
        &self,
        file: &FileDescriptor,
        scope: Option<MessageDescriptor>,
        options: &DynamicMessage,
    ) -> Option<Features> {
        let is_in_map = scope.as_ref().is_some_and(MessageDescriptor::is_map_entry);
        let mut features = self.resolve(file, scope, options, IN_FIELD)?;
        if is_in_map {
            features.message_encoding = 0;
        }
        Some(features)
    }

    pub fn of_enum(&self, of: &EnumDescriptor) -> Option<Features> {
        self.resolve(&of.parent_file(), of.parent_message(), &of.options(), IN_ENUM)
    }

    /// Merges the features of each scope, from the file inward.
    fn resolve(
        &self,
        file: &FileDescriptor,
        scope: Option<MessageDescriptor>,
        own: &DynamicMessage,
        number: u32,
    ) -> Option<Features> {
        self.0.get(file.name())?;
        let messages = std::iter::successors(scope, MessageDescriptor::parent_message);
        let mut scopes = vec![(own.encode_to_vec(), number)];
        scopes.extend(messages.map(|message| (message.options().encode_to_vec(), IN_MESSAGE)));
        scopes.push((file.options().encode_to_vec(), IN_FILE));

        let sets = scopes.iter().rev().flat_map(|(options, number)| numbered(options, *number));
        Features::decode(sets.map(|set| set.bytes).collect::<Vec<_>>().concat().as_slice()).ok()
    }
}

impl Features {
    /// An extension and an arm of a oneof have presence whatever their file says: `is_explicit`.
    pub fn apply(&self, field: &mut Field, is_explicit: bool) {
        if field.is_single_scalar() && !is_explicit {
            field.has_presence = self.field_presence != IMPLICIT;
        }
        field.is_required = self.field_presence == LEGACY_REQUIRED;
        field.is_packed = field.is_packable() && self.repeated_field_encoding != EXPANDED;
        if matches!(field.kind, Kind::Message(_))
            && field.shape != Shape::Map
            && self.message_encoding == DELIMITED
        {
            field.wire = WireType::Group;
        }
    }

    pub fn is_closed(&self) -> bool {
        self.enum_type == CLOSED
    }
}
