//! The threads that serve connections. Each has a runtime and upstream connections of its own, so
//! that a call never wakes another thread.

use std::{future::pending, io, sync::Arc, thread};

use tokio::{
    net::TcpStream,
    runtime::{Builder, Handle},
};

pub(in crate::gateway) struct Workers(Vec<Arc<Handle>>);

impl Workers {
    /// A single one is the thread that asks.
    pub fn start(count: usize) -> io::Result<Self> {
        let start = |number| {
            let runtime = Builder::new_current_thread().enable_all().build()?;
            let handle = runtime.handle().clone();
            let thread = thread::Builder::new().name(format!("worker-{number}"));
            thread.spawn(move || runtime.block_on(pending::<()>())).map(|_| handle.into())
        };
        Ok(Self(match count {
            1 => vec![Handle::current().into()],
            _ => (0..count).map(start).collect::<io::Result<_>>()?,
        }))
    }

    /// Serves a connection on the thread that has the fewest.
    pub fn serve<F: Future<Output = ()> + Send>(
        &self,
        stream: TcpStream,
        serve: impl FnOnce(TcpStream) -> F + Send + 'static,
    ) {
        let Some(worker) = self.0.iter().min_by_key(|worker| Arc::strong_count(worker)) else {
            return;
        };
        let (stream, load) = (stream.into_std(), worker.clone());
        worker.spawn(async move {
            match stream.and_then(TcpStream::from_std) {
                Ok(stream) => serve(stream).await,
                Err(error) => {
                    tracing::warn!(target: "tonic_issues", %error, "cannot accept a connection")
                }
            }
            drop(load);
        });
    }
}
