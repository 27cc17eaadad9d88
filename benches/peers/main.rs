//! Runs Tagwright and its peers in turn under one load client, and prints medians and ratios.
//!
//! `cargo bench --bench peers -- [ROW...]`. Linux only: it reads the servers' use from `/proc`.

mod client;
mod figures;
mod plant;
mod rows;
mod server;
mod trials;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use clap::Parser;

type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

#[derive(Parser)]
struct Settings {
    /// Which rows to measure [default: all]
    rows: Vec<rows::Row>,
    /// How many runs each median is of
    #[arg(long, default_value = "3")]
    runs: NonZeroUsize,
    /// How long each run is measured for
    #[arg(long, default_value_t = 10)]
    seconds: u64,
    /// How often the million tags change
    #[arg(long, default_value_t = 1_000)]
    million_period_ms: u32,
    /// Leave out the Node gateway, which is slow to start
    #[arg(long)]
    no_node: bool,
    /// Another build of Tagwright, to compare with
    #[arg(long, default_value = env!("CARGO_BIN_EXE_tagwright"))]
    binary: PathBuf,
    /// Cargo passes it
    #[arg(long, hide = true)]
    bench: bool,
}

impl Settings {
    fn window(&self) -> Duration {
        Duration::from_secs(self.seconds)
    }
}

#[tokio::main]
async fn main() -> Outcome<()> {
    let settings = Settings::parse();
    if !Command::new(format!("{CHECKOUT}/benches/peers/setup"))
        .status()?
        .success()
    {
        return Err("the peers could not be built".into());
    }
    rlimit::increase_nofile_limit(u64::MAX)?;
    let rows = if settings.rows.is_empty() {
        clap::ValueEnum::value_variants()
    } else {
        &settings.rows[..]
    };
    let mut missed = 0;
    for row in rows {
        let mut runs = Vec::new();
        for _ in 0..settings.runs.get() {
            runs.push(row.run(&settings).await?);
        }
        println!("\n{row:?}");
        missed += figures::print_medians(&runs);
    }
    match missed {
        0 => Ok(()),
        _ => Err(format!("{missed} of the targets were missed").into()),
    }
}
