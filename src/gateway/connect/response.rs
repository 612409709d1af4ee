//! The Connect response, made from the gRPC one.

use std::{
    collections::BTreeMap,
    convert::Infallible,
    future::poll_fn,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue, Response, header};
use http_body::Frame;
use http_body_util::Full;
use serde::Serialize;
use tonic::body::Body;
use tracing::Span;

use super::head::{self, Head, Misfit};
use crate::{
    api::Reservation,
    call::{BoxError, Call, Source, deadline::Deadline, inflate},
    gateway::{
        answer::{self, Event, Failed, Failure, Messages},
        metadata,
    },
    model::Envelope,
    protojson::{Style, Writer},
    render::{self, connect::Error},
    status::{EnvelopeIn, trailer},
    wire::frames::{self, HEADER},
};

/// The flag of a stream's last frame.
const END_OF_STREAM: u8 = 2;
const ACCEPTED: HeaderValue = HeaderValue::from_static(inflate::ACCEPTED);

pub(super) struct Exchange {
    call: Arc<Call>,
    head: Head,
    style: Style,
    misfit: Option<Box<Misfit>>,
}

impl Exchange {
    pub fn new(call: Arc<Call>, head: Head, style: Style) -> Self {
        Self { call, head, style, misfit: None }
    }

    /// Gives back the fault, whose answer will have its own HTTP status.
    pub fn refuse_in_http(&mut self, misfit: Misfit) -> Envelope {
        self.head = Head::JSON;
        self.misfit.insert(misfit.into()).fault.clone()
    }

    pub async fn respond<B, E>(
        self,
        started: Result<impl Future<Output = Result<Response<B>, E>>, Source>,
        mut deadline: Deadline,
    ) -> Response<Body>
    where
        B: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
        E: Into<BoxError>,
    {
        let response = answer::wait(&self.call, started, &mut deadline).await;
        let opened = response.and_then(|response| Messages::open(&self.call, response, deadline));
        let (content_type, is_stream) = (self.head.content_type(), self.head.is_stream);
        let (mut response, sent) = match opened {
            Err(failed) if is_stream => {
                let mut language = HeaderMap::new();
                self.put_language(&failed.envelope, &mut language);
                let mut response = whole(self.end(Err(failed)));
                *response.headers_mut() = language;
                (response, HeaderMap::new())
            }
            Err(failed) => (self.error(*failed), HeaderMap::new()),
            Ok((messages, sent)) if is_stream => {
                let body =
                    Stream { exchange: self, messages: Some(messages), span: Span::current() };
                (Response::new(Body::new(body)), sent)
            }
            Ok((mut messages, mut sent)) => {
                let first = poll_fn(|cx| messages.poll_next(&self.call, cx)).await;
                let only = messages.only(&self.call, first).await;
                match only.and_then(|(message, trailers)| self.success(message, trailers)) {
                    Ok(response) => (response, sent),
                    Err(failed) => {
                        metadata::forget_the_body(&mut sent);
                        (self.error(*failed), sent)
                    }
                }
            }
        };
        let fields = response.headers_mut();
        put_metadata(sent, "", fields);
        fields.entry(header::CONTENT_TYPE).or_insert(HeaderValue::from_static(content_type));
        if is_stream {
            fields.insert(head::ACCEPT_ENCODING, ACCEPTED);
            // nginx would hold the messages back until its buffer is full.
            fields.insert("x-accel-buffering", HeaderValue::from_static("no"));
        }
        response
    }

    fn success(&self, message: Bytes, trailers: HeaderMap) -> Result<Response<Body>, Failed> {
        let mut response = whole(match self.head.is_json {
            true => self.counted(self.encode(&message, 0)?),
            false => message,
        });
        put_metadata(trailers, "trailer-", response.headers_mut());
        Ok(response)
    }

    fn error(&self, failed: Failure) -> Response<Body> {
        let (error, envelope_trailer) = self.describe(&failed);
        let mut response = whole(serde_json::to_vec(&error).unwrap_or_default().into());
        *response.status_mut() = error.http_status();
        response
            .headers_mut()
            .insert(header::CONTENT_TYPE, HeaderValue::from_static("application/json"));
        if let Some(Misfit { fault, header }) = self.misfit.as_deref() {
            *response.status_mut() = fault.http_status().unwrap_or(response.status());
            let header =
                header.clone().map(|(name, value)| (name, HeaderValue::from_static(value)));
            response.headers_mut().extend(header);
        }
        response.headers_mut().insert(header::ACCEPT_ENCODING, ACCEPTED);
        self.put_language(&failed.envelope, response.headers_mut());
        put_metadata(failed.metadata, "", response.headers_mut());
        if let Some(value) = envelope_trailer {
            response.headers_mut().insert(trailer::NAME, value);
        }
        render::challenge(&mut response, &self.call.api().settings().www_authenticate);
        response.extensions_mut().insert(failed.envelope);
        response
    }

