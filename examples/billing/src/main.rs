mod demo;

use std::{io::Write, net::SocketAddr};

use billing::Error;
use clap::{Parser, Subcommand};
use tokio::net::TcpListener;
use tracing_subscriber::EnvFilter;

/// With no command, sends failing calls over gRPC and REST and prints what comes back.
#[derive(Parser)]
struct Arguments {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Serves gRPC, REST and an invoice form on one port. RUST_LOG=info logs each failure.
    Serve {
        #[arg(long, default_value = "127.0.0.1:8080")]
        listen: SocketAddr,
        /// Serves the same handlers with none of the layers.
        #[arg(long)]
        bare: bool,
        /// Gives the default details, such as "Too short", and no language but English and Swedish.
        #[arg(long, conflicts_with = "bare")]
        brief: bool,
        /// Leaves out the form, to measure the two layers alone.
        #[arg(long, conflicts_with = "bare")]
        no_page: bool,
    },
    /// Writes the descriptor set to standard output.
    DescriptorSet,
}

#[tokio::main]
async fn main() -> Result<(), Error> {
    let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| "warn".into());
    tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).init();

    match Arguments::parse().command {
        None => {
            demo::run().await?;
            println!(
                "To see issues beside the fields of a form, run `cargo run -p billing serve` and open http://127.0.0.1:8080/"
            );
            Ok(())
        }
        Some(Command::DescriptorSet) => {
            Ok(std::io::stdout().write_all(billing::pb::DESCRIPTOR_SET)?)
        }
        Some(Command::Serve { listen, bare, brief, no_page }) => {
            let listener = TcpListener::bind(listen)
                .await
                .map_err(|error| format!("cannot listen on {listen}: {error}"))?;
            println!("listening on {}", listener.local_addr()?);
            let api = if brief { billing::brief_api()? } else { billing::api()? };
            match (bare, no_page) {
                (true, _) => billing::serve_bare(listener).await,
                (_, true) => billing::serve_without_page(api, listener).await,
                _ => billing::serve_api(api, listener).await,
            }
        }
    }
}
