//! `tagwright run`.

use std::path::Path;

use super::{Failure, block_on, say};
use crate::events::EventLog;
use crate::server::{self, Endpoints, Purpose};
use crate::store::Store;

pub(super) fn run(home: &Path, events: EventLog) -> Result<(), Failure> {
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
        Purpose::Plant,
        announce,
    );
    block_on(async { serving.await.map_err(|error| Failure(error.to_string())) })
}
