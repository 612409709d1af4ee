//! A million mixed calls on loopback, with disconnects and handler panics. It fails unless each call
//! that waits gets its own answer, once, and the server's memory stays flat. Linux only.

#[allow(dead_code, unused_imports)]
#[path = "../tests/it/support/mod.rs"]
mod support;

use std::{
    io::{BufRead, BufReader},
    net::SocketAddr,
    process::{Command, Stdio},
    time::{Duration, Instant},
};

use bytes::Bytes;
use futures_util::{StreamExt, future::join_all, stream};
use http_body_util::Full;
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::TokioExecutor,
};
use rand::{Rng, SeedableRng, rngs::StdRng};
use support::{
    Answer, Call,
    client::{field, frame},
    fixtures,
    server::Reply,
};
use tokio::{io::AsyncWriteExt, net::TcpStream, time::timeout};
use tonic::Status;

const CALLERS: u64 = 50;
const ROUNDS: u64 = 10;
const CALLS_PER_ROUND: u64 = 100_000;
/// How much the server may grow after the first round.
const MAX_GROWTH: f64 = 1.2;

/// Does what the request's name starts with.
async fn handle(mut call: Call) -> Reply {
    let request = call.get_mut().next().await.ok_or_else(|| Status::aborted("no message"))??;
    let name = request.get_field_by_name("name").unwrap().as_str().unwrap().to_owned();
    let rest = match name.split('-').next() {
        Some("panic") => panic!("in a handler"),
        Some("fail") => Err(tonic_issues::http::CONFLICT.detail(name))?,
        Some("hang") => std::future::pending().await,
        Some("break") => stream::once(async { panic!("in a stream") }).boxed(),
        _ => call.into_inner(),
    };
    let turn = stream::once(tokio::task::yield_now()).filter_map(async |()| None);
    Ok(stream::iter([Ok(request)]).chain(turn).chain(rest).boxed().into())
}

struct Caller {
    address: SocketAddr,
    http1: Client<HttpConnector, Full<Bytes>>,
    http2: Client<HttpConnector, Full<Bytes>>,
}

impl Caller {
    async fn rest(&self, path: &str, body: String) -> Answer {
        let request =
            http::Request::post(format!("http://{}{path}", self.address)).body(body.into());
        Answer::read(self.http1.request(request.unwrap()).await.unwrap()).await
    }

    async fn grpc(&self, method: &str, message: &[u8]) -> Answer {
        let request =
            http::Request::post(format!("http://{}/routes.Routes/{method}", self.address));
        let request =
            request.header("content-type", "application/grpc").body(frame(0, message).into());
        Answer::read(self.http2.request(request.unwrap()).await.unwrap()).await
    }

    /// Makes one call, and tells whether it waited for the answer.
    async fn call(&self, id: u64, random: &mut StdRng) -> bool {
        let (kind, is_rest) = (random.random_range(0..100), random.random());
        let verb = match kind {
            0 => "hang",
            1..4 => "panic",
            4..7 => "break",
            7..20 => "fail",
            20..35 => "invalid",
            _ => "echo",
        };
        let (name, size) = (format!("{verb}-{id}"), if verb == "invalid" { 101 } else { 1 });
        let (json, wire) = (
            format!(r#"{{"name":"{name}","pageSize":{size}}}"#),
            [field(1, name.as_bytes()), vec![0x10, size]].concat(),
        );
        let is_stream = verb == "break" || kind >= 80;
        let (path, method) = if is_stream { ("/v1/chat", "Chat") } else { ("/v1/items", "Create") };
        if verb == "hang" {
            self.leave(is_rest, &json, &wire, random.random()).await;
            return false;
        }

        let answer = async {
            if is_rest {
                self.rest(path, json.clone()).await
            } else {
                self.grpc(method, &wire).await
            }
        };
        let answer = timeout(Duration::from_secs(30), answer).await.expect("a call got no answer");
        match (verb, is_rest) {
            ("echo", true) if is_stream => {
                assert_eq!(answer.text(), format!("{{\"result\":{json}}}\n"))
            }
            ("echo", true) => assert_eq!(answer.text(), json),
            ("echo", false) => {
                assert_eq!((&*answer.body, answer.header("grpc-status")), (&*frame(0, &wire), "0"))
            }
            ("break", true) => {
                assert_eq!(answer.text().matches("internal_server_error").count(), 1)
            }
            ("fail", _) => assert_eq!(answer.detail(), name),
            ("invalid", _) => assert_eq!(answer.outcome().1, "number_too_large"),
            _ => assert_eq!(answer.outcome().1, "internal_server_error"),
        }
        true
    }

    /// Gives up on a call: by resetting its stream, or by closing the socket during or after the body.
    async fn leave(&self, is_rest: bool, json: &str, wire: &[u8], is_whole: bool) {
        if !is_rest {
            assert!(timeout(Duration::from_millis(5), self.grpc("Create", wire)).await.is_err());
            return;
        }
        let length = json.len() + usize::from(!is_whole);
        let request =
            format!("POST /v1/items HTTP/1.1\r\nhost: a\r\ncontent-length: {length}\r\n\r\n{json}");
        TcpStream::connect(self.address)
            .await
            .unwrap()
            .write_all(request.as_bytes())
            .await
            .unwrap();
    }
}

fn megabytes(process: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let kilobytes = status.split("VmRSS:").nth(1).unwrap().split_whitespace().next().unwrap();
    kilobytes.parse::<f64>().unwrap() * 1024.0 / 1e6
}

/// The server is a process of its own, so that the callers' memory does not count. It ends with them.
async fn serve() {
    std::panic::set_hook(Box::new(|_| {}));
    println!("{}", support::start(fixtures(), handle).address);
    tokio::task::spawn_blocking(|| std::io::stdin().lines().count()).await.unwrap();
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    if std::env::args().any(|argument| argument == "--serve") {
        return serve().await;
    }
    let mut command = Command::new(std::env::current_exe().unwrap());
    let mut server =
        command.arg("--serve").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let address = BufReader::new(server.stdout.take().unwrap())
        .lines()
        .next()
        .unwrap()
        .unwrap()
        .parse()
        .unwrap();
    let mut connector = HttpConnector::new();
    connector.set_nodelay(true);
    let client =
        |http2| Client::builder(TokioExecutor::new()).http2_only(http2).build(connector.clone());

    let (start, mut answered, mut sizes) = (Instant::now(), 0, Vec::new());
    for round in 0..ROUNDS {
        let caller = &Caller { address, http1: client(false), http2: client(true) };
        let run = async |index| {
            let (mut random, mut answered) = (StdRng::seed_from_u64(round * CALLERS + index), 0);
            for id in (index..CALLS_PER_ROUND).step_by(CALLERS as usize) {
                answered += u64::from(caller.call(id, &mut random).await);
            }
            answered
        };
        answered += join_all((0..CALLERS).map(run)).await.into_iter().sum::<u64>();
        sizes.push(megabytes(server.id()));
        let calls = (round + 1) * CALLS_PER_ROUND;
        println!(
            "{calls} calls, {answered} answered, {} abandoned, {:.1} MB, {:.0?}",
            calls - answered,
            megabytes(server.id()),
            start.elapsed()
        );
    }
    server.wait().unwrap();
    assert!(sizes.iter().all(|size| *size <= sizes[0] * MAX_GROWTH), "the server grew");
}