    /// Tells caches that a failure depends on the caller's language, and which one it is in.
    fn put_language(&self, envelope: &Envelope, fields: &mut HeaderMap) {
        if self.call.api().messages().has_languages() {
            fields.append(header::VARY, HeaderValue::from_static("accept-language"));
        }
        if let Some(languages) = envelope.languages() {
            fields.insert(header::CONTENT_LANGUAGE, languages);
        }
    }

    /// The error as Connect has it, and the envelope's trailer if that is where the envelope goes.
    fn describe(&self, failed: &Failure) -> (Error, Option<HeaderValue>) {
        let envelope_in = self.call.settings().envelope_in;
        let error = Error::new(&failed.envelope, &failed.status, envelope_in);
        match envelope_in {
            EnvelopeIn::Details => (error, None),
            EnvelopeIn::Trailer => (error, failed.metadata.get(trailer::NAME).cloned()),
        }
    }

    /// A stream's last frame, from the trailers of a success or from a failure.
    fn end(&self, outcome: Result<HeaderMap, Failed>) -> Bytes {
        #[derive(Serialize)]
        struct End {
            #[serde(skip_serializing_if = "Option::is_none")]
            error: Option<Error>,
            #[serde(skip_serializing_if = "BTreeMap::is_empty")]
            metadata: BTreeMap<String, Vec<String>>,
        }
        let (error, envelope_trailer, mut trailers) = match outcome {
            Ok(trailers) => (None, None, trailers),
            Err(failed) => {
                let (error, envelope_trailer) = self.describe(&failed);
                (Some(error), envelope_trailer, failed.metadata)
            }
        };
        let mut end = End { error, metadata: BTreeMap::new() };
        let mut add = |name: &HeaderName, value: &HeaderValue| {
            let values = end.metadata.entry(name.to_string()).or_default();
            values.push(String::from_utf8_lossy(value.as_bytes()).into_owned());
        };
        for (name, value) in for_the_caller(&mut trailers) {
            add(name, value);
        }
        if let Some(value) = &envelope_trailer {
            add(&trailer::NAME, value);
        }
        let json = serde_json::to_vec(&end).unwrap_or_default();
        frames::seal([&[END_OF_STREAM, 0, 0, 0, 0], &json[..]].concat())
    }

    /// A message in the caller's codec, after this many zero bytes.
    fn encode(&self, message: &[u8], room: usize) -> Result<Vec<u8>, Failed> {
        let (schema, size) = (self.call.api().schema(), message.len());
        let mut out = Vec::with_capacity(64 + if self.head.is_json { size * 5 / 2 } else { size });
        out.resize(room, 0);
        match self.call.method().filter(|_| self.head.is_json) {
            Some(method) => Writer::new(schema, self.style, &mut out)
                .document(schema.message(method.output), &[], message)
                .map_err(|why| answer::fail(&self.call, Source::Error(why.into())))?,
            None => out.extend_from_slice(message),
        }
        Ok(out)
    }

    /// The bytes count against the budget for memory until the caller has taken them.
    fn counted(&self, bytes: Vec<u8>) -> Bytes {
        Reservation::count(self.call.memory(), bytes)
    }
}

fn whole(body: Bytes) -> Response<Body> {
    Response::new(Body::new(Full::new(body)))
}

/// A client would take metadata with one of the protocol's own names for the protocol's header.
fn for_the_caller(metadata: &mut HeaderMap) -> impl Iterator<Item = (&HeaderName, &HeaderValue)> {
    metadata::end_to_end(metadata).filter(|(name, _)| !head::is_reserved(name))
}

fn put_metadata(mut metadata: HeaderMap, prefix: &str, fields: &mut HeaderMap) {
    for (name, value) in for_the_caller(&mut metadata) {
        if let Ok(name) = HeaderName::try_from([prefix, name.as_str()].concat()) {
            fields.append(name, value.clone());
        }
    }
}

/// A message is only taken from the call when the client has room for it.
struct Stream {
    exchange: Exchange,
    /// `None` once the call has ended. Dropping it cancels the call.
    messages: Option<Messages>,
    /// A body is polled outside the span of its request.
    span: Span,
}

impl http_body::Body for Stream {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let Self { exchange, messages: open, span } = self.get_mut();
        let Some(messages) = open else {
            return Poll::Ready(None);
        };
        let _entered = span.enter();
        let outcome = match ready!(messages.poll_next(&exchange.call, cx)) {
            Event::Message(message) => match exchange.encode(&message, HEADER) {
                Ok(mut frame) => {
                    frames::write_length(&mut frame);
                    return Poll::Ready(Some(Ok(Frame::data(exchange.counted(frame)))));
                }
                Err(failed) => Err(failed),
            },
            Event::End(trailers) => Ok(trailers),
            Event::Failed(failed) => Err(failed),
        };
        *open = None;
        Poll::Ready(Some(Ok(Frame::data(exchange.end(outcome)))))
    }

    fn is_end_stream(&self) -> bool {
        self.messages.is_none()
    }
}
