use std::net::SocketAddr;

use bytes::Bytes;
use http::{HeaderMap, HeaderName, HeaderValue};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper_util::{client::legacy, rt::TokioExecutor};
use prost_reflect::DescriptorPool;
use serde_json::Value;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};
use tonic::{
    Status, body::Body, codec::CompressionEncoding, metadata::MetadataMap, transport::Channel,
};
use tonic_issues::{Envelope, StatusExt};

use super::{schema, server::Dynamic};

#[derive(Clone)]
pub struct Client {
    pub address: SocketAddr,
    pub pool: DescriptorPool,
    headers: HeaderMap,
    compression: Option<CompressionEncoding>,
}

#[derive(Debug)]
pub struct Answer {
    pub status: u16,
    /// The headers, and then any trailers.
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Client {
    pub fn new(address: SocketAddr, set: &[u8]) -> Self {
        Self {
            address,
            pool: DescriptorPool::decode(set).unwrap(),
            headers: HeaderMap::new(),
            compression: None,
        }
    }

    /// A client that sends this header too, on either protocol.
    pub fn with(&self, name: &'static str, value: impl AsRef<[u8]>) -> Self {
        let mut client = self.clone();
        client.headers.append(
            HeaderName::from_static(name),
            HeaderValue::from_bytes(value.as_ref()).unwrap(),
        );
        client
    }

    pub fn compressing(&self, encoding: CompressionEncoding) -> Self {
        Self { compression: Some(encoding), ..self.clone() }
    }

    pub async fn get(&self, path: &str) -> Answer {
        self.rest(&format!("GET {path}"), "").await
    }

    /// A call such as `POST /v1/items`, over HTTP/1.1.
    pub async fn rest(&self, call: &str, body: impl AsRef<[u8]>) -> Answer {
        let body = Full::new(Bytes::copy_from_slice(body.as_ref()));
        Answer::read(self.open(call, Body::new(body), false).await).await
    }

    /// Starts a call, and gives its response as soon as the headers are in.
    pub async fn open(&self, call: &str, body: Body, http2: bool) -> http::Response<Incoming> {
        let (method, path) = call.split_once(' ').unwrap();
        let uri = format!("http://{}{path}", self.address);
        let mut request = http::Request::builder().method(method).uri(uri).body(body).unwrap();
        *request.headers_mut() = self.headers.clone();
        let client = legacy::Client::builder(TokioExecutor::new()).http2_only(http2).build_http();
        client.request(request).await.unwrap()
    }

    /// Writes bytes to a socket, and reads until the server closes it.
    pub async fn raw(&self, request: impl AsRef<[u8]>) -> String {
        let mut socket = TcpStream::connect(self.address).await.unwrap();
        socket.write_all(request.as_ref()).await.unwrap();
        let mut answer = Vec::new();
        socket.read_to_end(&mut answer).await.unwrap();
        String::from_utf8(answer).unwrap()
    }

    /// A gRPC call through tonic's client: the messages that came, and the failure if there was one.
    pub async fn stream(&self, method: &str, messages: &[Value]) -> (Vec<Value>, Option<Status>) {
        let method = schema::method(&self.pool, method).unwrap();
        let path = format!("/{}/{}", method.parent_service().full_name(), method.name());
        let messages: Vec<_> =
            messages.iter().map(|json| schema::message(method.input(), json)).collect();
        let mut request = tonic::Request::new(tokio_stream::iter(messages));
        *request.metadata_mut() = MetadataMap::from_headers(self.headers.clone());

        let channel = Channel::from_shared(format!("http://{}", self.address))
            .unwrap()
            .connect()
            .await
            .unwrap();
        let mut grpc = self
            .compression
            .into_iter()
            .fold(tonic::client::Grpc::new(channel), |g, c| g.send_compressed(c));
        grpc.ready().await.unwrap();
        let mut received = Vec::new();
        let outcome = async {
            let mut stream = grpc
                .streaming(request, path.parse().unwrap(), Dynamic(method.output()))
                .await?
                .into_inner();
            while let Some(message) = stream.message().await? {
                received.push(schema::to_json(&message));
            }
            Ok(())
        };
        let failure = outcome.await.err();
        (received, failure)
    }

    pub async fn grpc(&self, method: &str, request: Value) -> Result<Value, Status> {
        let (mut received, failure) = self.stream(method, &[request]).await;
        failure.map_or_else(|| Ok(received.pop().unwrap()), Err)
    }

    /// A gRPC call whose body is these very bytes.
    pub async fn frames(&self, path: &str, body: impl Into<Bytes>) -> Answer {
        let client = match self.headers.contains_key("content-type") {
            true => self.clone(),
            false => self.with("content-type", "application/grpc"),
        };
        Answer::read(
            client.open(&format!("POST {path}"), Body::new(Full::new(body.into())), true).await,
        )
        .await
    }

    /// Fails the same call on both protocols, and checks that they say the same.
    pub async fn both(
        &self,
        call: &str,
        body: &str,
        method: &str,
        request: Value,
    ) -> (Answer, Status) {
        let (answer, status) =
            (self.rest(call, body).await, self.grpc(method, request).await.unwrap_err());
        assert_eq!(answer.text(), status.issues().to_json());
        (answer, status)
    }
}

impl Answer {
    pub async fn read(response: http::Response<Incoming>) -> Self {
        let (mut parts, body) = response.into_parts();
        let collected = body.collect().await.unwrap();
        parts.headers.extend(collected.trailers().cloned().unwrap_or_default());
        Self { status: parts.status.as_u16(), headers: parts.headers, body: collected.to_bytes() }
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.body).unwrap()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    /// The body of a success.
    #[track_caller]
    pub fn ok(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text());
        serde_json::from_slice(&self.body).unwrap()
    }

    /// The envelope, from gRPC trailers or from a REST body.
    #[track_caller]
    pub fn envelope(&self) -> Envelope {
        match Status::from_header_map(&self.headers) {
            Some(status) => status.issues(),
            None => serde_json::from_slice(&self.body)
                .unwrap_or_else(|_| panic!("{} {}", self.status, self.text())),
        }
    }

    #[track_caller]
    pub fn brief(&self) -> Vec<String> {
        brief(&self.envelope())
    }

    #[track_caller]
    pub fn outcome(&self) -> (u16, String) {
        (self.status, self.envelope().first().code().to_owned())
    }

    #[track_caller]
    pub fn detail(&self) -> String {
        self.envelope().first().detail().to_owned()
    }
}

/// Each issue as `pointer code meta`, without the `field` that only repeats the pointer.
pub fn brief(envelope: &Envelope) -> Vec<String> {
    let line = |issue: &tonic_issues::Issue| {
        let meta = issue
            .meta()
            .iter()
            .filter(|(key, _)| *key != "field")
            .map(|(key, value)| format!(" {key}={value}"));
        format!("{} {}{}", issue.pointer(), issue.code(), meta.collect::<String>())
            .trim_start()
            .replace('"', "'")
    };
    envelope.iter().map(line).collect()
}

/// A message behind its gRPC frame header.
pub fn frame(flag: u8, message: &[u8]) -> Vec<u8> {
    [&[flag][..], &(message.len() as u32).to_be_bytes(), message].concat()
}

/// A length-delimited field.
pub fn field(number: u32, contents: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    prost::encoding::bytes::encode(number, &contents.to_vec(), &mut bytes);
    bytes
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

/// The size of a status's trailers, as HTTP/2 counts it.
pub fn block_size(fields: &HeaderMap) -> usize {
    fields.iter().map(|(name, value)| name.as_str().len() + value.len() + 32).sum()
}
