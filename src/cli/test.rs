//! `tagwright test`.

use std::path::{Path, PathBuf};

use super::{Failure, say};
use crate::workbench::{Suite, find_suites};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A test file, a profile, or a folder of NAME.test.toml files [default: the home's profiles]
    path: Option<PathBuf>,
    /// Repeat each case with the device's messages cut at every byte
    #[arg(long)]
    split: bool,
}

pub(super) fn run(home: &Path, arguments: Arguments) -> Result<(), Failure> {
    let path = arguments.path.unwrap_or_else(|| home.join("profiles"));
    run_path(
        home,
        path.strip_prefix(".")
            .ok()
            .filter(|rest| *rest != "")
            .unwrap_or(&path),
        arguments.split,
    )
}

pub(super) fn run_path(home: &Path, path: &Path, split: bool) -> Result<(), Failure> {
    let shown = path.display();
    let files = find_suites(path)
        .map_err(|error| Failure(format!("{shown}: {error}; name a test file or a folder")))?;
    if files.is_empty() {
        return Err(Failure(format!(
            "{shown} holds no tests; put NAME.test.toml beside NAME.js"
        )));
    }
    let (mut passed, mut failed) = (0, 0);
    for file in files {
        let suite = match Suite::load(&file, home) {
            Ok(suite) => suite,
            Err(faults) => {
                say(Failure::listing(faults.iter().map(ToString::to_string)).0);
                failed += 1;
                continue;
            }
        };
        say(file.display());
        for case in &suite.cases {
            let name = crate::events::one_line(&case.name);
            match suite
                .run(case, split)
                .map_err(|error| Failure(format!("{}: cannot run: {error}", case.place)))?
            {
                Ok(runs) => {
                    passed += 1;
                    say(format_args!(
                        "  ok      {name}{}",
                        if runs > 1 {
                            format!(" ({runs} ways)")
                        } else {
                            String::new()
                        }
                    ));
                }
                Err(failure) => {
                    failed += 1;
                    say(format_args!(
                        "  FAILED  {name}\n\n{}",
                        failure.report(&suite.profile)
                    ));
                }
            }
        }
    }
    let summary = format!("{passed} passed, {failed} failed");
    if failed > 0 {
        return Err(Failure(summary));
    }
    say(summary);
    Ok(())
}
