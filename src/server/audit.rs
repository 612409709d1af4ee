//! Checks a response's messages as they go by, and changes nothing.

use bytes::Bytes;
use http::{HeaderMap, HeaderValue};

use crate::{
    call::{Call, inflate},
    wire::frames::{Deframer, HEADER},
};

pub(super) struct Audit {
    encoding: Option<HeaderValue>,
    /// `None` once a message could not be read.
    frames: Option<Deframer>,
}

impl Audit {
    #[inline]
    pub fn of(call: &Call, response: &HeaderMap) -> Option<Box<Self>> {
        let encoding = || response.get(inflate::ENCODING).cloned();
        (call.api().settings().checks_responses && call.method().is_some())
            .then(|| Box::new(Self { encoding: encoding(), frames: Some(Deframer::default()) }))
    }

    pub fn see(&mut self, call: &Call, data: &Bytes) {
        if let Some(mut frames) = self.frames.take() {
            frames.push(data.clone());
            match self.check_all(call, &mut frames) {
                Some(()) => self.frames = Some(frames),
                None => tracing::warn!(
                    target: "tonic_issues",
                    method = call.name(),
                    "a response is not checked: a message is over the size limit, or cannot be read",
                ),
            }
        }
    }

    fn check_all(&self, call: &Call, frames: &mut Deframer) -> Option<()> {
        let (api, limit) = (call.api(), call.limits().max_message_size);
        while let Some(frame) = frames.next(limit).ok()? {
            let frame = match frame.split_first_chunk::<HEADER>()? {
                ([0, ..], _) => frame.clone(),
                (_, message) => inflate::frame(self.encoding.as_ref(), message, limit).ok()?,
            };
            api.rules().audit(api.schema(), call.method()?, &frame[HEADER..]);
        }
        Some(())
    }
}
