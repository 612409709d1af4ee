//! A connection's task works in turns.
//!
//! h2 reads for as long as a socket has bytes, so a turn stops that, and its frames can be moved out.
//! h2 also makes a system call for each frame that is not tiny, so a turn's writes are sent together.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, ready},
};

use bytes::{Buf, BytesMut};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

const READ_BYTES: usize = 32 << 10;
const GATHERED_BYTES: usize = 64 << 10;

/// The task has one, and h2 has the other for its socket.
pub(crate) struct Turns<T>(Arc<Mutex<State<T>>>);

struct State<T> {
    socket: T,
    is_in_turn: bool,
    /// How much this turn has read.
    read: usize,
    gathered: BytesMut,
    needs_flush: bool,
}

impl<T> Turns<T> {
    pub fn pair(socket: T) -> (Self, Self) {
        let gathered = BytesMut::new();
        let state = State { socket, is_in_turn: false, read: 0, gathered, needs_flush: false };
        let shared = Arc::new(Mutex::new(state));
        (Self(shared.clone()), Self(shared))
    }

    pub fn begin(&self) {
        let mut state = self.state();
        (state.is_in_turn, state.read) = (true, 0);
    }

    fn state(&self) -> MutexGuard<'_, State<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T: AsyncWrite + Unpin> Turns<T> {
    /// Sends what the turn has written. What the socket does not take waits for a later one.
    pub fn end(&self, cx: &mut Context<'_>) -> io::Result<()> {
        let mut state = self.state();
        state.is_in_turn = false;
        match state.poll_flush(cx) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => Ok(()),
        }
    }
}

impl<T: AsyncWrite + Unpin> State<T> {
    fn poll_flush(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.gathered.is_empty() {
            match ready!(Pin::new(&mut self.socket).poll_write(cx, &self.gathered))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                taken => self.gathered.advance(taken),
            }
        }
        if self.needs_flush {
            // An idle connection keeps no buffer.
            self.gathered = BytesMut::new();
            ready!(Pin::new(&mut self.socket).poll_flush(cx))?;
            self.needs_flush = false;
        }
        Poll::Ready(Ok(()))
    }
}

impl<T: AsyncRead + Unpin> AsyncRead for Turns<T> {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let (mut state, before) = (self.state(), buffer.filled().len());
        if state.read >= READ_BYTES {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        ready!(Pin::new(&mut state.socket).poll_read(cx, buffer))?;
        state.read += buffer.filled().len() - before;
        Poll::Ready(Ok(()))
    }
}

impl<T: AsyncWrite + Unpin> AsyncWrite for Turns<T> {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let mut state = self.state();
        if state.gathered.len() >= GATHERED_BYTES {
            ready!(state.poll_flush(cx))?;
        }
        let (before, length) =
            (state.gathered.len(), parts.iter().map(|it| it.len()).sum::<usize>());
        let room = GATHERED_BYTES - before;
        // The first is often all that a turn writes, and a second is seldom the last.
        state.gathered.reserve(if before == 0 { length.min(room) } else { room });
        for part in parts {
            let fitting = part.len().min(GATHERED_BYTES - state.gathered.len());
            state.gathered.extend_from_slice(&part[..fitting]);
        }
        state.needs_flush = true;
        Poll::Ready(Ok(length.min(room)))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut state = self.state();
        if state.is_in_turn { Poll::Ready(Ok(())) } else { state.poll_flush(cx) }
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let mut state = self.state();
        ready!(state.poll_flush(cx))?;
        Pin::new(&mut state.socket).poll_shutdown(cx)
    }
}
