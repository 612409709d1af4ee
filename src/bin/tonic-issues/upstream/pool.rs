//! The connections to one address.

use std::{
    io,
    sync::{Arc, Mutex, MutexGuard, PoisonError, atomic::Ordering::Relaxed},
    time::Duration,
};

use futures_util::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use tokio::{sync::Semaphore, time::Instant};

use super::{
    connection::{Connection, Slot},
    connector::{Address, Connector},
};

/// For each of the two kinds. Past it, uploads share connections, and other calls are refused.
pub(super) const MAX_CONNECTIONS: usize = 256;
const IDLE_TIMEOUT: Duration = Duration::from_secs(60);

type Attempt = Shared<BoxFuture<'static, Result<(), Arc<io::Error>>>>;

pub(super) enum Unavailable {
    Unreachable(Arc<io::Error>),
    Full,
}

pub(super) struct Pool {
    pub address: Address,
    pub connector: Arc<Connector>,
    connections: Mutex<Connections>,
    /// How many more connections for uploads may be opened.
    spare: Arc<Semaphore>,
}

#[derive(Default)]
struct Connections {
    shared: Vec<Pooled>,
    /// A stock server has one window for all uploads on a connection, so one that its handler does
    /// not read would stop the rest. Each gets a connection to itself.
    for_uploads: Vec<Pooled>,
    /// The one that all who need a shared connection wait for.
    attempt: Option<Attempt>,
}

struct Pooled {
    connection: Connection,
    /// When it was last seen in use, and how much it had heard then.
    used: (Instant, u32),
    _permit: Option<tokio::sync::OwnedSemaphorePermit>,
}

impl Pooled {
    fn streams(&self) -> usize {
        self.connection.state.streams.load(Relaxed)
    }

    fn has_room(&self) -> bool {
        !self.connection.state.is_retired.load(Relaxed)
            && self.streams() < self.connection.capacity()
    }
}

impl Pool {
    pub fn new(address: Address, connector: Arc<Connector>) -> Self {
        Self {
            address,
            connector,
            connections: Mutex::default(),
            spare: Semaphore::new(MAX_CONNECTIONS).into(),
        }
    }

    pub async fn shared_slot(self: &Arc<Self>) -> Result<Slot, Unavailable> {
        loop {
            let attempt = {
                let mut connections = self.lock();
                if let Some(pooled) = connections.shared.iter().find(|pooled| pooled.has_room()) {
                    return Ok(pooled.connection.slot());
                }
                connections.shared.retain(|pooled| {
                    !pooled.connection.state.is_retired.load(Relaxed) || pooled.streams() > 0
                });
                if connections.shared.len() >= MAX_CONNECTIONS {
                    return Err(Unavailable::Full);
                }
                connections.attempt.get_or_insert_with(|| self.clone().grow()).clone()
            };
            attempt.await.map_err(Unavailable::Unreachable)?;
        }
    }

    /// In a task, since every caller who waits for it may leave.
    fn grow(self: Arc<Self>) -> Attempt {
        let task = tokio::spawn(async move {
            let opened = self.open().await;
            let mut connections = self.lock();
            connections.attempt = None;
            opened.map(|pooled| connections.shared.push(pooled))
        });
        task.map(|joined| joined.unwrap_or_else(|error| Err(io::Error::other(error).into())))
            .boxed()
            .shared()
    }

    pub async fn upload_slot(self: &Arc<Self>) -> Result<Slot, Unavailable> {
        let permit = {
            let connections = self.lock();
            let least = connections
                .for_uploads
                .iter()
                .filter(|it| it.has_room())
                .min_by_key(|it| it.streams());
            match (least, self.spare.clone().try_acquire_owned()) {
                (Some(idle), _) if idle.streams() == 0 => return Ok(idle.connection.slot()),
                (_, Ok(permit)) => Some(permit),
                (Some(least), Err(_)) => return Ok(least.connection.slot()),
                (None, Err(_)) => None,
            }
        };
        // All are full, or still being opened.
        let Some(permit) = permit else {
            return self.shared_slot().await;
        };
        let pooled = self.open().await.map_err(Unavailable::Unreachable)?;
        let slot = pooled.connection.slot();
        self.lock().for_uploads.push(Pooled { _permit: Some(permit), ..pooled });
        Ok(slot)
    }

    async fn open(&self) -> Result<Pooled, Arc<io::Error>> {
        let connection = Connection::open(&self.connector, &self.address).await?;
        match connection.capacity() {
            0 => Err(io::Error::other("the upstream allows no streams").into()),
            _ => Ok(Pooled { connection, used: (Instant::now(), 0), _permit: None }),
        }
    }

    /// How many calls are under way.
    pub fn streams(&self) -> usize {
        let connections = self.lock();
        connections.shared.iter().chain(&connections.for_uploads).map(Pooled::streams).sum()
    }

    /// Closes what is no longer used. Tells whether the upstream has sent anything since the last time.
    pub fn tidy(&self) -> bool {
        let Connections { shared, for_uploads, .. } = &mut *self.lock();
        let mut has_sent = false;
        for list in [shared, for_uploads] {
            list.retain_mut(|pooled| {
                let heard = pooled.connection.state.heard.load(Relaxed);
                has_sent |= heard != pooled.used.1;
                if heard != pooled.used.1 || pooled.streams() > 0 {
                    pooled.used = (Instant::now(), heard);
                }
                pooled.streams() > 0
                    || (pooled.has_room() && pooled.used.0.elapsed() < IDLE_TIMEOUT)
            });
        }
        has_sent
    }

    /// Fails every call that is under way.
    pub fn close(&self) {
        let Connections { shared, for_uploads, .. } = &mut *self.lock();
        shared.drain(..).chain(for_uploads.drain(..)).for_each(|pooled| pooled.connection.close());
    }

    fn lock(&self) -> MutexGuard<'_, Connections> {
        self.connections.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
