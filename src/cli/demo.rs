//! `tagwright demo`: a simulated plant and the server together, on loopback.

use std::path::Path;

use super::{CommandError, block_on, say};
use crate::bundle::Bundle;
use crate::demo::Demo;
use crate::events::EventLog;
use crate::project::SERVER_FILE;
use crate::server::{self, Endpoints, ServerMode};
use crate::store::Store;

const DEFAULT_HOME: &str = "tagwright-demo";

pub(super) fn run(home: Option<&Path>, events: EventLog) -> Result<(), CommandError> {
    let home = home.unwrap_or(Path::new(DEFAULT_HOME));
    // A home that exists is the user's: it gets no open settings, and no deleted file comes back.
    if !home.join(SERVER_FILE).exists() {
        let added = Bundle::DEMO.install(home);
        added.map_err(|error| CommandError(error.to_string()))?;
    }
    let store = Store::open_to_serve(home)?;
    let project = store.current().project.clone();
    if !project.server.http.listener.address.ip().is_loopback() {
        return Err(CommandError(format!(
            "{SERVER_FILE}: the demo's `listen` under [http] must be on loopback; use 127.0.0.1 here, or serve this home with `tagwright run`"
        )));
    }
    block_on(async {
        let started = Demo::start(&project).await;
        let _plant = started.map_err(|error| CommandError(error.to_string()))?;
        let ready = |endpoints: &Endpoints| welcome(home, endpoints);
        let served = server::serve(store, events, ServerMode::Demo, ready).await;
        served.map_err(|error| CommandError(error.to_string()))
    })
}

fn welcome(home: &Path, endpoints: &Endpoints) {
    say(format!(
        "The demo is running. Open its console, which needs no login, at

  {}/

or connect an OPC UA client, anonymously and without security, to

  {}

Watch ns=2;s=Line1.PLC.Tank.Level, and write 0 to 1000 to ns=2;s=Line1.PLC.Setpoint.
The demo's files are in {}. Ctrl-C ends it.",
        endpoints.http,
        endpoints.opcua.join("\n  "),
        home.display()
    ));
}
