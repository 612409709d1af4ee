//! HTTP/2 on one connection, by h2 itself. hyper would hide what is decided here: whether a stream
//! gets in, and when its caller gets more credit.

use std::{
    future::poll_fn,
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll, Waker},
    time::Duration,
};

use bytes::Bytes;
use futures_util::{FutureExt, StreamExt, future::BoxFuture, stream::FuturesUnordered};
use h2::{
    Ping, PingPong, Reason, RecvStream,
    server::{Builder, Connection, SendResponse},
};
use http::{Method, Request, request::Parts};
use http_body::Frame;
use http_body_util::Full;
use tokio::{
    task::JoinSet,
    time::{sleep, timeout},
};
use tonic::{Status, body::Body, transport::server::TcpConnectInfo};

use super::{
    activity::Activity,
    conversation::{Caller, Conversation, Stream},
    response::Responder,
};
use crate::{
    gateway::{
        admission::OverCapacity,
        room::{Room, Share, Ticket},
    },
    http2::{Inbox, NO_FRAME_BUDGET, Turns},
    upstream,
};

const MAX_STREAMS: u32 = 1024;
const STREAM_WINDOW: u32 = 256 << 10;
/// The streams' windows are what is admitted, so this one holds them all.
const CONNECTION_WINDOW: u32 = (MAX_STREAMS + 1) * STREAM_WINDOW;
const SEND_BUFFER_BYTES: usize = 32 << 10;

/// What a call may hold: the upstream's window, its own state, and the bodies that are too small for
/// `--max-buffered` to count.
const CALL_BYTES: usize = upstream::STREAM_WINDOW as usize + (128 << 10);
/// What a request's body adds until it is read: its window, and what is kept to send it again.
const BODY_BYTES: usize = STREAM_WINDOW as usize + (128 << 10);
const REFUSAL_BYTES: usize = 32 << 10;
/// Headers are copied for the upstream, and a field takes more than HTTP/2 counts for it.
const HEADER_FACTOR: usize = 6;
/// A finished call's last bytes are taken to have left once this many have followed them.
const FLUSHED_BYTES: u64 = 1 << 20;

pub(super) async fn converse(
    stream: impl Stream,
    caller: Caller,
    room: Arc<Room>,
) -> Option<impl Conversation> {
    let (mut builder, (turns, socket)) = (Builder::new(), Turns::pair(stream));
    builder
        .max_concurrent_streams(MAX_STREAMS)
        .max_concurrent_reset_streams(MAX_STREAMS as usize)
        .max_pending_accept_reset_streams(MAX_STREAMS as usize)
        .initial_window_size(STREAM_WINDOW)
        .initial_connection_window_size(CONNECTION_WINDOW)
        .max_send_buffer_size(SEND_BUFFER_BYTES)
        .data_frame_budget(NO_FRAME_BUDGET)
        .max_header_list_size(caller.readable_header_bytes().try_into().unwrap_or(u32::MAX));
    let mut connection = builder.handshake(socket).await.ok()?;
    let is_gone =
        is_gone(connection.ping_pong()?, caller.activity.clone(), caller.limits.header_timeout);
    Some(Http2 {
        connection,
        turns,
        share: Share::new(room.clone()),
        room,
        caller,
        chores: FuturesUnordered::from_iter([is_gone.map(|()| Chore::IsGone).boxed()]),
        calls: JoinSet::new(),
        unflushed: Vec::new(),
    })
}

struct Http2<T> {
    connection: Connection<Turns<T>, Bytes>,
    turns: Turns<T>,
    caller: Caller,
    room: Arc<Room>,
    share: Arc<Share>,
    chores: FuturesUnordered<BoxFuture<'static, Chore>>,
    calls: JoinSet<Ticket>,
    /// The tickets of finished calls whose last bytes may still be in h2, each with how much the
    /// socket had been given by then.
    unflushed: Vec<(Ticket, u64)>,
}

enum Chore {
    Pumped,
    IsGone,
}

