//! Lists the fields that a body sets, for the update mask of a PATCH.

use super::{Reader, Step};
use crate::schema::{Field, Shape};

/// How much had been listed, ignored and written before a field was read.
pub(super) struct Listing(usize, usize, usize);

impl<'a> Reader<'a> {
    #[inline(always)]
    pub(super) fn listing(&self) -> Listing {
        Listing(self.input.mask.len(), self.ignored, self.input.bytes.len())
    }

    /// Lists the field that has just been read, unless fields within it were. One that held only
    /// what was ignored is left out, since naming it would clear it.
    pub(super) fn list_in_mask(
        &mut self,
        field: &Field,
        Listing(listed, ignored, written): Listing,
    ) {
        let is_object = self.schema.child(field).is_some_and(|child| child.known.is_object());
        let may_be_unset =
            (field.shape == Shape::Single && is_object) || self.input.bytes.len() == written;
        if self.input.mask.len() > listed || (may_be_unset && self.ignored > ignored) {
            return;
        }
        // A mask can name a list, a map or a well-known type only whole.
        let name = |step: &Step<'a>| match step {
            Step::Field(field) => Some(field.proto_name.as_str()),
            _ => None,
        };
        let names: Option<Vec<_>> =
            self.path.iter().skip(self.mask_from.unwrap_or_default()).map(name).collect();
        if let (Some(names), None) = (names, self.opaque_from) {
            self.input.mask.push(names.join("."));
        }
    }
}
