//! `relay UPSTREAM ADDRESS` is the least that a gRPC proxy on h2 can do: it hands each stream on.
//!
//! It reads no message, and has no limit, deadline, retry or header of its own. Its allocator, its one
//! thread and the way that it writes are the command's.

#[path = "../../../../src/bin/tonic-issues/http2/turns.rs"]
mod turns;

use std::{error::Error, future::poll_fn, pin::Pin, task::Poll};

use bytes::Bytes;
use h2::{RecvStream, SendStream, client::SendRequest, server::SendResponse};
use http::{Request, Response};
use tokio::net::{TcpListener, TcpStream};
use turns::Turns;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// So large that nothing waits for it.
const WINDOW: u32 = 32 << 20;

type Outcome<T = ()> = Result<T, Box<dyn Error + Send + Sync>>;

async fn copy(mut from: RecvStream, mut to: SendStream<Bytes>) -> Outcome {
    while let Some(data) = from.data().await.transpose()? {
        from.flow_control().release_capacity(data.len())?;
        to.send_data(data, from.is_end_stream())?;
    }
    if let Some(trailers) = from.trailers().await? {
        to.send_trailers(trailers)?;
    }
    Ok(())
}

async fn relay(
    request: Request<RecvStream>,
    mut respond: SendResponse<Bytes>,
    mut upstream: SendRequest<Bytes>,
) -> Outcome {
    let (head, body) = request.into_parts();
    let (response, to) = upstream.send_request(Request::from_parts(head, ()), false)?;
    copy(body, to).await?;
    let (head, body) = response.await?.into_parts();
    let to = respond.send_response(Response::from_parts(head, ()), body.is_end_stream())?;
    copy(body, to).await
}

async fn connect(address: &str) -> Outcome<SendRequest<Bytes>> {
    let stream = TcpStream::connect(address).await?;
    stream.set_nodelay(true)?;
    let (mut builder, (turns, socket)) = (h2::client::Builder::new(), Turns::pair(stream));
    let (sender, mut connection) =
        builder.initial_connection_window_size(WINDOW).handshake(socket).await?;
    tokio::spawn(poll_fn(move |cx| -> Poll<Outcome> {
        turns.begin();
        let end = Pin::new(&mut connection).poll(cx)?;
        turns.end(cx)?;
        end.map(Ok)
    }));
    Ok(sender)
}

async fn serve(stream: TcpStream, upstream: SendRequest<Bytes>) -> Outcome {
    stream.set_nodelay(true)?;
    let (mut builder, (turns, socket)) = (h2::server::Builder::new(), Turns::pair(stream));
    let mut connection = builder.initial_connection_window_size(WINDOW).handshake(socket).await?;
    poll_fn(|cx| {
        turns.begin();
        while let Poll::Ready(next) = connection.poll_accept(cx)? {
            let Some((request, respond)) = next else { return Poll::Ready(Ok(())) };
            tokio::spawn(relay(request, respond, upstream.clone()));
        }
        turns.end(cx)?;
        Poll::Pending
    })
    .await
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let [_, upstream, address] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: relay UPSTREAM ADDRESS".into());
    };
    let (upstream, listener) = (connect(upstream).await?, TcpListener::bind(address).await?);
    loop {
        tokio::spawn(serve(listener.accept().await?.0, upstream.clone()));
    }
}
