//! `tagwright init`: makes a home with safe settings and the bundled profiles.

use std::path::Path;

use super::{CommandError, say};
use crate::bundle::{Bundle, EXAMPLE_CHANNEL};

pub(super) fn run(home: &Path) -> Result<(), CommandError> {
    let added = Bundle::NEW_HOME.install(home);
    let added = added.map_err(|error| CommandError(error.to_string()))?;
    let home = std::path::absolute(home).unwrap_or_else(|_| home.to_owned());
    if added.is_empty() {
        say(format!("{} has every file already.", home.display()));
    } else {
        say(format!(
            "Added to {}:\n  {}",
            home.display(),
            added.join("\n  ")
        ));
    }
    say(format!(
        "
Next, in that folder:
  1. Describe a device: copy {EXAMPLE_CHANNEL} to line1.toml, and edit it.
  2. Add the first user:  tagwright user add NAME --role admin
  3. Check the files:     tagwright check
  4. Start the server:    tagwright run
  5. Connect a client, which is refused at first, and trust its certificate:
                          tagwright cert list, then tagwright cert trust"
    ));
    Ok(())
}
