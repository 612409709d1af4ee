//! A well-behaved caller: unary calls on both protocols, one long upload and one long stream.

use std::{sync::Arc, time::Duration};

use bytes::Bytes;
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use serde_json::json;
use tokio::{
    sync::{Mutex, OwnedMutexGuard, mpsc, oneshot},
    task::JoinHandle,
};
use tokio_stream::{StreamExt, wrappers::ReceiverStream};
use tonic::{Status, body::Body};

use crate::support::Client;

pub struct Bystander {
    stop: oneshot::Sender<()>,
    task: JoinHandle<()>,
    round: Arc<Mutex<()>>,
}

/// A request body that is written as the test goes on.
pub fn pipe() -> (mpsc::Sender<Bytes>, Body) {
    let (sender, receiver) = mpsc::channel(1);
    let frames = ReceiverStream::new(receiver).map(|bytes| Ok::<_, Status>(Frame::data(bytes)));
    (sender, Body::new(StreamBody::new(frames)))
}

impl Bystander {
    pub async fn start(client: &Client) -> Self {
        let (client, (upload, body), piece) =
            (client.clone(), pipe(), Bytes::from(vec![b'x'; 20_000]));
        upload.send(Bytes::from_static(b"first")).await.unwrap();
        let mut echoed = client.open("POST /v1/parts/bystander", body, true).await.into_body();
        let mut ticks =
            client.open("GET /v1/watch?name=ticks", Body::empty(), false).await.into_body();
        let (stop, mut stopped) = oneshot::channel();

        let round = Arc::new(Mutex::new(()));
        let turn = round.clone();
        let task = tokio::spawn(async move {
            let (mut owed, mut is_last) = (5, false);
            while !is_last {
                let _turn = turn.lock().await;
                is_last = stopped.try_recv() != Err(oneshot::error::TryRecvError::Empty);
                let call = json!({"name": "bystander"});
                assert_eq!(client.get("/v1/items/bystander").await.ok(), call);
                assert_eq!(client.grpc("GetItem", call.clone()).await.unwrap(), call);
                upload.send(piece.clone()).await.unwrap();
                owed += piece.len();
                while owed > 0 {
                    owed -= echoed.frame().await.unwrap().unwrap().into_data().unwrap().len();
                }
                // It takes all that has come, so that a failure at the end is seen.
                let mut wait = Duration::from_secs(90);
                while let Ok(frame) = tokio::time::timeout(wait, ticks.frame()).await {
                    let lines = frame.unwrap().unwrap().into_data().unwrap();
                    assert!(!lines.windows(7).any(|it| it == b"\"error\""), "{lines:?}");
                    wait = Duration::from_millis(2);
                }
                assert!(wait.as_secs() == 0, "the stream has stopped");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
            drop(upload);
            assert_eq!(echoed.collect().await.unwrap().to_bytes(), "");
        });
        Self { stop, task, round }
    }

    /// It starts no call until this is dropped.
    pub async fn pause(&self) -> OwnedMutexGuard<()> {
        self.round.clone().lock_owned().await
    }

    /// Makes one more round of calls, and ends the upload.
    pub async fn finish(self) {
        let _ = self.stop.send(());
        let outcome = tokio::time::timeout(Duration::from_secs(120), self.task).await;
        outcome.expect("the bystander is stuck").expect("the bystander was harmed");
    }
}
