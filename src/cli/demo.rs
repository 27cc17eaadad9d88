//! `tagwright demo`: a simulated plant and the server together, on loopback.

use std::path::Path;

use super::{Failure, block_on, load, say};
use crate::bundle::Bundle;
use crate::demo::Demo;
use crate::project::SERVER_FILE;
use crate::server;

const DEFAULT_HOME: &str = "tagwright-demo";

pub(super) fn run(home: Option<&Path>) -> Result<(), Failure> {
    let home = home.unwrap_or(Path::new(DEFAULT_HOME));
    // A home that exists is the user's: it gets no open settings, and no deleted file comes back.
    if !home.join(SERVER_FILE).exists() {
        let added = Bundle::DEMO.install(home);
        added.map_err(|error| Failure(error.to_string()))?;
    }
    let project = load(home)?;
    block_on(async {
        let started = Demo::start(&project).await;
        let _plant = started.map_err(|fault| Failure(fault.to_string()))?;
        let served = server::serve(project, |endpoints| welcome(home, endpoints)).await;
        served.map_err(|error| Failure(error.to_string()))
    })
}

fn welcome(home: &Path, endpoints: &[String]) {
    say(format!(
        "The demo is running. Connect an OPC UA client, anonymously and without security, to

  {}

Watch ns=2;s=Line1.PLC.Tank.Level, and write 0 to 1000 to ns=2;s=Line1.PLC.Setpoint.
The demo's files are in {}. Ctrl-C ends it.",
        endpoints.join("\n  "),
        home.display()
    ));
}
