//! The command line.

mod cert;
mod check;
mod common;
mod completions;
mod demo;
mod export;
mod import;
mod init;
mod run;
mod test;
mod trace;
mod user;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::common::{CommandError, block_on, require_home, say};
use crate::events::EventLog;
use crate::server;

#[derive(Parser)]
#[command(version, about)]
struct Arguments {
    /// The folder that holds config/, profiles/ and pki/ [default: the current folder]
    #[arg(long, global = true, env = "TAGWRIGHT_HOME", value_name = "DIR")]
    home: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a simulated plant and the server together, on loopback, in ./tagwright-demo
    Demo,
    /// Make a home with safe settings and the bundled profiles; overwrites nothing
    Init,
    /// Serve a home until SIGINT, SIGTERM or SIGHUP
    Run,
    /// Validate a home, with its profiles and addresses, without touching a device
    Check,
    /// Import a Kepware project (JSON), a tag CSV or an Advanced Tags CSV
    Import(import::Arguments),
    /// Export the project as JSON, or a device's tags or the advanced tags as CSV
    Export(export::Arguments),
    /// Test profiles against scripted conversations, without a device
    Test(test::Arguments),
    /// Show a running channel's traffic, or record it as a test
    Trace(trace::Arguments),
    /// Add, list, change or remove the accounts that clients log in with
    #[command(subcommand)]
    User(user::Command),
    /// List, trust or reject the certificates of clients
    #[command(subcommand)]
    Cert(cert::Command),
    /// Print the script with which a shell completes these commands
    Completions { shell: clap_complete::Shell },
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let Arguments { home, command } = Arguments::parse();
    server::handle_sigxfsz();
    let log = EventLog::install();
    let events = log.as_ref().cloned().unwrap_or_default();
    let given_home = home.as_deref();
    let home = given_home.unwrap_or(Path::new("."));
    let result = match command {
        Command::Demo => demo::run(given_home, events),
        Command::Init => init::run(home),
        Command::Run => run::run(home, events),
        Command::Check => check::run(home),
        Command::Import(arguments) => import::run(home, arguments),
        Command::Export(arguments) => export::run(home, arguments),
        Command::Test(arguments) => test::run(home, arguments),
        Command::Trace(arguments) => trace::run(home, arguments),
        Command::User(command) => user::run(home, command),
        Command::Cert(command) => cert::run(home, command),
        Command::Completions { shell } => completions::run(shell, Arguments::command()),
    };
    log.iter().for_each(EventLog::flush);
    let Err(CommandError(message)) = result else {
        return ExitCode::SUCCESS;
    };
    writeln!(std::io::stderr(), "{message}").ok();
    ExitCode::FAILURE
}
