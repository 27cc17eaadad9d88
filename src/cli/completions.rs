//! `tagwright completions`.

use std::io::Write;

use clap_complete::Shell;

use super::CommandError;

pub(super) fn run(shell: Shell, mut commands: clap::Command) -> Result<(), CommandError> {
    // Into memory first: the generator panics if a write fails.
    let mut script = Vec::new();
    let name = env!("CARGO_PKG_NAME");
    clap_complete::generate(shell, &mut commands, name, &mut script);
    let written = std::io::stdout().write_all(&script);
    written.map_err(|error| CommandError(format!("the script is incomplete: {error}")))
}
