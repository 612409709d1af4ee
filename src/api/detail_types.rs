//! The types of error details, which a proxy may only learn of when it sees one.

use std::sync::PoisonError;

use prost_types::Any;
use serde_json::Value;

use super::compiled::Api;
use crate::{
    protojson,
    schema::{BuildError, Schema},
};

impl Api {
    /// Whether an error's detail of this type, such as `shop.v1.SoldOut`, can be shown as JSON.
    pub fn has_detail_type(&self, full_name: &str) -> bool {
        self.in_any_schema(|schema| schema.message_named(full_name).map(drop)).is_some()
    }

    /// Adds the types of an encoded `FileDescriptorSet`, with its imports, for showing errors'
    /// details as JSON. Calls under way and all clones get them. Its services and rules are not used.
    ///
    /// # Errors
    ///
    /// For a descriptor set that is damaged or incomplete.
    pub fn add_detail_types(&self, descriptor_set: impl Into<Vec<u8>>) -> Result<(), BuildError> {
        let schema = Schema::of_types(&[descriptor_set.into()], self.schema().options.clone())?;
        self.detail_types().write().unwrap_or_else(PoisonError::into_inner).push(schema);
        Ok(())
    }

    pub(crate) fn detail_to_json(&self, detail: &Any) -> Option<Value> {
        self.in_any_schema(|schema| protojson::any_to_value(schema, detail))
    }

    fn in_any_schema<T>(&self, find: impl Fn(&Schema) -> Option<T>) -> Option<T> {
        let added = || self.detail_types().read().unwrap_or_else(PoisonError::into_inner);
        find(self.schema()).or_else(|| added().iter().find_map(&find))
    }
}
