//! A server of `routes.proto` that does what a request's `name` says.
//! `tests/interop/routes_upstream.py` does the same.

use std::{net::SocketAddr, process::Stdio, sync::Arc, time::Duration};

use futures_util::{StreamExt, TryStreamExt, stream};
use prost_reflect::{DynamicMessage, ReflectMessage, Value};
use serde_json::json;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::{Child, Command},
    runtime::{self, Handle},
    sync::{Mutex, OwnedMutexGuard, oneshot},
    time::sleep,
};
use tonic::{Response, Status, body::Body, transport::Server};
use tonic_health::{ServingStatus, server::HealthReporter};
use tower::{ServiceExt, service_fn};

use crate::{
    cli::binary::{Folder, signal},
    support::{
        Call, Client, Handlers, fixtures, schema,
        server::{Reply, listen},
    },
};

pub const MAX_STREAMS: u32 = 100;

pub struct Upstream {
    pub address: SocketAddr,
    server: Kind,
}

enum Kind {
    /// On a thread of its own, which a held lock can stop.
    Tonic {
        runtime: Handle,
        frozen: Option<OwnedMutexGuard<()>>,
        _stop: oneshot::Sender<()>,
    },
    Process(Child),
}

impl Upstream {
    pub async fn start(folder: &Folder) -> Self {
        let Ok(command) = std::env::var("TEST_UPSTREAM") else {
            return Self::tonic().await;
        };
        let mut child = Command::new("sh")
            .args(["-c", &format!("exec {command} \"$0\"")])
            .arg(folder.path("api.binpb"))
            .stdout(Stdio::piped())
            .kill_on_drop(true)
            .spawn()
            .unwrap();
        let line = BufReader::new(child.stdout.take().unwrap()).lines().next_line().await;
        Self { address: line.unwrap().unwrap().parse().unwrap(), server: Kind::Process(child) }
    }

    async fn tonic() -> Self {
        let ((started, start), (_stop, stopped)) = (oneshot::channel(), oneshot::channel());
        let run = async move {
            let ((address, incoming), (reporter, health)) =
                (listen(), tonic_health::server::health_reporter());
            let routes =
                Handlers::new(fixtures(), move |call| answer(call, address, reporter.clone()));
            let either = service_fn(move |request: http::Request<Body>| {
                match request.uri().path().starts_with("/grpc.health") {
                    true => futures_util::future::Either::Left(health.clone().oneshot(request)),
                    false => futures_util::future::Either::Right(routes.clone().oneshot(request)),
                }
            });
            started.send((address, Handle::current())).unwrap();
            let server = Server::builder().max_concurrent_streams(MAX_STREAMS);
            tokio::select! {
                _ = server.serve_with_incoming(either, incoming) => {}
                _ = stopped => {}
            }
        };
        std::thread::spawn(|| {
            runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(run)
        });
        let (address, runtime) = start.await.unwrap();
        Self { address, server: Kind::Tonic { runtime, frozen: None, _stop } }
    }

    pub fn is_tonic(&self) -> bool {
        matches!(self.server, Kind::Tonic { .. })
    }

    /// Not through the gateway.
    pub fn client(&self) -> Client {
        Client::new(self.address, fixtures())
    }

    pub async fn freeze(&mut self) {
        match &mut self.server {
            Kind::Process(child) => signal(child, "STOP").await,
            Kind::Tonic { runtime, frozen, .. } => {
                let (lock, (is_stuck, stuck)) = (Arc::new(Mutex::new(())), oneshot::channel());
                *frozen = Some(lock.clone().lock_owned().await);
                runtime.spawn(async move {
                    is_stuck.send(()).unwrap();
                    while lock.try_lock().is_err() {
                        std::thread::sleep(Duration::from_millis(10));
                    }
                });
                stuck.await.unwrap();
            }
        }
    }

    pub async fn thaw(&mut self) {
        match &mut self.server {
            Kind::Process(child) => signal(child, "CONT").await,
            Kind::Tonic { frozen, .. } => *frozen = None,
        }
    }
}

async fn answer(call: Call, address: SocketAddr, health: HealthReporter) -> Reply {
    let (metadata, _, mut messages) = call.into_parts();
    let Some(first) = messages.try_next().await? else {
        return Ok(Response::new(messages));
    };
    let name = first.get_field_by_name("name").unwrap().as_str().unwrap().to_owned();
    let once = |message: DynamicMessage| stream::iter([Ok(message)]);
    let made = |json| schema::message(first.descriptor(), &json);
    let answers = match &*name {
        "headers" => {
            let headers = metadata.into_headers();
            let lines =
                headers.iter().map(|(name, value)| format!("{name}: {}", value.to_str().unwrap()));
            once(made(json!({"tags": lines.collect::<Vec<_>>()}))).boxed()
        }
        "who" => once(made(json!({"name": address.to_string()}))).boxed(),
        "deadline" => {
            let (count, unit) = metadata
                .get("grpc-timeout")
                .map(|it| it.to_str().unwrap().split_at(it.len() - 1))
                .unwrap();
            let per_second = [("S", 1), ("m", 1_000), ("u", 1_000_000)]
                .into_iter()
                .find(|it| it.0 == unit)
                .unwrap()
                .1;
            once(made(json!({"name": (count.parse::<u64>().unwrap() / per_second).to_string()})))
                .boxed()
        }
        "unwell" | "well" => {
            let status =
                if name == "well" { ServingStatus::Serving } else { ServingStatus::NotServing };
            health.set_service_status("", status).await;
            once(first).boxed()
        }
        "ticks" => {
            let tick = |message| async { (sleep(Duration::from_millis(10)).await, Ok(message)).1 };
            stream::repeat(first).then(tick).boxed()
        }
        // One at a time, so that each has a frame to itself.
        "drizzle" => {
            let drop = |message| async { (tokio::task::yield_now().await, Ok(message)).1 };
            stream::repeat(first).then(drop).boxed()
        }
        "flood" => {
            let mut body = DynamicMessage::new(
                first
                    .descriptor()
                    .parent_pool()
                    .get_message_by_name("google.api.HttpBody")
                    .unwrap(),
            );
            body.set_field_by_name("data", Value::Bytes(vec![7; 1 << 16].into()));
            let mut file = first;
            file.set_field_by_name("body", Value::Message(body));
            stream::repeat(Ok(file)).boxed()
        }
        // It neither reads nor sends any more.
        "stuck" => {
            let stuck = async move { (std::future::pending().await, messages).0 };
            once(first).chain(stream::once(stuck)).boxed()
        }
        "broken" => {
            let failure = async {
                (sleep(Duration::from_millis(100)).await, Err(Status::internal("password=hunter2")))
                    .1
            };
            once(first).chain(stream::once(failure)).boxed()
        }
        _ => once(first).chain(messages).boxed(),
    };
    let mut response = Response::new(answers);
    response.metadata_mut().insert("x-served-by", "upstream".parse().unwrap());
    Ok(response)
}
