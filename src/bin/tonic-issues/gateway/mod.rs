//! `tonic-issues gateway`: the library's two layers in front of other servers.

mod admin;
mod admission;
mod browser;
mod forward;
mod forwarded;
mod front;
mod listener;
mod metrics;
mod readiness;
mod signals;
mod stack;
mod tls;

use std::{net::SocketAddr, num::NonZero, sync::Arc, time::Duration};

use http::HeaderName;
use tokio::task::spawn_blocking;
use tonic_issues::{Api, MemoryBudget};
use tracing_subscriber::EnvFilter;

use self::{
    admin::Admin,
    admission::Admission,
    forward::{Forward, Forwarder},
    front::{Front, Loaded},
    listener::{Listener, Room},
    metrics::Metrics,
    readiness::Readiness,
    signals::Signal,
    stack::Stacks,
};
use crate::{
    Error, files, reflect::DetailTypes, settings::Settings, sources::Sources, upstream::Upstreams,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Serving")]
#[group(skip)]
pub(super) struct Flags {
    /// The address for REST and gRPC. 0.0.0.0:8080 opens it to other machines
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080", value_parser = listener::address)]
    listen: SocketAddr,
    /// Moves /healthz, /readyz and /metrics to this address, in plain HTTP
    #[arg(long, value_name = "ADDRESS", value_parser = listener::address)]
    admin_listen: Option<SocketAddr>,
    /// The most that the bodies of all calls may take in memory together [default: 256MiB]
    #[arg(long, value_name = "BYTES", value_parser = crate::size)]
    max_buffered: Option<usize>,
    /// The most that HTTP/2's calls may come to hold besides: 256KiB each, and 640KiB while one uploads
    /// [default: 8GiB. With --max-buffered, four times that and at least 128MiB]
    #[arg(long, value_name = "BYTES", value_parser = crate::size)]
    max_call_memory: Option<usize>,
    /// Removes this header from every request, such as one that the upstream trusts
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    strip_header: Vec<HeaderName>,
    /// After SIGTERM, how long to go on accepting while /readyz says no
    #[arg(long, value_name = "TIME", default_value = "0s", value_parser = humantime::parse_duration)]
    drain_delay: Duration,
    /// After that, how long open calls get to finish
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = humantime::parse_duration)]
    drain_timeout: Duration,
    /// How many threads serve calls [default: one for each core]
    #[arg(long, value_name = "COUNT")]
    threads: Option<NonZero<u16>>,
    /// Which JSON log lines go to standard error. `warn` leaves out the callers' own faults
    #[arg(long, value_name = "FILTER", default_value = "info")]
    log: String,
    #[command(flatten)]
    connections: listener::Flags,
    #[command(flatten)]
    admission: admission::Flags,
    #[command(flatten)]
    tls: tls::Flags,
    #[command(flatten)]
    browser: browser::Flags,
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    settings: Settings,
}

/// What lasts from one reload to the next.
struct Gateway {
    flags: Flags,
    memory: MemoryBudget,
    room: Arc<Room>,
    metrics: Arc<Metrics>,
}

impl Flags {
    pub fn run(self) -> Result<(), Error> {
        let filter = EnvFilter::try_new(&self.log)
            .map_err(|error| format!("--log {}: {error}", self.log))?;
        let logs = tracing_subscriber::fmt().json().flatten_event(true).with_env_filter(filter);
        logs.with_writer(std::io::stderr).try_init()?;

        let mut runtime = match self.threads {
            Some(NonZero::<u16>::MIN) => tokio::runtime::Builder::new_current_thread(),
            _ => tokio::runtime::Builder::new_multi_thread(),
        };
        if let Some(threads) = self.threads {
            runtime.worker_threads(threads.get().into());
        }
        let memory = MemoryBudget::new(self.max_buffered.unwrap_or(256 << 20));
        let beside = |bodies: usize| bodies.saturating_mul(4).max(128 << 20);
        let room = self.max_call_memory.or(self.max_buffered.map(beside));
        let room =
            Arc::new(Room::new(room.unwrap_or(1_usize.checked_shl(33).unwrap_or(usize::MAX / 2))));
        let gateway = Gateway {
            flags: self,
            metrics: Metrics::new(memory.clone(), room.clone()).into(),
            memory,
            room,
        };
        let api = gateway.api()?;
        let runtime = runtime.enable_all().build()?;
        let outcome = runtime.block_on(Arc::new(gateway).serve(api));
        // A look-up of a host name cannot be interrupted.
        runtime.shutdown_background();
        outcome
    }
}