impl<T: Stream> Future for Http2<T> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let this = self.get_mut();
        // Before new calls ask for room, since a caller sends one as soon as another has ended.
        this.collect_tickets(cx);
        this.turns.begin();
        while let Poll::Ready(next) = this.connection.poll_accept(cx) {
            let Some(Ok((request, respond))) = next else { return Poll::Ready(()) };
            this.start(request, respond);
        }
        if this.turns.end(cx).is_err() {
            return Poll::Ready(());
        }
        while let Poll::Ready(Some(chore)) = this.chores.poll_next_unpin(cx) {
            if let Chore::IsGone = chore {
                return Poll::Ready(());
            }
        }
        this.collect_tickets(cx);
        Poll::Pending
    }
}

impl<T: Stream> Conversation for Http2<T> {
    fn drain(self: Pin<&mut Self>) {
        self.get_mut().connection.graceful_shutdown();
    }
}

impl<T: Stream> Http2<T> {
    fn collect_tickets(&mut self, cx: &mut Context<'_>) {
        let (is_congested, written) =
            (self.caller.activity.is_congested(), self.caller.activity.written());
        self.unflushed.retain(|(_, then)| is_congested && written - then < FLUSHED_BYTES);
        while let Poll::Ready(Some(ended)) = self.calls.poll_join_next(cx) {
            self.unflushed.extend(ended.ok().filter(|_| is_congested).map(|it| (it, written)));
        }
    }

    fn start(&mut self, request: Request<RecvStream>, mut respond: SendResponse<Bytes>) {
        let (mut head, stream) = request.into_parts();
        let headers = HEADER_FACTOR * upstream::header_size(&head.uri, &head.headers);
        let (ticket, body) = match self.admit(&head, headers, stream) {
            Some(admitted) => admitted,
            None => {
                // Clients know that a refused stream has had no effect.
                let Some(ticket) = self.share.admit_refusal(REFUSAL_BYTES + headers) else {
                    return respond.send_reset(Reason::REFUSED_STREAM);
                };
                head.extensions.insert(OverCapacity("max_call_memory", self.room.max));
                (ticket, Body::empty())
            }
        };
        // The layer shares --max-buffered between connections by this. HTTP/1 has one call at a time.
        let remote_addr = Some(self.caller.peer.socket);
        head.extensions.insert(TcpConnectInfo { local_addr: None, remote_addr });
        let responder = Responder {
            respond,
            is_head: head.method == Method::HEAD,
            call: self.caller.activity.start_call(false),
            write_timeout: self.caller.limits.write_timeout,
        };
        let response = self.caller.call(Request::from_parts(head, body));
        self.calls.spawn(responder.answer(response).map(|()| ticket));
    }

    fn admit(
        &self,
        head: &Parts,
        headers: usize,
        mut stream: RecvStream,
    ) -> Option<(Ticket, Body)> {
        let ticket =
            self.share.admit(CALL_BYTES + headers + self.caller.front.extra_bytes(head))?;
        // Most bodies have arrived with their headers, in one frame.
        let first = match stream.poll_data(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(Some(Ok(first))) => first,
            _ => Bytes::new(),
        };
        if stream.is_end_stream() {
            let _ = stream.flow_control().release_capacity(first.len());
            return Some((ticket, Body::new(Full::new(first))));
        }
        let _ticket = self.share.admit(BODY_BYTES)?;
        let (inbox, mut pump) = Inbox::new(stream, &first);
        self.chores.push(poll_fn(move |cx| pump.poll(cx, || {}).map(|()| Chore::Pumped)).boxed());
        Some((ticket, Body::new(RequestBody { inbox, _ticket })))
    }
}

/// Ends when the caller does not answer a ping. One that stalls inside a block of headers cannot.
async fn is_gone(mut pings: PingPong, activity: Arc<Activity>, interval: Duration) {
    loop {
        sleep(interval).await;
        let mut pong = pin!(pings.ping(Ping::opaque()));
        // The ping waits behind all that the caller has yet to read.
        let mut traffic = activity.traffic();
        while timeout(activity.patience(interval), &mut pong).await.is_err() {
            if std::mem::replace(&mut traffic, activity.traffic()) == traffic {
                return;
            }
        }
    }
}

struct RequestBody {
    inbox: Inbox,
    _ticket: Ticket,
}

impl http_body::Body for RequestBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        self.inbox.poll_frame(cx).map_err(|error| {
            let mut status = Status::cancelled("The caller reset the stream");
            status.set_source(Arc::new(error));
            status
        })
    }

    fn is_end_stream(&self) -> bool {
        self.inbox.is_end_stream()
    }
}
