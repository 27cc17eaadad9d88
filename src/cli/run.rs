//! `tagwright run`.

use std::path::Path;

use super::{CommandError, block_on, say};
use crate::events::EventLog;
use crate::server::{self, Endpoints, ServerMode};
use crate::store::Store;

pub(super) fn run(home: &Path, events: EventLog) -> Result<(), CommandError> {
    let announce = |Endpoints { opcua, http }: &Endpoints| {
        let lines: Vec<_> = opcua
            .iter()
            .chain([http])
            .map(|url| format!("Serving {url}"))
            .collect();
        say(lines.join("\n"));
    };
    let serving = server::serve(
        Store::open_to_serve(home)?,
        events,
        ServerMode::Plant,
        announce,
    );
    block_on(async {
        serving
            .await
            .map_err(|error| CommandError(error.to_string()))
    })
}
