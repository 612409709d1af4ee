//! A passive layer, beside the same server with none.

use std::{collections::HashSet, net::SocketAddr};

use bytes::Bytes;
use futures_util::stream;
use http::{HeaderMap, Response};
use http_body::Frame;
use http_body_util::{Full, StreamBody};
use tonic::{Code, Status, body::Body};
use tonic_issues::{Api, ApiBuilder, IssuesLayer, StatusExt, http as codes};
use tower::{BoxError, Layer, service_fn};

use super::{
    Seen,
    scenario::{self, Details, Outcome, SCHEMA, Scenario},
};
use crate::support::{client::frame, serve};

const SEEDS: u64 = 700;

fn passive(builder: ApiBuilder) -> IssuesLayer {
    IssuesLayer::new(&builder.passive(true).explain(true).build().unwrap())
}

async fn call(server: SocketAddr, scenario: &Scenario) -> Seen {
    Seen::of_call(server, &scenario.path(), &scenario.metadata(), scenario.body()).await
}

#[tokio::test]
async fn a_caller_sees_what_bare_tonic_gives_but_for_our_trailer_and_a_panic() {
    let bare = serve(service_fn(scenario::handle));
    let with_schema = serve(passive(Api::builder(&**SCHEMA)).layer(service_fn(scenario::handle)));
    let without = serve(passive(ApiBuilder::default()).layer(service_fn(scenario::handle)));

    let mut kinds_and_inputs = HashSet::new();
    let mut outcomes = HashSet::new();
    let mut codes = HashSet::new();
    let mut details = HashSet::new();
    for seed in 0..SEEDS {
        let scenario = Scenario::new(seed);
        let server = if seed % 5 == 0 { without } else { with_schema };
        let (mut before, mut after) = tokio::join!(call(bare, &scenario), call(server, &scenario));
        kinds_and_inputs.insert((scenario.kind, scenario.input));
        outcomes.insert(scenario.outcome);

        let status = after.status().unwrap();
        if scenario.outcome == Outcome::Panic {
            assert!(before.was_reset, "{scenario:?}");
            assert_eq!(status.code(), Code::Internal);
            assert_eq!(status.issues().first().detail(), "Internal Server Error");
            assert!(!format!("{status:?}").contains("password"));
            continue;
        }
        let trailer = after.take_our_trailer();
        assert_eq!(after, before, "{scenario:?}");

        // tonic's timer answers outside every layer.
        let has_failed_inside =
            status.code() != Code::Ok && scenario.outcome != Outcome::NeverAnswers;
        if !has_failed_inside {
            assert_eq!(trailer, None, "{scenario:?}");
            continue;
        }
        if scenario.leaves_room() && scenario.details != Details::TheirEnvelope {
            assert!(trailer.is_some(), "{scenario:?}");
        }
        if trailer.is_some() {
            let fields = status.metadata().as_ref();
            assert!(crate::support::client::block_size(fields) < 8192, "{scenario:?}");
        }
        let (read_before, read_after) = (before.status().unwrap().issues(), status.issues());
        assert_eq!(read_after.first().code(), read_before.first().code(), "{scenario:?}");
        codes.insert(status.code());
        details.insert(scenario.details);
    }
    // The seeds reach every case that the scenarios offer.
    let reached = [kinds_and_inputs.len(), outcomes.len(), codes.len(), details.len()];
    assert_eq!(reached, [4 * 13, 6, 16, 6]);
}

/// Answers as a layer further in might, which is not always in gRPC's terms.
async fn misbehave(request: http::Request<Body>) -> Result<Response<Body>, BoxError> {
    let grpc = Response::builder().header("content-type", "application/grpc");
    let frames = |frames: Vec<Result<Frame<Bytes>, Status>>| {
        Body::new(StreamBody::new(stream::iter(frames)))
    };
    let message = || Ok(Frame::data(frame(0, b"").into()));
    Ok(match request.uri().path() {
        "/t.S/Refused" => {
            Response::builder().status(401).body(Body::new(Full::<Bytes>::from("Who?")))?
        }
        "/t.S/Error" => return Err(Status::unavailable("dial tcp 10.0.0.7:1").into()),
        "/t.S/Overloaded" => return Err(tower::load_shed::error::Overloaded::new().into()),
        "/t.S/NoTrailers" => grpc.body(frames(vec![message()]))?,
        "/t.S/NoStatus" => {
            let trailers = HeaderMap::from_iter([("x-a".parse()?, "b".parse()?)]);
            grpc.body(frames(vec![message(), Ok(Frame::trailers(trailers))]))?
        }
        "/t.S/Spelling" => grpc
            .header("grpc-status", "99")
            .header("grpc-message", "plain spaces, %41 and %zz")
            .header("grpc-status-details-bin", "e30=")
            .body(Body::empty())?,
        "/t.S/Broken" => grpc.body(frames(vec![Err(Status::data_loss("lost"))]))?,
        _ => return Err("password=x".into()),
    })
}

#[tokio::test]
async fn what_other_layers_answer_is_left_as_it_is() {
    let bare = serve(service_fn(misbehave));
    let server = serve(passive(Api::builder(&**SCHEMA)).layer(service_fn(misbehave)));
    let call = async |server, name: &str| {
        Seen::of_call(server, &format!("/t.S/{name}"), &HeaderMap::new(), Body::empty()).await
    };
    for name in ["Refused", "Error", "NoTrailers", "NoStatus", "Spelling"] {
        let (before, mut after) = (call(bare, name).await, call(server, name).await);
        after.take_our_trailer();
        assert_eq!(after, before, "{name}");
    }
    assert!(call(bare, "Broken").await.was_reset);
    assert!(call(server, "Broken").await.was_reset);

    // tonic resets the stream for an error that it does not know, as for a panic.
    assert!(call(bare, "Unknown").await.was_reset);
    let status = call(server, "Unknown").await.status().unwrap();
    assert_eq!(status.code(), Code::Internal);
    assert!(status.issues().has(codes::INTERNAL_SERVER_ERROR));
    assert!(!format!("{status:?}").contains("password"));

    // Whether tonic knows this error depends on its version, and a client gets the same code.
    let code = |mut seen: Seen| seen.status().map_or(Code::Internal, |status| status.code());
    assert_eq!(code(call(server, "Overloaded").await), code(call(bare, "Overloaded").await));
}

#[tokio::test]
async fn an_ordinary_route_keeps_its_own_errors() {
    use axum::{Router, routing::get};

    let router = Router::new()
        .route("/text", get(async || (http::StatusCode::INTERNAL_SERVER_ERROR, "Try later")))
        .route("/issue", get(async || codes::GONE));
    let server = serve(passive(Api::builder(&**SCHEMA)).layer(router));
    let client = crate::support::Client::new(server, &SCHEMA);

    let answer = client.get("/text").await;
    assert_eq!((answer.status, answer.text()), (500, "Try later"));
    let answer = client.get("/nothing").await;
    assert_eq!((answer.status, answer.text()), (404, ""));
    assert_eq!(client.get("/issue").await.outcome(), (410, "gone".into()));
}
