//! Reads an issue's path against the schema: to respell it, to print it and to order it.

use super::{Field, Kind, Known, Message, Oneof, Schema, Shape};
use crate::{
    model::{Path, Segment},
    status::field_path,
};

/// What a segment turns out to name.
#[derive(Clone, Copy)]
pub(crate) enum Step<'a> {
    Field(&'a Field),
    Oneof(&'a Message, &'a Oneof),
    Item(u32),
    /// A map's entry, with the kind of its keys.
    Entry(Kind),
    Unknown,
}

#[derive(Clone, Copy)]
enum Place<'a> {
    Message(&'a Message),
    Collection(&'a Field),
    Outside,
}

/// A segment's place in the fixed order of issues.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    Number(i128),
    Name(String),
}

impl Schema {
    pub fn steps<'a>(&'a self, root: &'a Message, path: &Path) -> impl Iterator<Item = Step<'a>> {
        let mut place = Place::Message(root);
        let step = move |segment| {
            let step;
            (step, place) = self.step(place, segment);
            step
        };
        path.segments().iter().map(step)
    }

    fn step<'a>(&'a self, place: Place<'a>, segment: &Segment) -> (Step<'a>, Place<'a>) {
        let inside = |field| match self.child(field) {
            Some(message) if message.known.is_object() => Place::Message(message),
            _ => Place::Outside,
        };
        match (place, segment) {
            (Place::Message(message), Segment::Key(name)) => match message.field_named(name) {
                Some(field) if field.shape == Shape::Single => (Step::Field(field), inside(field)),
                Some(field) => (Step::Field(field), Place::Collection(field)),
                None => {
                    let is_named =
                        |oneof: &&Oneof| oneof.name == *name || oneof.proto_name == *name;
                    let oneof = message.oneofs.iter().find(is_named);
                    (oneof.map_or(Step::Unknown, |o| Step::Oneof(message, o)), Place::Outside)
                }
            },
            (Place::Collection(field), _) => match (self.entry(field), segment) {
                (Some((key, value)), _) => (Step::Entry(key.kind), inside(value)),
                (None, Segment::Index(index)) => (Step::Item(*index), inside(field)),
                (None, Segment::Key(key)) => match key.parse() {
                    Ok(index) => (Step::Item(index), inside(field)),
                    // A field of the items, with no word of which item.
                    Err(_) => self.step(inside(field), segment),
                },
            },
            _ => (Step::Unknown, Place::Outside),
        }
    }

    /// The position of the first segment that no such message can have, and the message that would
    /// have had it. A `Struct` and its like can hold any.
    pub fn stray<'a>(
        &'a self,
        root: &'a Message,
        path: &Path,
    ) -> Option<(usize, Option<&'a Message>)> {
        use Known::{Any, FieldMask, ListValue, Struct, Value};

        let mut holder = Some(root);
        for (at, step) in self.steps(root, path).enumerate() {
            match (step, holder.map(|it| it.known)) {
                (Step::Field(field), _) => holder = self.child(self.element(field)),
                (Step::Unknown, Some(Struct | Value | ListValue | Any | FieldMask)) => break,
                (Step::Unknown, _) => return Some((at, holder.filter(|it| it.known.is_object()))),
                _ => {}
            }
        }
        None
    }

    /// The field that a path ends at, or at one of whose items, and whether it is the whole field.
    pub fn field_of<'a>(&'a self, root: &'a Message, path: &Path) -> Option<(&'a Field, bool)> {
        self.steps(root, path).fold(None, |found, step| match step {
            Step::Field(field) => Some((field, true)),
            Step::Item(_) | Step::Entry(_) => found.map(|(field, _)| (field, false)),
            Step::Oneof(..) | Step::Unknown => None,
        })
    }

    /// Gives field names the spelling in use. Map keys and unknown names stay as they are.
    /// Tells whether a key changed.
    pub fn respell(&self, root: &Message, path: &mut Path) -> bool {
        let (mut place, mut changed) = (Place::Message(root), false);
        for segment in path.segments_mut() {
            let step;
            (step, place) = self.step(place, segment);
            let name = match step {
                Step::Field(field) => &field.name,
                Step::Oneof(_, oneof) => &oneof.name,
                Step::Item(index) => {
                    *segment = Segment::Index(index);
                    continue;
                }
                Step::Entry(_) if segment.as_index().is_some() => &segment.to_string(),
                Step::Entry(_) | Step::Unknown => continue,
            };
            if segment.as_key() != Some(name) {
                (*segment, changed) = (name.into(), true);
            }
        }
        changed
    }

    /// The path as `google.rpc.BadRequest` has it, in proto names.
    pub fn field_path(&self, root: &Message, path: &Path) -> String {
        let mut text = String::with_capacity(48);
        for (step, segment) in self.steps(root, path).zip(path.segments()) {
            match step {
                Step::Field(field) => field_path::push_field(&mut text, &field.proto_name),
                Step::Oneof(_, oneof) => field_path::push_field(&mut text, &oneof.proto_name),
                Step::Entry(Kind::String) => {
                    field_path::push_map_key(&mut text, &segment.to_string())
                }
                Step::Entry(_) => text += &format!("[{segment}]"),
                Step::Item(_) | Step::Unknown => field_path::push(&mut text, segment),
            }
        }
        text
    }

    /// Sorts as: field number, then index or map key, then unknown fields by name.
    pub(super) fn rank<'a>(
        &'a self,
        root: &'a Message,
        path: &'a Path,
    ) -> impl Iterator<Item = Rank> + 'a {
        let rank = |(step, segment): (Step<'_>, &Segment)| {
            let number = match step {
                Step::Field(field) => Some(field.number.into()),
                Step::Oneof(message, oneof) => {
                    oneof.arms.first().map(|arm| message.fields[*arm].number.into())
                }
                Step::Item(index) => Some(index.into()),
                Step::Entry(Kind::Integer(_)) => segment.to_string().parse().ok(),
                Step::Entry(_) | Step::Unknown => segment.as_index().map(i128::from),
            };
            number.map_or_else(|| Rank::Name(segment.to_string()), Rank::Number)
        };
        self.steps(root, path).zip(path.segments()).map(rank)
    }
}
