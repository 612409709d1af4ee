//! A seeded call, and a plain tonic server that answers it as the same seed says.

use std::{convert::Infallible, future, sync::LazyLock, time::Duration};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http::{HeaderMap, HeaderValue};
use http_body::Frame;
use http_body_util::StreamBody;
use prost::Message;
use rand::{Rng, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use tonic::{
    Code, Request, Response, Status, Streaming, body::Body, codec::CompressionEncoding,
    metadata::MetadataValue, server::Grpc,
};
use tonic_prost::ProstCodec;
use tonic_types::{ErrorDetails, StatusExt, pb};
use tower::service_fn;

use super::received;
use crate::support::{
    client::{field, frame, gzip},
    compile,
};

pub static SCHEMA: LazyLock<Vec<u8>> = LazyLock::new(|| {
    compile(
        "service S {
            rpc Unary(Note) returns (Note);
            rpc Upload(stream Note) returns (Note);
            rpc Download(Note) returns (stream Note);
            rpc Chat(stream Note) returns (stream Note);
        }
        message Note { string text = 1 [(buf.validate.field).string.min_len = 2]; Note reply = 2; }",
    )
});

#[derive(Clone, PartialEq, Message)]
pub struct Note {
    #[prost(string, tag = "1")]
    pub text: String,
    #[prost(message, optional, boxed, tag = "2")]
    pub reply: Option<Box<Note>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Unary,
    Upload,
    Download,
    Chat,
}

