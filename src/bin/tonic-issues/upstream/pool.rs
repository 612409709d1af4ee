//! The connections to one address, and which of them a call goes on.

use std::{
    io,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread::{self, ThreadId},
    time::Duration,
};

use super::{
    connection::{Connection, Life},
    connector::{Address, Connector},
};

/// For each lane.
pub(super) const MAX_CONNECTIONS: usize = 1024;
/// Past this many, an upload shares a connection on which none is stuck.
const UPLOADS_ALONE: usize = 256;
const IDLE_TIMEOUT: Duration = Duration::from_secs(60);

thread_local! {
    static THREAD: ThreadId = thread::current().id();
}

/// Calls that could harm others go on connections apart.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lane {
    /// Each thread has its own.
    Shared,
    /// A stock server has one window for all uploads on a connection, so one that its handler does
    /// not read would stop the rest.
    Upload,
    /// A server may close the connection over headers that are too large for it.
    LargeHeaders,
}

pub(super) struct Pool {
    pub address: Address,
    pub connector: Arc<Connector>,
    lanes: Mutex<[Vec<Arc<Connection>>; 3]>,
    calls: Arc<AtomicUsize>,
}

/// Room for one stream, until it is dropped.
pub(super) struct Slot {
    pub connection: Arc<Connection>,
    calls: Arc<AtomicUsize>,
    is_stuck: bool,
}

/// What a look at the connections has found.
#[derive(Default)]
pub(super) struct Survey {
    pub has_spoken: bool,
    pub is_connected: bool,
}

impl Pool {
    pub fn new(address: Address, connector: Arc<Connector>) -> Self {
        Self { address, connector, lanes: Mutex::default(), calls: Arc::default() }
    }

    /// `None` if the lane is full. The connection may still be opening.
    pub fn slot(&self, lane: Lane) -> Option<Slot> {
        let list = &mut self.lock()[lane as usize];
        let is_free = |life: &Life| life.has_room() && (lane == Lane::Shared || life.streams == 0);
        let here = THREAD.with(|id| *id);
        let is_near = |connection: &Connection| lane != Lane::Shared || connection.thread == here;
        let mut connection = match list.iter().find(|it| is_near(it) && is_free(&it.life())) {
            Some(free) => free.clone(),
            None => self.make_room(list, lane)?,
        };
        // While this thread's opens, which it may never do, another thread's can take the call.
        if lane == Lane::Shared && connection.life().is_opening() {
            let is_ready = |life: &Life| life.is_ready() && life.has_room();
            connection = list.iter().find(|it| is_ready(&it.life())).cloned().unwrap_or(connection);
        }
        {
            let mut life = connection.life();
            (life.streams, life.idle_since) = (life.streams + 1, None);
        }
        self.calls.fetch_add(1, Relaxed);
        Some(Slot { connection, calls: self.calls.clone(), is_stuck: false })
    }

    fn make_room(&self, list: &mut Vec<Arc<Connection>>, lane: Lane) -> Option<Arc<Connection>> {
        list.retain(|it| !it.life().is_closed());
        let count = list.iter().filter(|it| it.life().takes_calls()).count();
        let load = |connection: &Arc<Connection>| {
            let life = connection.life();
            life.has_room().then(|| ((life.stuck, life.streams), connection.clone()))
        };
        let may_share = lane == Lane::Upload && count >= UPLOADS_ALONE;
        match list.iter().filter(|_| may_share).filter_map(load).min_by_key(|it| it.0) {
            Some(((stuck, _), least)) if stuck == 0 || count >= MAX_CONNECTIONS => Some(least),
            _ => (count < MAX_CONNECTIONS).then(|| self.open(list)),
        }
    }

    fn open(&self, list: &mut Vec<Arc<Connection>>) -> Arc<Connection> {
        let connection = Connection::open(self.connector.clone(), self.address.clone());
        list.push(connection.clone());
        connection
    }

    /// Opens a connection. If that works, the silent ones may be lost, and get no more calls.
    pub async fn reconnect(&self) -> Result<(), Arc<io::Error>> {
        let fresh = {
            let shared = &mut self.lock()[Lane::Shared as usize];
            let opening = shared.iter().find(|it| it.life().is_opening()).cloned();
            opening.unwrap_or_else(|| self.open(shared))
        };
        fresh.opened().await?;
        for connection in self.lock().iter().flatten().filter(|it| !Arc::ptr_eq(it, &fresh)) {
            let mut life = connection.life();
            if life.is_ready() && !life.has_spoken {
                life.drain();
            }
        }
        Ok(())
    }

    /// How many calls are under way.
    pub fn calls(&self) -> usize {
        self.calls.load(Relaxed)
    }

    /// Closes the connections that are no longer used, but for one.
    pub fn survey(&self) -> Survey {
        let mut survey = Survey::default();
        for list in &mut *self.lock() {
            list.retain(|connection| {
                let mut life = connection.life();
                life.catch_up();
                if survey.is_connected && life.is_idle_for(IDLE_TIMEOUT) {
                    life.drain();
                }
                survey.has_spoken |= std::mem::take(&mut life.has_spoken);
                survey.is_connected |= life.is_ready();
                !life.is_closed()
            });
        }
        survey
    }

    /// Fails every call that is under way.
    pub fn abandon(&self) {
        let all = self.lock().iter().flatten().cloned().collect::<Vec<_>>();
        all.iter().filter(|it| !it.life().is_opening()).for_each(|it| it.abandon());
    }

    fn lock(&self) -> MutexGuard<'_, [Vec<Arc<Connection>>; 3]> {
        self.lanes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Calls under way finish on an address that is no longer used.
impl Drop for Pool {
    fn drop(&mut self) {
        self.lock().iter().flatten().for_each(|connection| connection.life().drain());
    }
}

impl Slot {
    pub fn may_reset(&self, stream: h2::StreamId) -> bool {
        self.connection.life().resets.allow(stream)
    }

    pub fn set_stuck(&mut self, is_stuck: bool) {
        if std::mem::replace(&mut self.is_stuck, is_stuck) != is_stuck {
            let stuck = &mut self.connection.life().stuck;
            *stuck = if is_stuck { *stuck + 1 } else { *stuck - 1 };
        }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.set_stuck(false);
        self.connection.life().streams -= 1;
        self.calls.fetch_sub(1, Relaxed);
    }
}
