//! h2 reads for as long as a socket has bytes. This stops it, so that its frames can be moved out.

use std::{
    io,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    task::{Context, Poll, ready},
};

use tokio::io::{AsyncRead, ReadBuf};

const BYTES_PER_TURN: usize = 32 << 10;

/// How much has been read in this turn of a connection's task.
#[derive(Default)]
pub(crate) struct Turns(Arc<AtomicUsize>);

pub(crate) struct Paced<T> {
    socket: T,
    read: Arc<AtomicUsize>,
}

impl Turns {
    pub fn pace<T>(&self, socket: T) -> Paced<T> {
        Paced { socket, read: self.0.clone() }
    }

    pub fn begin(&self) {
        self.0.store(0, Relaxed);
    }
}

impl<T: AsyncRead + Unpin> AsyncRead for Paced<T> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let (read, before) = (self.read.load(Relaxed), buffer.filled().len());
        if read >= BYTES_PER_TURN {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        ready!(Pin::new(&mut self.socket).poll_read(cx, buffer))?;
        self.read.store(read + buffer.filled().len() - before, Relaxed);
        Poll::Ready(Ok(()))
    }
}

write_through!(Paced, socket);
