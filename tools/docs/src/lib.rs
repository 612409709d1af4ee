//! The crate that the snippets call `shop`.

pub mod pb {
    tonic_issues::include_proto!("shop.v1");
}

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!(concat!("../../../", $path))]
        mod $name {}
    )*};
}

pages! {
    readme: "README.md",
    architecture: "docs/architecture.md",
    clients: "docs/clients.md",
    codes: "docs/codes.md",
    command_line: "docs/command-line.md",
    envelope: "docs/envelope.md",
    gateway: "docs/gateway.md",
    limits: "docs/limits.md",
    migrating: "docs/migrating.md",
    performance: "docs/performance.md",
    rules: "docs/rules.md",
    server: "docs/server.md",
}
