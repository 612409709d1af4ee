//! Fetches a schema by server reflection. The files stay encoded, since decoding drops their options.

use std::{collections::BTreeMap, time::Duration};

use http::{Request, Response, uri::PathAndQuery};
use prost::Message;
use tokio::time::{Instant, sleep, timeout};
use tonic::{
    Code, Status,
    body::Body,
    client::Grpc,
    codec::CompressionEncoding::{Deflate, Gzip},
};
use tonic_reflection::pb::v1::{
    ServerReflectionRequest, ServerReflectionResponse, server_reflection_request::MessageRequest,
    server_reflection_response::MessageResponse,
};

use tower::{service_fn, util::BoxService};

use super::{
    Error,
    upstream::{self, Kind, Upload, Upstreams},
};
use tonic_issues::build;

/// The two versions differ in their names only.
const PATHS: [&str; 2] = [
    "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
    "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
];
/// These come with the server, and are no part of its API.
const BUILT_IN: [&str; 3] = ["grpc.reflection.", "grpc.health.", "grpc.channelz."];
const RETRY_DELAY: Duration = Duration::from_millis(100);
const MAX_ANSWER_BYTES: usize = 64 << 20;

pub(super) fn descriptor_set(flags: &upstream::Flags) -> Result<Vec<u8>, Error> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let set = runtime.block_on(async {
        let upstreams = Upstreams::start(flags, Default::default()).await?;
        let send = service_fn(move |request: Request<Body>| {
            let (upstreams, (head, body)) = (upstreams.clone(), request.into_parts());
            async move { upstreams.send(&head, Kind::ClientStream, Upload::streamed(body)).await }
        });
        let grpc = Grpc::new(Channel::new(send))
            .accept_compressed(Gzip)
            .accept_compressed(Deflate)
            .max_decoding_message_size(MAX_ANSWER_BYTES);
        Client { grpc, paths: &PATHS, patience: flags.connect_timeout }.fetch().await
    });
    Ok(set.map_err(|error| format!("--reflect failed: {error}"))?)
}

/// A `FileDescriptorSet` whose files stay encoded.
#[derive(Message)]
struct Files {
    #[prost(bytes = "vec", repeated, tag = "1")]
    files: Vec<Vec<u8>>,
}

/// The parts of a `FileDescriptorProto` that say what else to fetch.
#[derive(Message)]
struct Imports {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(string, repeated, tag = "3")]
    dependency: Vec<String>,
    #[prost(string, repeated, tag = "15")]
    option_dependency: Vec<String>,
}

type Channel = BoxService<Request<Body>, Response<Body>, Status>;

struct Client {
    grpc: Grpc<Channel>,
    /// The versions that the upstream has not turned down.
    paths: &'static [&'static str],
    patience: Duration,
}

impl Client {
    async fn fetch(mut self) -> Result<Vec<u8>, Error> {
        let MessageResponse::ListServicesResponse(listed) =
            self.ask(MessageRequest::ListServices(String::new())).await?
        else {
            return Err("the upstream does not list its services".into());
        };
        let names = listed.service.into_iter().map(|service| service.name);
        let mut pending: Vec<_> = names
            .filter(|name| !BUILT_IN.iter().any(|prefix| name.starts_with(prefix)))
            .map(MessageRequest::FileContainingSymbol)
            .collect();
        if pending.is_empty() {
            return Err(
                "the upstream lists no service of its own: give its reflection their names".into(),
            );
        }

        let mut files = BTreeMap::new();
        while let Some(request) = pending.pop() {
            if matches!(&request, MessageRequest::FileByFilename(name) if files.contains_key(name))
            {
                continue;
            }
            for encoded in self.files(request).await? {
                let file = Imports::decode(encoded.as_slice())?;
                if files.insert(file.name.clone(), encoded).is_none() {
                    pending.extend(
                        file.dependency
                            .into_iter()
                            .chain(file.option_dependency)
                            .map(MessageRequest::FileByFilename),
                    );
                }
            }
        }
        Ok(Files { files: files.into_values().collect() }.encode_to_vec())
    }

    async fn files(&mut self, request: MessageRequest) -> Result<Vec<Vec<u8>>, Error> {
        match (self.ask(request.clone()).await?, request) {
            (MessageResponse::FileDescriptorResponse(found), _) => Ok(found.file_descriptor_proto),
            // A server need not link in the files that only declare options.
            (_, MessageRequest::FileByFilename(name)) => match bundled(&name) {
                Some(file) => Ok(vec![file]),
                None => Err(format!(
                    "the upstream lacks the import {name}: use --descriptor-set or --proto"
                )
                .into()),
            },
            (_, request) => {
                Err(format!("the upstream lists a service and cannot describe it: {request:?}")
                    .into())
            }
        }
    }

    async fn ask(&mut self, request: MessageRequest) -> Result<MessageResponse, Error> {
        let give_up = Instant::now() + self.patience;
        while let Some((path, older)) = self.paths.split_first() {
            let answer = timeout(2 * self.patience, self.call(path, request.clone())).await;
            match answer.map_err(|_| "the upstream does not answer: check --upstream")? {
                Ok(Some(answer)) => return Ok(answer),
                Ok(None) => return Err("the upstream's answer is empty".into()),
                Err(status) if status.code() == Code::Unimplemented => self.paths = older,
                Err(status) if status.code() == Code::NotFound => {
                    return Ok(MessageResponse::ErrorResponse(Default::default()));
                }
                Err(status) if status.code() == Code::Unavailable && Instant::now() < give_up => {
                    sleep(RETRY_DELAY).await
                }
                Err(status) => {
                    let cause = std::error::Error::source(&status)
                        .map_or(status.message().to_owned(), crate::causes);
                    return Err(format!(
                        "{cause} ({:?}): check --upstream, and that it is running",
                        status.code()
                    )
                    .into());
                }
            }
        }
        Err("the upstream has no server reflection: turn it on, or use --descriptor-set or --proto"
            .into())
    }

    async fn call(
        &mut self,
        path: &'static str,
        request: MessageRequest,
    ) -> Result<Option<MessageResponse>, Status> {
        self.grpc.ready().await?;
        let request =
            ServerReflectionRequest { host: String::new(), message_request: Some(request) };
        let codec = tonic_prost::ProstCodec::<_, ServerReflectionResponse>::default();
        let answers = self.grpc.server_streaming(
            tonic::Request::new(request),
            PathAndQuery::from_static(path),
            codec,
        );
        Ok(answers.await?.into_inner().message().await?.and_then(|answer| answer.message_response))
    }
}

fn bundled(name: &str) -> Option<Vec<u8>> {
    // A file comes after those that it imports.
    Files::decode(&*build::descriptor_set(&[name], &[] as &[&str]).ok()?).ok()?.files.pop()
}
