//! The flags, checked: every file is read, and every fault is found, before anything runs.

use std::time::Duration;

use tokio_rustls::TlsAcceptor;
use tonic_issues::{Api, ApiBuilder, GatewayLayer};

use super::{access, admin, admission, browser, flags::Flags, forwarded::Forwarding};
use crate::{
    Command, Error,
    config_file::{ConfigFile, Faults},
    sources, upstream,
};

/// All that a reload can change.
pub(super) struct Config {
    pub api: Api,
    pub layer: GatewayLayer,
    pub upstreams: upstream::Plan,
    pub fetches_detail_types: bool,
    pub tls: Option<TlsAcceptor>,
    pub browser: browser::Flags,
    pub admission: admission::Flags,
    pub forwarding: Forwarding,
    pub has_access_log: bool,
    pub drain_delay: Duration,
    pub drain_timeout: Duration,
}

impl Config {
    /// `equip` adds what lasts from one reload to the next.
    pub fn check(
        flags: &Flags,
        file: &ConfigFile,
        equip: impl FnOnce(ApiBuilder) -> ApiBuilder,
    ) -> Result<Self, Faults> {
        let mut faults = file.faults();
        let tls = faults.note(flags.tls.acceptor());
        faults.note(flags.browser.check());
        let upstreams = faults.note(flags.sources.upstream.plan());
        // Reflection would only find the upstreams' fault again.
        let can_load = upstreams.is_some() || !flags.sources.reflect;
        let sets = can_load.then(|| faults.note(flags.sources.required_sets())).flatten();
        let compiled = sets.and_then(|sets| match compile(flags, equip(sources::builder(&sets))) {
            Ok(compiled) => Some(compiled),
            Err(error) => {
                let alone = |command: Command| match command {
                    Command::Gateway(flags) => compile(&flags, sources::builder(&sets)).err(),
                    _ => None,
                };
                faults.blame(error, alone);
                None
            }
        });
        if let (Some((api, _)), Some(upstreams)) = (&compiled, &upstreams) {
            for warning in misrouted(api, upstreams) {
                faults.note(flags.settings.api.warn(&warning));
            }
        }
        match (compiled, upstreams, tls) {
            (Some((api, layer)), Some(upstreams), Some(tls)) if faults.is_empty() => Ok(Self {
                api,
                layer,
                upstreams,
                fetches_detail_types: flags.sources.reflect,
                tls,
                browser: flags.browser.clone(),
                admission: flags.admission,
                forwarding: Forwarding::new(&flags.strip_header, flags.tls.forward_client_cert),
                has_access_log: flags.access_log,
                drain_delay: flags.drain_delay,
                drain_timeout: flags.drain_timeout,
            }),
            _ => Err(faults),
        }
    }
}

fn compile(flags: &Flags, builder: ApiBuilder) -> Result<(Api, GatewayLayer), Error> {
    let builder = if flags.access_log { access::observe(builder) } else { builder };
    let api = flags.settings.api.apply(builder)?.build()?;
    let pages: &[_] = if flags.admin_listen.is_none() { &admin::PAGES } else { &[] };
    flags.settings.check_shadows(&api, pages)?;
    let layer = flags.browser.allow_origins(flags.settings.gateway(&api)?);
    Ok((api, layer))
}

/// Names that fit no service, and services that have no upstream. gRPC's own are in no schema.
fn misrouted(api: &Api, plan: &upstream::Plan) -> Vec<String> {
    let mut services: Vec<_> = api.methods().filter_map(|it| it.path().split('/').nth(1)).collect();
    services.dedup();
    let is_unused = |pattern: &&str| {
        *pattern != "*"
            && !pattern.starts_with("grpc.")
            && !services.iter().any(|it| upstream::fits(pattern, it))
    };
    let unused = plan.patterns().filter(is_unused).map(|pattern| {
        format!("--upstream-for names `{pattern}`, which fits no service of the schema")
    });
    let is_homeless = |service: &&&str| !plan.patterns().any(|it| upstream::fits(it, service));
    let homeless = services.iter().filter(is_homeless).map(|service| {
        format!("{service} has no upstream: name it in --upstream-for, or give --upstream")
    });
    unused.chain(homeless).collect()
}
