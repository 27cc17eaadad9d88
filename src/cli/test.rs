//! `tagwright test`.

use std::path::{Path, PathBuf};

use super::{CommandError, say};
use crate::project::PROFILES_FOLDER;
use crate::workbench::{PassedCase, Suite, find_suites};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A test file, a profile's file or name, or a folder of NAME.test.toml files [default: the home's profiles]
    path: Option<PathBuf>,
    /// Repeat each case with the device's messages cut at every byte
    #[arg(long)]
    split: bool,
}

pub(super) fn run(home: &Path, arguments: Arguments) -> Result<(), CommandError> {
    let path = arguments.path.unwrap_or_else(|| home.join(PROFILES_FOLDER));
    let shortened = path.strip_prefix(".").ok().filter(|rest| *rest != "");
    run_path(home, shortened.unwrap_or(&path), arguments.split)
}

pub(super) fn run_path(home: &Path, path: &Path, split: bool) -> Result<(), CommandError> {
    let shown = path.display();
    let files = find_suites(path, &home.join(PROFILES_FOLDER)).map_err(|error| {
        CommandError(format!(
            "{shown}: {error}; name a test file, a profile or a folder"
        ))
    })?;
    if files.is_empty() {
        return Err(CommandError(format!(
            "{shown} holds no tests; put NAME.test.toml beside NAME.js"
        )));
    }
    let (mut passed, mut failed) = (0, 0);
    for file in files {
        let suite = match Suite::load(&file, home) {
            Ok(suite) => suite,
            Err(errors) => {
                say(CommandError::from(errors).0);
                failed += 1;
                continue;
            }
        };
        say(file.display());
        for case in &suite.cases {
            let name = crate::events::one_line(&case.name);
            let result = suite.run(case, split);
            let result = result
                .map_err(|error| CommandError(format!("{}: cannot run: {error}", case.place)))?;
            passed += usize::from(result.is_ok());
            failed += usize::from(result.is_err());
            say(match result {
                Ok(pass) => report_of(&name, &pass),
                Err(failure) => format!("  FAILED  {name}\n\n{}", failure.report(&suite.profile)),
            });
        }
    }
    let summary = format!("{passed} passed, {failed} failed");
    if failed > 0 {
        return Err(CommandError(summary));
    }
    say(summary);
    Ok(())
}

fn report_of(case: &str, PassedCase { runs, warnings }: &PassedCase) -> String {
    let ways = if *runs > 1 {
        format!(" ({runs} ways)")
    } else {
        String::new()
    };
    let warnings = warnings
        .iter()
        .map(|warning| format!("\n          warning: {warning}"));
    format!("  ok      {case}{ways}{}", String::from_iter(warnings))
}
