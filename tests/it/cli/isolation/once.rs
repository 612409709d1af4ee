//! No call runs twice, though its caller tries again whenever an answer invites that.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use h2::{Reason, RecvStream, server::SendResponse};
use http::{HeaderMap, Request, Response};
use rand::{Rng, SeedableRng, rngs::StdRng};
use serde_json::json;
use tokio::{
    io::AsyncWriteExt,
    net::{TcpListener, TcpStream},
    sync::mpsc,
    time::sleep,
};
use tonic::Code;
use tonic_issues::StatusExt;

use super::metric;
use crate::{
    cli::binary::Folder,
    support::{
        Client,
        client::{field, frame},
    },
};

const CALLS: usize = 400;

struct Ledger {
    dice: StdRng,
    /// How often each call has run, by its `x-id`.
    runs: BTreeMap<usize, u32>,
}

enum Blow {
    GoAway,
    GoAwayNow,
    Hangup,
}

async fn serve(socket: TcpStream, ledger: Arc<Mutex<Ledger>>) {
    let Ok(mut connection) = h2::server::handshake(socket).await else { return };
    let (blows, mut next_blow) = mpsc::unbounded_channel();
    loop {
        tokio::select! {
            call = connection.accept() => {
                let Some(Ok((request, respond))) = call else { return };
                tokio::spawn(handle(request, respond, ledger.clone(), blows.clone()));
            }
            Some(blow) = next_blow.recv() => match blow {
                Blow::GoAway => connection.graceful_shutdown(),
                Blow::GoAwayNow => connection.abrupt_shutdown(Reason::INTERNAL_ERROR),
                Blow::Hangup => return,
            },
        }
    }
}

async fn handle(
    request: Request<RecvStream>,
    mut respond: SendResponse<Bytes>,
    ledger: Arc<Mutex<Ledger>>,
    blows: mpsc::UnboundedSender<Blow>,
) -> Option<()> {
    let id = request.headers().get("x-id").map(|id| id.to_str().unwrap().parse().unwrap());
    let throw = id.map_or(99, |_| ledger.lock().unwrap().dice.random_range(0..100));
    if throw < 10 {
        respond.send_reset(Reason::REFUSED_STREAM);
        return None;
    }
    if let Some(id) = id {
        *ledger.lock().unwrap().runs.entry(id).or_default() += 1;
    }
    match throw {
        10..14 => blows.send(Blow::GoAway).ok()?,
        14 => blows.send(Blow::GoAwayNow).ok().and(std::future::pending::<Option<()>>().await)?,
        15 => blows.send(Blow::Hangup).ok().and(std::future::pending::<Option<()>>().await)?,
        16..19 => respond.send_reset(Reason::INTERNAL_ERROR),
        19..21 => std::future::pending().await,
        _ => {}
    }
    let head = Response::builder().header("content-type", "application/grpc").body(()).unwrap();
    let mut body = respond.send_response(head, false).ok()?;
    let message = match id {
        Some(_) => field(1, &vec![b'a'; if throw < 60 { 200_000 } else { 1 }]),
        None => vec![8, 1],
    };
    let message = Bytes::from(frame(0, &message));
    if (21..25).contains(&throw) {
        body.send_data(message.slice(..1000), throw == 21).ok()?;
        sleep(Duration::from_millis(20)).await;
        match throw {
            21 => {}
            22 => blows.send(Blow::Hangup).ok().and(std::future::pending::<Option<()>>().await)?,
            _ => body.send_reset(Reason::REFUSED_STREAM),
        }
        return None;
    }
    body.send_data(message, false).ok()?;
    body.send_trailers(HeaderMap::from_iter([("grpc-status".parse().unwrap(), 0.into())])).ok()
}

/// `None` for an invitation to try again, and else the first code.
async fn call(client: &Client, id: usize) -> Option<String> {
    let client = client.with("x-id", id.to_string()).with("grpc-timeout", "3S");
    let request = json!({"name": "a".repeat(if id.is_multiple_of(7) { 300_000 } else { 1 })});
    if id.is_multiple_of(2) {
        let path = if id.is_multiple_of(4) { "POST /v1/items" } else { "POST /v1/collect" };
        let answer = client.rest(path, request.to_string()).await;
        let is_invited =
            [408, 429, 503].contains(&answer.status) || !answer.header("retry-after").is_empty();
        return (!is_invited)
            .then(|| if answer.status == 200 { "ok".into() } else { answer.outcome().1 });
    }
    let Err(status) = client.grpc("Create", request).await else { return Some("ok".into()) };
    let is_invited = [Code::Unavailable, Code::ResourceExhausted].contains(&status.code())
        || status.issues().retry_after().is_some();
    (!is_invited).then(|| status.issues().first().code().to_owned())
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_call_runs_at_most_once_whatever_goes_wrong() {
    let ledger =
        Arc::new(Mutex::new(Ledger { dice: StdRng::seed_from_u64(21), runs: BTreeMap::new() }));
    let mut flags = "--descriptor-set api.binpb --max-buffered 4MiB --body-timeout 1s".to_owned();
    for _ in 0..2 {
        let (listener, ledger) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), ledger.clone());
        flags += &format!(" --upstream http://{}", listener.local_addr().unwrap());
        tokio::spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                tokio::spawn(serve(socket, ledger.clone()));
            }
        });
    }
    let folder = Folder::new();
    let gateway = folder.gateway(&flags).await;
    let client = &gateway.client;

    let trouble = async {
        let head = "POST /v1/items HTTP/1.1\r\nhost: a\r\ncontent-length: 4000000\r\n\r\n";
        loop {
            let mut stalled = Vec::new();
            for _ in 0..40 {
                let mut socket = TcpStream::connect(client.address).await.unwrap();
                socket
                    .write_all((head.to_owned() + &" ".repeat(100_000)).as_bytes())
                    .await
                    .unwrap();
                stalled.push(socket);
            }
            sleep(Duration::from_millis(600)).await;
            gateway.signal("HUP").await;
            drop(stalled);
            sleep(Duration::from_millis(300)).await;
        }
    };
    let persist = async |id| {
        for invitations in 0.. {
            match call(client, id).await {
                Some(code) => return (id, code, invitations),
                None => sleep(Duration::from_millis(100)).await,
            }
        }
        unreachable!()
    };
    let calls = stream::iter(0..CALLS).map(persist).buffer_unordered(12).collect::<Vec<_>>();
    let outcomes = tokio::select! {
        outcomes = calls => outcomes,
        () = trouble => unreachable!(),
    };

    let (runs, mut codes) = (ledger.lock().unwrap().runs.clone(), BTreeMap::<_, usize>::new());
    for (id, code, _) in &outcomes {
        let count = runs.get(id).copied().unwrap_or(0);
        assert!(
            count <= 1 && (count == 1 || code != "ok"),
            "{id} ran {count} times, and ended in {code}"
        );
        *codes.entry(code.as_str()).or_default() += 1;
    }
    // Every kind of trouble has been met.
    let kinds = ["bad_gateway", "gateway_timeout", "internal_server_error", "ok"];
    assert_eq!(Vec::from_iter(codes.keys().copied()), kinds);
    assert!(codes["ok"] > CALLS / 2 && outcomes.iter().any(|it| it.2 > 0), "{codes:?}");
    assert!(metric(client, "upstream_retries_total").await > 0);
}
