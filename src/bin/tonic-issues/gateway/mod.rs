//! `tonic-issues gateway`: the library's two layers over a remote channel.

mod admin;
mod browser;
mod forward;
mod listener;
mod metrics;
mod tls;

use std::{convert::Infallible, net::SocketAddr, num::NonZero, sync::Arc, time::Duration};

use http::{Request, Response};
use tonic::body::Body;
use tower::{ServiceBuilder, util::BoxCloneSyncService};
use tracing_subscriber::EnvFilter;

use self::{admin::Admin, forward::Forward, listener::Listener, metrics::Metrics};
use super::{Error, files, positive_duration, settings::Settings, sources::Sources};
use tonic_issues::{Api, IssuesLayer};

type Stack = BoxCloneSyncService<Request<Body>, Response<Body>, Infallible>;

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
    /// How long a request's headers may take, which is also how long HTTP/1 may idle
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = positive_duration)]
    header_timeout: Duration,
    /// How long a request's body may take, unless it is a stream
    #[arg(long, value_name = "TIME", default_value = "20s", value_parser = positive_duration)]
    body_timeout: Duration,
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
    tls: tls::Flags,
    #[command(flatten)]
    browser: browser::Flags,
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    settings: Settings,
}

impl Flags {
    pub fn run(self) -> Result<(), Error> {
        let filter = EnvFilter::try_new(&self.log)
            .map_err(|error| format!("--log {}: {error}", self.log))?;
        let logs = tracing_subscriber::fmt().json().flatten_event(true).with_env_filter(filter);
        logs.with_writer(std::io::stderr).try_init()?;

        let metrics = Arc::new(Metrics::new());
        let api = metrics.observe(self.settings.api(self.sources.load_required()?)?).build()?;
        metrics.list(&api);

        let mut runtime = match self.threads {
            Some(NonZero::<u16>::MIN) => tokio::runtime::Builder::new_current_thread(),
            _ => tokio::runtime::Builder::new_multi_thread(),
        };
        if let Some(threads) = self.threads {
            runtime.worker_threads(threads.get().into());
        }
        runtime.enable_all().build()?.block_on(self.serve(api, metrics))
    }

    async fn serve(self, api: Api, metrics: Arc<Metrics>) -> Result<(), Error> {
        let endpoints = self.sources.upstream.endpoints()?;
        let forward = Forward::new(
            &api,
            &endpoints,
            self.body_timeout,
            self.sources.upstream.connect_timeout,
        );
        let layers =
            ServiceBuilder::new().layer(self.settings.gateway(&api)).layer(IssuesLayer::new(&api));
        let stack = self.browser.wrap(Stack::new(layers.service(forward)))?;
        let admin = Arc::new(Admin::new(&endpoints, metrics));

        let public =
            Listener::bind("--listen", self.listen, self.tls.acceptor()?, self.header_timeout)
                .await?;
        let mut banner = routes(&api);
        let stack = match self.admin_listen {
            None => admin.clone().before(Some(stack)),
            Some(address) => {
                let private =
                    Listener::bind("--admin-listen", address, None, self.header_timeout).await?;
                banner += &format!("admin on {}\n", private.url()?);
                tokio::spawn(private.serve(
                    admin.clone().before(None),
                    std::future::pending(),
                    Duration::ZERO,
                ));
                stack
            }
        };
        // A signal that follows the banner must find its handler in place.
        let signal = termination()?;
        files::print(&format!("{banner}listening on {}\n", public.url()?))?;

        let stop = async {
            signal.await;
            tracing::info!(target: "tonic_issues", "draining");
            admin.start_draining();
            tokio::time::sleep(self.drain_delay).await;
        };
        public.serve(stack, stop, self.drain_timeout).await;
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

#[cfg(unix)]
fn termination() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let (mut term, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = term.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn termination() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