/// What is unusual about the request's messages.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Input {
    Plain,
    NoMessage,
    TwoMessages,
    BreaksARule,
    FiveMebibytes,
    Deep,
    WrongWireType,
    UnknownFlag,
    CutShort,
    Gzip,
    DamagedGzip,
    FlagWithNoEncoding,
    UnknownEncoding,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Details {
    None,
    Standard,
    OwnType,
    Opaque,
    Large,
    /// Those of another service that has the layer.
    TheirEnvelope,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Outcome {
    Success,
    Failure,
    /// A stream fails after a message. Other calls fail at once.
    LateFailure,
    NeverAnswers,
    OutlivesItsDeadline,
    Panic,
}

#[derive(Debug, Clone)]
pub struct Scenario {
    seed: u64,
    pub kind: Kind,
    pub input: Input,
    pub outcome: Outcome,
    pub code: Code,
    pub details: Details,
    message: &'static str,
    message_repeats: usize,
    metadata_bytes: usize,
    is_forwarded: bool,
    swallows_errors: bool,
    size_limit: usize,
    chunk_size: usize,
}

impl Scenario {
    pub fn new(seed: u64) -> Self {
        use {Input::*, Outcome::*};

        let mut rng = StdRng::seed_from_u64(seed);
        let outcomes = [Success, Failure, Failure, Failure, LateFailure, LateFailure];
        let rare_outcomes = [NeverAnswers, OutlivesItsDeadline, Panic];
        let unusual_inputs = [
            NoMessage,
            TwoMessages,
            BreaksARule,
            FiveMebibytes,
            Deep,
            WrongWireType,
            UnknownFlag,
            CutShort,
            Gzip,
            DamagedGzip,
            FlagWithNoEncoding,
            UnknownEncoding,
        ];
        let details = [
            Details::None,
            Details::Standard,
            Details::OwnType,
            Details::Opaque,
            Details::Large,
            Details::TheirEnvelope,
        ];
        let messages =
            ["", "password=x", "dial tcp 10.0.0.7:5432", " 100% \u{e9}\n", "No such note"];
        let mut scenario = Self {
            seed,
            kind: pick(&mut rng, &[Kind::Unary, Kind::Upload, Kind::Download, Kind::Chat]),
            input: if rng.random() { Plain } else { pick(&mut rng, &unusual_inputs) },
            outcome: pick(&mut rng, &outcomes),
            code: Code::from(rng.random_range(1..=16)),
            details: pick(&mut rng, &details),
            message: pick(&mut rng, &messages),
            message_repeats: pick(&mut rng, &[1, 1, 1, 1, 300]),
            metadata_bytes: pick(&mut rng, &[0, 0, 10, 10, 5800, 9000]),
            is_forwarded: rng.random_bool(0.3),
            swallows_errors: rng.random(),
            size_limit: pick(&mut rng, &[4 << 20, 64 << 20]),
            chunk_size: pick(&mut rng, &[1, 7, usize::MAX]),
        };
        if rng.random_bool(0.1) {
            scenario.outcome = pick(&mut rng, &rare_outcomes);
            // A bad message would race with the deadline.
            scenario.input = Plain;
        }
        if scenario.outcome == OutlivesItsDeadline {
            // Only here is the handler called, and can answer, before the timer is first looked at.
            scenario.kind = Kind::Chat;
        }
        scenario
    }

    pub fn path(&self) -> String {
        format!("/t.S/{:?}", self.kind)
    }

    pub fn metadata(&self) -> HeaderMap {
        let mut metadata = HeaderMap::new();
        metadata.insert("x-seed", self.seed.into());
        let mut add = |name: &'static str, value| {
            metadata.insert(name, HeaderValue::from_static(value));
        };
        match self.input {
            Input::Gzip | Input::DamagedGzip => add("grpc-encoding", "gzip"),
            Input::UnknownEncoding => add("grpc-encoding", "snappy"),
            _ => {}
        }
        if self.input == Input::Gzip {
            add("grpc-accept-encoding", "gzip");
        }
        if matches!(self.outcome, Outcome::NeverAnswers | Outcome::OutlivesItsDeadline) {
            add("grpc-timeout", "20m");
        }
        metadata
    }

    pub fn body(&self) -> Body {
        let good = field(1, b"good");
        let unusual = match self.input {
            Input::Plain => frame(0, &good),
            Input::NoMessage => Vec::new(),
            Input::TwoMessages => frame(0, &good).repeat(2),
            Input::BreaksARule => frame(0, &field(1, b"x")),
            Input::FiveMebibytes => frame(0, &field(1, &vec![b'a'; 5 << 20])),
            Input::Deep => frame(0, &(0..80).fold(good.clone(), |inner, _| field(2, &inner))),
            Input::WrongWireType => frame(0, &[8, 1]),
            Input::UnknownFlag => frame(7, &good),
            Input::CutShort => frame(0, &good)[..7].to_vec(),
            Input::Gzip => frame(1, &gzip(&good)),
            Input::DamagedGzip | Input::FlagWithNoEncoding | Input::UnknownEncoding => {
                frame(1, b"not gzip")
            }
        };
        let is_a_stream = matches!(self.kind, Kind::Upload | Kind::Chat);
        let bytes = match self.input {
            _ if !is_a_stream => unusual,
            Input::NoMessage => unusual,
            Input::CutShort => [frame(0, &good), unusual].concat(),
            _ => [frame(0, &good), unusual, frame(0, &good)].concat(),
        };
        // h2 closes a connection that sends very many tiny frames.
        let chunk_size = if bytes.len() > 100 { usize::MAX } else { self.chunk_size };
        let chunks: Vec<_> = bytes.chunks(chunk_size).map(Bytes::copy_from_slice).collect();
        let frames = chunks.into_iter().map(|chunk| Ok::<_, Infallible>(Frame::data(chunk)));
        Body::new(StreamBody::new(stream::iter(frames)))
    }

    fn status(&self) -> Status {
        let message = self.message.repeat(self.message_repeats);
        let with_any = |bytes: usize| {
            let any = prost_types::Any { type_url: "x/acme.Own".into(), value: vec![8; bytes] };
            let (code, message) = (self.code.into(), self.message.to_owned());
            pb::Status { code, message, details: vec![any] }.encode_to_vec().into()
        };
        let mut status = match self.details {
            Details::None => Status::new(self.code, message),
            Details::Standard => {
                let mut details = ErrorDetails::with_bad_request_violation("no_such_field", "Bad");
                details.set_debug_info(["frame".to_owned()], "trace");
                details.set_retry_info(Some(Duration::ZERO));
                Status::with_error_details(self.code, self.message, details)
            }
            Details::OwnType => Status::with_details(self.code, message, with_any(2)),
            Details::Opaque => Status::with_details(self.code, message, r#"{"code":1}"#.into()),
            Details::Large => Status::with_details(self.code, self.message, with_any(5000)),
            Details::TheirEnvelope => tonic_issues::domain::UNIQUE.grpc(self.code).at("a").into(),
        };
        if self.metadata_bytes > 0 {
            let value = MetadataValue::from_bytes(&vec![7; self.metadata_bytes]);
            status.metadata_mut().insert_bin("x-state-bin", value);
            status.metadata_mut().append("x-known-leader", "a".parse().unwrap());
            status.metadata_mut().append("x-known-leader", "b".parse().unwrap());
        }
        if self.is_forwarded || self.details == Details::TheirEnvelope {
            status = received(status);
        }
        status
    }

    /// Whether the status is so small that our trailer surely fits beside it.
    pub fn leaves_room(&self) -> bool {
        self.metadata_bytes < 100 && self.message_repeats == 1 && self.details != Details::Large
    }

    /// A note that tells what the handler was given, so that this is compared too.
    async fn read(&self, mut notes: Streaming<Note>) -> Result<Note, Status> {
        let mut text = String::new();
        loop {
            match notes.message().await {
                Ok(Some(note)) => text += &format!("{} bytes; ", note.encoded_len()),
                Ok(None) => break,
                Err(error) if self.swallows_errors => {
                    text += &format!("{:?}: {}", error.code(), error.message());
                    break;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(Note { text, reply: None })
    }

    async fn answer(&self, note: Note) -> Result<Note, Status> {
        match self.outcome {
            Outcome::Success => {}
            Outcome::Failure | Outcome::LateFailure => return Err(self.status()),
            Outcome::NeverAnswers => future::pending().await,
            Outcome::OutlivesItsDeadline => tokio::time::sleep(Duration::from_millis(40)).await,
            Outcome::Panic => panic!("password=x"),
        }
        Ok(Note { text: format!("{} bytes: {:.80}", note.encoded_len(), note.text), reply: None })
    }

    async fn answer_in_a_stream(
        self,
        input: impl Future<Output = Result<Note, Status>> + Send + 'static,
    ) -> Result<Response<stream::BoxStream<'static, Result<Note, Status>>>, Status> {
        if matches!(self.outcome, Outcome::Failure | Outcome::NeverAnswers | Outcome::Panic) {
            let note = self.answer(input.await?).await?;
            return Ok(Response::new(stream::iter([Ok(note)]).boxed()));
        }
        let first = stream::iter([Ok(Note { text: "first".into(), reply: None })]);
        let last = stream::once(async move { self.answer(input.await?).await });
        let mut response = Response::new(first.chain(last).boxed());
        response.metadata_mut().insert("x-stream", "open".parse().unwrap());
        Ok(response)
    }
}

fn pick<T: Copy>(rng: &mut StdRng, choices: &[T]) -> T {
    *choices.choose(rng).unwrap()
}

/// The server, written as tonic's generated code is.
pub async fn handle(request: http::Request<Body>) -> Result<http::Response<Body>, Infallible> {
    let scenario = Scenario::new(request.headers()["x-seed"].to_str().unwrap().parse().unwrap());
    let mut grpc = Grpc::new(ProstCodec::<Note, Note>::default())
        .accept_compressed(CompressionEncoding::Gzip)
        .send_compressed(CompressionEncoding::Gzip)
        .max_decoding_message_size(scenario.size_limit);
    let scenario = &scenario;
    Ok(match scenario.kind {
        Kind::Unary => {
            let handler = service_fn(|call: Request<Note>| async {
                scenario.answer(call.into_inner()).await.map(Response::new)
            });
            grpc.unary(handler, request).await
        }
        Kind::Upload => {
            let handler = service_fn(|call: Request<Streaming<Note>>| async {
                scenario.answer(scenario.read(call.into_inner()).await?).await.map(Response::new)
            });
            grpc.client_streaming(handler, request).await
        }
        Kind::Download => {
            let handler = service_fn(|call: Request<Note>| {
                scenario.clone().answer_in_a_stream(future::ready(Ok(call.into_inner())))
            });
            grpc.server_streaming(handler, request).await
        }
        Kind::Chat => {
            let handler = service_fn(|call: Request<Streaming<Note>>| {
                let reader = scenario.clone();
                let input = async move { reader.read(call.into_inner()).await };
                scenario.clone().answer_in_a_stream(input)
            });
            grpc.streaming(handler, request).await
        }
    })
}
