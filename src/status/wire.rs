//! The friendly types to their wire types and back.

use prost::Message;
use prost_types::{Struct, value::Kind};
use serde_json::Value;

use super::encode;
use crate::model::{
    Envelope, IntoMeta, Issue, Layer, Origin, Path, Segment, http,
    meta::{self, Meta},
    pb::{self, path_segment},
};

/// A wire envelope that lacks what every envelope has.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("the envelope has {0}")]
pub struct InvalidEnvelope(&'static str);

impl From<&Envelope> for pb::Envelope {
    fn from(envelope: &Envelope) -> Self {
        let mut bytes = Vec::new();
        encode::envelope(&mut bytes, envelope, &encode::issues(envelope));
        // What `encode` writes always decodes.
        Self::decode(&*bytes).unwrap_or_default()
    }
}

impl TryFrom<pb::Envelope> for Envelope {
    type Error = InvalidEnvelope;

    fn try_from(wire: pb::Envelope) -> Result<Self, InvalidEnvelope> {
        let layer = match wire.layer() {
            pb::Layer::Http => Layer::Http,
            pb::Layer::Contract => Layer::Contract,
            pb::Layer::Domain => Layer::Domain,
            pb::Layer::Unspecified => return Err(InvalidEnvelope("no known layer")),
        };
        let mut issues = wire.issues.into_iter().map(issue_from_wire);
        let first = issues.next().ok_or(InvalidEnvelope("no issues"))?;
        let mut envelope = Self::new(layer, first, issues);
        envelope.omit(wire.omitted);
        envelope.set_origin(Origin(wire.origin));
        if let (Layer::Http, Ok(status @ 400..=599)) = (layer, u16::try_from(wire.http_status))
            && envelope.status_number() != Some(status)
        {
            envelope.set_http_status(status);
            envelope.set_grpc_code(http::grpc_for(status));
        }
        Ok(envelope)
    }
}

fn issue_from_wire(wire: pb::Issue) -> Issue {
    let segment = |segment: pb::PathSegment| match segment.kind {
        Some(path_segment::Kind::Key(key)) => Segment::Key(key),
        Some(path_segment::Kind::Index(index)) => Segment::Index(index),
        None => Segment::Key(String::new()),
    };
    let mut meta = wire.meta.map(struct_from_wire).unwrap_or_default();
    meta::normalize(&mut meta);
    Issue {
        path: wire.path.into_iter().map(segment).collect::<Path>(),
        meta,
        default_detail: wire.default_detail,
        url_path: wire.url_path,
        ..Issue::bare(wire.code.into(), wire.detail.into())
    }
}

fn struct_from_wire(wire: Struct) -> Meta {
    let entry = |(key, value)| (key, value_from_wire(value));
    wire.fields.into_iter().map(entry).collect()
}

fn value_from_wire(wire: prost_types::Value) -> Value {
    match wire.kind {
        None | Some(Kind::NullValue(_)) => Value::Null,
        Some(Kind::BoolValue(flag)) => flag.into(),
        Some(Kind::NumberValue(number)) => number.into_meta(),
        Some(Kind::StringValue(text)) => text.into(),
        Some(Kind::ListValue(list)) => list.values.into_iter().map(value_from_wire).collect(),
        Some(Kind::StructValue(map)) => struct_from_wire(map).into(),
    }
}
