//! The gateway while it runs: it listens, reloads and stops.

use std::{sync::Arc, time::Duration};

use tokio::{task::spawn_blocking, time::sleep};

use super::{
    admin::Admin,
    admission::Admission,
    banner,
    config::Config,
    flags::Flags,
    forward::{Forward, Forwarder},
    front::{Front, Loaded},
    listener::{Listener, Workers},
    metrics::Metrics,
    readiness::Readiness,
    signals::{self, Signal},
    stack::Stacks,
};
use crate::{Command, Error, config_file, files, reflect::DetailTypes, upstream::Upstreams};

pub(super) struct Running {
    front: Arc<Front>,
    /// What the flags that need a restart were at the start.
    fixed: Vec<(&'static str, String)>,
    max_header_size: usize,
    drain_delay: Duration,
    drain_timeout: Duration,
}

impl Running {
    pub async fn serve(flags: &Flags, config: Config, metrics: Arc<Metrics>) -> Result<(), Error> {
        let upstreams = Upstreams::start(config.upstreams.clone(), metrics.upstreams.clone()).await;
        let readiness = Readiness::new(upstreams.clone()).into();
        let admin = Arc::new(Admin { upstreams, readiness, metrics });
        let mut banner = banner::routes(&config.api);
        let mut running = Self {
            front: Front::new(admin, flags.admin_listen.is_none()),
            fixed: flags.fixed(),
            max_header_size: flags.admission.max_header_size,
            drain_delay: Duration::ZERO,
            drain_timeout: Duration::ZERO,
        };
        running.adopt(config);
        let listener = running.listen(flags, &mut banner)?;
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let workers = Workers::start(flags.threads.map_or_else(cores, |it| it.get().into()))?;
        // A signal that follows the banner must find its handler in place.
        let next_signal = signals::listen()?;
        spawn_blocking(move || files::print(&banner));
        listener.serve(workers, running.until_stopped(next_signal)).await;
        Ok(())
    }

    /// Starts the admin's listener, if it has its own, and gives the other.
    fn listen(&self, flags: &Flags, banner: &mut String) -> Result<Listener, Error> {
        let (admin, limits) = (&self.front.admin, flags.connections.limits(self.max_header_size));
        let (room, open) = (admin.metrics.room.clone(), admin.metrics.connections.clone());
        let public = Listener::bind(
            "--listen",
            flags.listen,
            self.front.clone(),
            limits,
            room.clone(),
            open,
        )?;
        if let Some(address) = flags.admin_listen {
            let (front, limits) = (Front::new(admin.clone(), true), limits.for_admin());
            let private =
                Listener::bind("--admin-listen", address, front, limits, room, Default::default())?;
            *banner += &format!("admin on {}\n", private.url()?);
            tokio::spawn(private.serve(Workers::start(1)?, std::future::pending()));
        }
        *banner += &format!("listening on {}\n", public.url()?);
        Ok(public)
    }

    /// Gives the time that open calls then have.
    async fn until_stopped(mut self, mut next_signal: impl AsyncFnMut() -> Signal) -> Duration {
        while let Signal::Reload = next_signal().await {
            match self.reload().await {
                Ok(()) => tracing::info!(target: "tonic_issues", "reloaded"),
                Err(error) => {
                    tracing::error!(target: "tonic_issues", %error, "the reload failed, and nothing has changed")
                }
            }
        }
        self.front.admin.readiness.start_draining();
        tracing::info!(target: "tonic_issues", "draining");
        sleep(self.drain_delay).await;
        self.drain_timeout
    }

    /// Changes nothing unless every file can be used.
    async fn reload(&mut self) -> Result<(), Error> {
        let metrics = self.front.admin.metrics.clone();
        let check = move || match config_file::parse()? {
            (Command::Gateway(flags), file) => {
                Ok((Config::check(&flags, &file, |builder| metrics.equip(builder))?, flags.fixed()))
            }
            _ => Err(Error::from("the command has changed")),
        };
        let (config, fixed) = spawn_blocking(check).await??;
        for (flag, _) in fixed.iter().filter(|now| !self.fixed.contains(now)) {
            tracing::warn!(target: "tonic_issues", flag, "a changed setting takes effect only after a restart");
        }
        self.front.admin.upstreams.follow(config.upstreams.clone()).await;
        self.adopt(config);
        Ok(())
    }

    fn adopt(&mut self, mut config: Config) {
        let (api, admin) = (&config.api, &self.front.admin);
        admin.metrics.list(api);
        config.admission.max_header_size = self.max_header_size;
        let forwarder = Forwarder {
            admission: Admission::new(api, &config.admission),
            upstreams: admin.upstreams.clone(),
            readiness: admin.readiness.clone(),
            detail_types: config.fetches_detail_types.then(|| DetailTypes::new(api)),
        };
        self.front.replace(Loaded {
            stacks: Stacks::new(api, config.layer, Forward(forwarder.into()), &config.browser),
            tls: config.tls,
            forwarding: config.forwarding,
            has_access_log: config.has_access_log,
        });
        (self.drain_delay, self.drain_timeout) = (config.drain_delay, config.drain_timeout);
    }
}
