//! `tagwright completions`.

use std::io::Write;

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Arguments, Failure};

pub(super) fn run(shell: Shell) -> Result<(), Failure> {
    // Into memory first: the generator panics if a write fails.
    let mut script = Vec::new();
    let name = env!("CARGO_PKG_NAME");
    clap_complete::generate(shell, &mut Arguments::command(), name, &mut script);
    let written = std::io::stdout().write_all(&script);
    written.map_err(|error| Failure(format!("the script is incomplete: {error}")))
}
