//! Fetches the type of an error's detail when it is first seen. No service need import it, and
//! reflection cannot list it.

use std::{
    collections::HashSet,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
    time::Duration,
};

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use bytes::Bytes;
use futures_util::{FutureExt, future::BoxFuture};
use http::{HeaderMap, Response};
use http_body::Frame;
use prost::Message;
use tokio::{sync::Mutex, time::timeout};
use tonic::{Status, body::Body};
use tonic_issues::Api;

use super::client::Client;
use crate::{Error, upstream::Replicas};

/// How long an error waits for its types.
const PATIENCE: Duration = Duration::from_secs(2);
/// An upstream may pass on a type's name from its caller.
const MAX_TYPES: usize = 256;

pub(crate) struct DetailTypes {
    api: Api,
    /// Each is asked for once. The lock makes a second error of the same type wait for the answer.
    asked: Mutex<HashSet<String>>,
}

impl DetailTypes {
    pub fn new(api: &Api) -> Arc<Self> {
        Arc::new(Self { api: api.clone(), asked: Mutex::default() })
    }

    /// The same response, whose status comes only once the API has its types.
    pub async fn complete(
        self: &Arc<Self>,
        response: Response<Body>,
        server: Arc<Replicas>,
    ) -> Response<Body> {
        if let Some(fetch) = self.fetch(response.headers(), &server) {
            fetch.await;
        }
        response
            .map(|inner| Body::new(Completed { inner, types: self.clone(), server, held: None }))
    }

    /// `None` if the status has no detail of an unknown type.
    fn fetch(
        self: &Arc<Self>,
        fields: &HeaderMap,
        server: &Arc<Replicas>,
    ) -> Option<BoxFuture<'static, ()>> {
        let encoded = fields.get("grpc-status-details-bin")?.to_str().ok()?.trim_end_matches('=');
        let status =
            tonic_types::pb::Status::decode(&*STANDARD_NO_PAD.decode(encoded).ok()?).ok()?;
        let names = status.details.iter().filter_map(|it| it.type_url.rsplit('/').next());
        let is_built_in =
            |name: &str| name.starts_with("google.rpc.") || name.starts_with("tonic_issues.");
        let is_unknown = |name: &&str| !is_built_in(name) && !self.api.has_detail_type(name);
        let unknown: Vec<_> = names.filter(is_unknown).map(str::to_owned).collect();
        if unknown.is_empty() {
            return None;
        }
        let (this, server) = (self.clone(), server.clone());
        // In a task, so that the type comes even if this caller leaves.
        let task = tokio::spawn(async move {
            for name in unknown {
                let mut asked = this.asked.lock().await;
                if asked.len() < MAX_TYPES
                    && asked.insert(name.clone())
                    && let Err(error) = this.add(&name, &server).await
                {
                    tracing::warn!(target: "tonic_issues", name, %error, "the type of an error's detail cannot be fetched, so REST callers do not get its fields");
                }
            }
        });
        Some(timeout(PATIENCE, task).map(drop).boxed())
    }

    async fn add(&self, name: &str, server: &Arc<Replicas>) -> Result<(), Error> {
        let mut client = Client::new(server.clone().channel(), PATIENCE);
        let (set, api) = (client.descriptor_set(vec![name.to_owned()]).await?, self.api.clone());
        Ok(tokio::task::spawn_blocking(move || api.add_detail_types(set)).await??)
    }
}

struct Completed {
    inner: Body,
    types: Arc<DetailTypes>,
    server: Arc<Replicas>,
    /// The trailers, and what they wait for.
    held: Option<(Frame<Bytes>, BoxFuture<'static, ()>)>,
}

impl http_body::Body for Completed {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        loop {
            if let Some((_, fetch)) = &mut self.held {
                ready!(fetch.poll_unpin(cx));
                return Poll::Ready(self.held.take().map(|(trailers, _)| Ok(trailers)));
            }
            let Some(frame) = ready!(Pin::new(&mut self.inner).poll_frame(cx)?) else {
                return Poll::Ready(None);
            };
            match frame.trailers_ref().and_then(|it| self.types.fetch(it, &self.server)) {
                Some(fetch) => self.held = Some((frame, fetch)),
                None => return Poll::Ready(Some(Ok(frame))),
            }
        }
    }

    fn is_end_stream(&self) -> bool {
        self.held.is_none() && self.inner.is_end_stream()
    }
}
