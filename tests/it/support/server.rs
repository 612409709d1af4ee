use std::{
    convert::Infallible,
    net::SocketAddr,
    sync::Arc,
    task::{Context, Poll},
};

use futures_util::{
    FutureExt, StreamExt, TryStreamExt,
    future::BoxFuture,
    stream::{self, BoxStream},
};
use prost::Message;
use prost_reflect::{DescriptorPool, DynamicMessage, MessageDescriptor};
use tonic::{
    Request, Response, Status,
    body::Body,
    codec::{Codec, CompressionEncoding, DecodeBuf, Decoder, EncodeBuf, Encoder},
    server::Grpc,
    transport::{Server, server::TcpIncoming},
};
use tonic_issues::{Api, ApiBuilder, GatewayLayer, IssuesLayer};
use tower::{Service, ServiceBuilder, service_fn};

use super::{Client, schema};

pub type Messages = BoxStream<'static, Result<DynamicMessage, Status>>;
pub type Call = Request<Messages>;
pub type Reply = Result<Response<Messages>, Status>;

/// A tonic service that gives every method of a schema to one function.
#[derive(Clone)]
pub struct Handlers {
    pool: DescriptorPool,
    handle: Arc<dyn Fn(Call) -> BoxFuture<'static, Reply> + Send + Sync>,
}

impl Handlers {
    pub fn new<F>(set: &[u8], handle: impl Fn(Call) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Reply> + Send + 'static,
    {
        Self {
            pool: DescriptorPool::decode(set).unwrap(),
            handle: Arc::new(move |call| handle(call).boxed()),
        }
    }
}

impl Service<http::Request<Body>> for Handlers {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        let handle = self.handle.clone();
        let method = schema::method(&self.pool, request.uri().path().rsplit('/').next().unwrap());
        Box::pin(async move {
            let Some(method) = method else {
                return Ok(Status::unimplemented("").into_http());
            };
            let encodings = [
                CompressionEncoding::Gzip,
                CompressionEncoding::Deflate,
                CompressionEncoding::Zstd,
            ];
            let mut grpc = encodings
                .into_iter()
                .fold(Grpc::new(Dynamic(method.input())), Grpc::accept_compressed);
            Ok(if method.is_client_streaming() {
                let handler = service_fn(move |call: Request<tonic::Streaming<_>>| {
                    handle(call.map(StreamExt::boxed))
                });
                grpc.streaming(handler, request).await
            } else {
                let handler = service_fn(move |call: Request<_>| {
                    handle(call.map(|one| stream::iter([Ok(one)]).boxed()))
                });
                grpc.server_streaming(handler, request).await
            })
        })
    }
}

/// Answers each message with itself.
pub async fn echo(call: Call) -> Reply {
    Ok(Response::new(call.into_inner()))
}

/// A handler that reads the whole request, and then fails.
pub fn fail_with<E: Into<Status>>(
    make: impl Fn() -> E + Send + Sync + 'static,
) -> impl Fn(Call) -> BoxFuture<'static, Reply> + Send + Sync {
    move |call| {
        let status = make().into();
        async { call.into_inner().try_collect::<Vec<_>>().await.and(Err(status)) }.boxed()
    }
}

/// Serves a finished stack on a free loopback port, until the test ends.
pub fn serve<S, B>(service: S) -> SocketAddr
where
    S: Service<
            http::Request<Body>,
            Response = http::Response<B>,
            Error: Into<tower::BoxError> + Send,
            Future: Send,
        >,
    S: Clone + Send + 'static,
    B: http_body::Body<Data = bytes::Bytes, Error: Into<tower::BoxError>> + Send + 'static,
{
    let (address, incoming) = listen();
    tokio::spawn(Server::builder().accept_http1(true).serve_with_incoming(service, incoming));
    address
}

pub fn listen() -> (SocketAddr, TcpIncoming) {
    let incoming = TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap().with_nodelay(Some(true));
    (incoming.local_addr().unwrap(), incoming)
}

/// Serves a schema behind both layers, with the default settings.
pub fn start<F>(set: &[u8], handle: impl Fn(Call) -> F + Send + Sync + 'static) -> Client
where
    F: Future<Output = Reply> + Send + 'static,
{
    start_with(set, |api| api, |gateway| gateway, handle)
}

pub fn start_with<F>(
    set: &[u8],
    api: impl FnOnce(ApiBuilder) -> ApiBuilder,
    gateway: impl FnOnce(GatewayLayer) -> GatewayLayer,
    handle: impl Fn(Call) -> F + Send + Sync + 'static,
) -> Client
where
    F: Future<Output = Reply> + Send + 'static,
{
    let api = api(Api::builder(set)).build().unwrap();
    let stack =
        ServiceBuilder::new().layer(gateway(GatewayLayer::new(&api))).layer(IssuesLayer::new(&api));
    Client::new(serve(stack.service(Handlers::new(set, handle))), set)
}

/// The codec that generated code would have, for a message known only at run time.
#[derive(Clone)]
pub struct Dynamic(pub MessageDescriptor);

impl Codec for Dynamic {
    type Encode = DynamicMessage;
    type Decode = DynamicMessage;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        self.clone()
    }

    fn decoder(&mut self) -> Self {
        self.clone()
    }
}

impl Encoder for Dynamic {
    type Item = DynamicMessage;
    type Error = Status;

    fn encode(&mut self, message: DynamicMessage, out: &mut EncodeBuf<'_>) -> Result<(), Status> {
        message.encode(out).map_err(|error| Status::internal(error.to_string()))
    }
}

impl Decoder for Dynamic {
    type Item = DynamicMessage;
    type Error = Status;

    fn decode(&mut self, bytes: &mut DecodeBuf<'_>) -> Result<Option<DynamicMessage>, Status> {
        DynamicMessage::decode(self.0.clone(), bytes)
            .map(Some)
            .map_err(|error| Status::internal(error.to_string()))
    }
}