impl Gateway {
    fn api(&self) -> Result<Api, Error> {
        let builder = self.flags.settings.api(self.flags.sources.load_required()?)?;
        let api = self.metrics.observe(builder).max_buffered(self.memory.clone()).build()?;
        self.metrics.list(&api);
        Ok(api)
    }

    fn load(&self, api: &Api, admin: &Admin) -> Result<Loaded, Error> {
        let Flags { admission, browser, settings, tls, .. } = &self.flags;
        let forwarder = Forwarder {
            admission: Admission::new(api, admission),
            upstreams: admin.upstreams.clone(),
            readiness: admin.readiness.clone(),
            detail_types: self.flags.sources.reflect.then(|| DetailTypes::new(api)),
        };
        settings.check_shadows(
            api,
            if self.flags.admin_listen.is_none() { &admin::PAGES } else { &[] },
        )?;
        let stacks = Stacks::new(
            api,
            browser.allow_origins(settings.gateway(api)?),
            Forward(forwarder.into()),
            browser,
        )?;
        Ok(Loaded { stacks, tls: tls.acceptor()? })
    }

    /// Changes nothing unless every file can be used.
    fn reload(&self, front: &Front) -> Result<(), Error> {
        let loaded = self.load(&self.api()?, &front.admin)?;
        let plan = self.flags.sources.upstream.plan()?;
        tokio::runtime::Handle::current().block_on(front.admin.upstreams.follow(plan));
        front.replace(loaded);
        Ok(())
    }

    async fn serve(self: Arc<Self>, api: Api) -> Result<(), Error> {
        let flags = &self.flags;
        let limits = flags.connections.limits(flags.admission.max_header_size);
        let upstreams =
            Upstreams::start(flags.sources.upstream.plan()?, self.metrics.upstreams.clone()).await;
        let admin = Arc::new(Admin {
            readiness: Readiness::new(upstreams.clone()).into(),
            upstreams,
            metrics: self.metrics.clone(),
        });
        let front = |loaded: Option<Loaded>, is_admin| {
            Arc::new(Front {
                admin: admin.clone(),
                is_admin,
                loaded: loaded.into(),
                stripped: forwarded::spellings(&flags.strip_header),
            })
        };

        let public = front(Some(self.load(&api, &admin)?), flags.admin_listen.is_none());
        let listener = Listener::bind(
            "--listen",
            flags.listen,
            public.clone(),
            limits,
            self.room.clone(),
            self.metrics.connections.clone(),
        )?;
        let mut banner = routes(&api);
        drop(api);
        if let Some(address) = flags.admin_listen {
            let private = Listener::bind(
                "--admin-listen",
                address,
                front(None, true),
                limits.for_admin(),
                self.room.clone(),
                Default::default(),
            )?;
            banner += &format!("admin on {}\n", private.url()?);
            tokio::spawn(private.serve(std::future::pending(), Duration::ZERO));
        }
        // A signal that follows the banner must find its handler in place.
        let mut next_signal = signals::listen()?;
        files::print(&format!("{banner}listening on {}\n", listener.url()?))?;

        let stop = async {
            while let Signal::Reload = next_signal().await {
                let (gateway, public) = (self.clone(), public.clone());
                match spawn_blocking(move || gateway.reload(&public))
                    .await
                    .unwrap_or_else(|error| Err(error.into()))
                {
                    Ok(()) => tracing::info!(target: "tonic_issues", "reloaded"),
                    Err(error) => {
                        tracing::error!(target: "tonic_issues", %error, "the reload failed, and nothing has changed")
                    }
                }
            }
            tracing::info!(target: "tonic_issues", "draining");
            admin.readiness.start_draining();
            tokio::time::sleep(flags.drain_delay).await;
        };
        listener.serve(stop, flags.drain_timeout).await;
        Ok(())
    }
}

/// A line for each route, sorted, so that the order of the schema's files does not show.
fn routes(api: &Api) -> String {
    let mut routes = Vec::new();
    for method in api.methods() {
        let name = method.path().trim_start_matches('/').replace('/', ".");
        routes.extend(
            method.routes().map(|(verb, path)| (path, format!("{verb} {path} -> {name}\n"))),
        );
    }
    if routes.is_empty() {
        return "no REST routes: add google.api.http options, or give --serve-unannotated\n".into();
    }
    routes.sort();
    routes.into_iter().map(|(_, line)| line).collect()
}
