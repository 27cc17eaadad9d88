//! From a profile's channel, as configured, to something that can run.

use std::rc::Rc;

use futures_util::FutureExt;

use super::addressing::ProfileAddressing;
use super::file::FileDevice;
use super::simulated::Echo;
use super::socket::SocketDriver;
use super::transaction;
use crate::driver::assembly::{Assembly, Task};
use crate::driver::dispatch::Dispatcher;
use crate::driver::immediate;
use crate::project::{Device, Fault, Place, Profile, Protocol, ScriptLimits};
use crate::script::{Mode, Script};
use crate::transport::file::Folder;
use crate::transport::{Endpoint, TcpClient, TcpServer, Transport, Udp};

/// How the device is reached.
enum Route {
    /// It is simulated, or its channel is broken.
    Nowhere,
    Folder(Folder),
    Socket(Endpoint),
}

/// Loads the profile and validates the tags. No device is touched until the task runs.
pub(in crate::driver) fn prepare(
    assembly: &mut Assembly,
    reference: &str,
    place: &Place,
    limits: ScriptLimits,
) {
    let script = load(assembly, reference, place, limits)
        .map_err(|fault| assembly.faults.push(fault))
        .ok();
    let Some(device) = assembly.channel.devices.first() else {
        return;
    };
    let routed = script.and_then(|script| {
        let route =
            route(assembly, device, script.mode()).map_err(|fault| assembly.faults.push(fault));
        Some((Rc::new(script), route.ok()?))
    });
    let addressing = ProfileAddressing::new(routed.as_ref().map(|(script, _)| script.clone()));
    let dispatcher = assembly.add_device(device, &addressing);
    let stop = assembly.stop.clone();
    if let Some((script, _)) = &routed {
        assembly.script_deadline = Some(script.deadline());
        let input = &device.connection.input;
        if let Some(Err(error)) = (!input.is_empty()).then(|| script.set_input(input)) {
            assembly.faults.push(device.place.fault(format!(
                "the profile did not accept `input`; correct it ({error})"
            )));
        }
    }
    let task = match routed {
        None | Some((_, Route::Nowhere)) => {
            immediate::serve(dispatcher, Echo::new(addressing), stop).boxed_local()
        }
        Some((script, Route::Folder(folder))) => {
            let cap = transaction::cap(&device.connection);
            immediate::serve(
                dispatcher,
                FileDevice {
                    script,
                    addressing,
                    folder,
                    cap,
                },
                stop,
            )
            .boxed_local()
        }
        Some((script, Route::Socket(endpoint))) => {
            let (at, local_port) = (endpoint.clone(), device.connection.local_port);
            let is_server = script.mode() == Mode::Server;
            let parts = Parts {
                dispatcher,
                addressing,
                script,
                endpoint,
                device,
                assembly,
            };
            match (device.connection.protocol, is_server) {
                (Protocol::Tcp, false) => parts.over(TcpClient::new(at)),
                (Protocol::Tcp, true) => parts.over(TcpServer::new(at)),
                (Protocol::Udp, false) => parts.over(Udp::client(at, local_port)),
                (Protocol::Udp, true) => parts.over(Udp::server(at)),
            }
        }
    };
    assembly.tasks.push(task);
}

struct Parts<'a> {
    dispatcher: Dispatcher<()>,
    addressing: ProfileAddressing,
    script: Rc<Script>,
    endpoint: Endpoint,
    device: &'a Device,
    assembly: &'a Assembly<'a>,
}

impl Parts<'_> {
    fn over(self, transport: impl Transport + 'static) -> Task {
        let rules = self.device.connection.clone();
        let driver = SocketDriver::new(
            self.dispatcher,
            self.addressing,
            self.script,
            rules,
            self.endpoint,
            transport,
        );
        driver.run(self.assembly.stop.clone()).boxed_local()
    }
}

fn load(
    assembly: &Assembly,
    reference: &str,
    place: &Place,
    limits: ScriptLimits,
) -> Result<Script, Fault> {
    let profile = Profile::find(&assembly.project.profiles, reference)
        .map_err(|problem| place.fault(problem))?;
    let (channel, throttle) = (
        assembly.channel.name.clone(),
        assembly.script_throttle.clone(),
    );
    let log = move |line: &str| {
        if throttle.admits() {
            tracing::info!(target: "script", "{channel}: {line}");
        }
    };
    Script::load(profile, limits, log).map_err(|error| error.fault)
}

fn route(assembly: &Assembly, device: &Device, mode: Mode) -> Result<Route, Fault> {
    let connection = &device.connection;
    let lacks = |keys| {
        device.place.fault(format!(
            "the profile is in {mode:?} mode, so this device needs {keys}; add that here"
        ))
    };
    if connection.simulated {
        Ok(Route::Nowhere)
    } else if mode == Mode::File {
        let base_path = connection
            .base_path
            .as_ref()
            .ok_or_else(|| lacks("`base_path`"))?;
        Ok(Route::Folder(Folder::new(
            assembly.project.home.join(base_path),
            connection.file_name.clone(),
        )))
    } else {
        let (host, port) = connection
            .peer
            .clone()
            .ok_or_else(|| lacks("`host` and `port`"))?;
        Ok(Route::Socket(Endpoint { host, port }))
    }
}
