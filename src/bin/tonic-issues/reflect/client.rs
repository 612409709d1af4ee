//! Fetches a schema by server reflection. The files stay encoded, since decoding drops their options.

use std::{collections::BTreeMap, time::Duration};

use http::uri::PathAndQuery;
use prost::Message;
use tokio::time::{Instant, sleep, timeout};
use tonic::{
    Code, Status,
    client::Grpc,
    codec::CompressionEncoding::{Deflate, Gzip},
};
use tonic_reflection::pb::v1::{
    ServerReflectionRequest, ServerReflectionResponse, server_reflection_request::MessageRequest,
    server_reflection_response::MessageResponse,
};

use crate::{
    Error,
    upstream::{self, Channel},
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

#[derive(Debug, thiserror::Error)]
#[error("the upstream has no server reflection: turn it on, or use --descriptor-set or --proto")]
pub(super) struct NoReflection;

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

pub(super) struct Client {
    grpc: Grpc<Channel>,
    /// The versions that the upstream has not turned down.
    paths: &'static [&'static str],
    patience: Duration,
}

impl Client {
    pub fn new(channel: Channel, patience: Duration) -> Self {
        let grpc = Grpc::new(channel)
            .accept_compressed(Gzip)
            .accept_compressed(Deflate)
            .max_decoding_message_size(MAX_ANSWER_BYTES);
        Self { grpc, paths: &PATHS, patience }
    }

    /// The server's own, sorted.
    pub async fn services(&mut self) -> Result<Vec<String>, Error> {
        let MessageResponse::ListServicesResponse(listed) =
            self.ask(MessageRequest::ListServices(String::new())).await?
        else {
            return Err("the upstream does not list its services".into());
        };
        let mut names: Vec<_> = listed.service.into_iter().map(|service| service.name).collect();
        names.retain(|name| !BUILT_IN.iter().any(|prefix| name.starts_with(prefix)));
        names.sort();
        Ok(names)
    }

    /// The files of these services or messages, with their imports.
    pub async fn descriptor_set(&mut self, symbols: Vec<String>) -> Result<Vec<u8>, Error> {
        let mut pending: Vec<_> =
            symbols.into_iter().map(MessageRequest::FileContainingSymbol).collect();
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
                Err(format!("the upstream cannot describe what it has named: {request:?}").into())
            }
        }
    }

    async fn ask(&mut self, request: MessageRequest) -> Result<MessageResponse, Error> {
        let give_up = Instant::now() + self.patience;
        while let Some((path, older)) = self.paths.split_first() {
            let answer = timeout(2 * self.patience, self.call(path, request.clone())).await;
            match answer.map_err(|_| "the upstream does not answer: check its address")? {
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
                    let cause = upstream::cause(&status);
                    return Err(format!(
                        "{cause} ({:?}): check its address, and that it is running",
                        status.code()
                    )
                    .into());
                }
            }
        }
        Err(NoReflection.into())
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
