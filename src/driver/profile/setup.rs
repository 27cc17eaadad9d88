//! From a profile's channel, as configured, to something that can run.

use std::rc::Rc;

use futures_util::FutureExt;

use super::addressing::{ProfileAddressing, refused_input};
use super::file::FileDevice;
use super::simulated::Echo;
use super::socket::SocketDriver;
use super::transaction;
use crate::driver::assembly::{Assembly, Plan, Task, cannot_run};
use crate::driver::{Happening, immediate};
use crate::events::one_line;
use crate::project::{ConfigError, ConnectionSettings, Profile, ScriptLimits};
use crate::script::{Call, Clock, Mode, Script};
use crate::transport::file::Folder;
use crate::transport::{Endpoint, Transport};

/// How the device is reached.
enum Route {
    /// It is simulated, or its channel is broken.
    Nowhere,
    Folder(Folder),
    Socket(Endpoint),
}

pub(in crate::driver) fn prepare<T: Transport + 'static>(
    assembly: &mut Assembly,
    limits: ScriptLimits,
    make_transport: impl FnOnce(Endpoint, &ConnectionSettings, bool) -> T,
) -> Task {
    let (plan, wiring) = (assembly.plan, assembly.wiring);
    let device = plan.device();
    // A profile that is missing is the channel's fault, and is reported there.
    let routed = plan.profile.as_ref().and_then(|profile| {
        load(assembly, profile, limits)
            .and_then(|script| route(plan, script.mode()).map(|route| (Rc::new(script), route)))
            .map_err(|fault| {
                assembly
                    .found
                    .faults
                    .push(cannot_run(&plan.channel, &fault))
            })
            .ok()
    });
    let script = routed.as_ref().map(|(script, _)| script.clone());
    wiring.vitals.set_in_error(script.is_none());
    let addressing = ProfileAddressing::new(script.clone(), wiring.vitals.path.clone());
    let dispatcher = assembly.dispatcher(&addressing);
    if let Some(script) = script {
        let input = &device.connection.input;
        if let Some(Err(error)) = (!input.is_empty()).then(|| script.set_input(input)) {
            assembly.found.faults.push(device.place.error(format!(
                "{}: {}",
                wiring.vitals.path,
                refused_input(&error)
            )));
        }
    }
    let stop = wiring.stop.clone();
    match routed {
        None | Some((_, Route::Nowhere)) => {
            immediate::serve(dispatcher, Echo::new(addressing), stop).boxed_local()
        }
        Some((script, Route::Folder(mut folder))) => {
            folder.watches_by_listing = wiring.host.clock == Clock::Virtual;
            let cap = transaction::cap(&device.connection);
            immediate::serve(
                dispatcher,
                FileDevice {
                    script,
                    addressing,
                    folder,
                    tap: wiring.tap.clone(),
                    cap,
                },
                stop,
            )
            .boxed_local()
        }
        Some((script, Route::Socket(endpoint))) => {
            let (rules, is_server) = (device.connection.clone(), script.mode() == Mode::Server);
            let transport = make_transport(endpoint.clone(), &rules, is_server);
            SocketDriver::new(dispatcher, addressing, script, rules, endpoint, transport)
                .run(stop)
                .boxed_local()
        }
    }
}

fn load(
    assembly: &Assembly,
    profile: &Profile,
    limits: ScriptLimits,
) -> Result<Script, ConfigError> {
    let (channel, wiring) = (assembly.plan.channel.name.clone(), assembly.wiring.clone());
    let log = move |line: &str| {
        wiring.tap.note(|| Happening::Log {
            line: one_line(line),
        });
        if wiring.script_throttle.admits() {
            tracing::info!(target: "script", "{channel}: {line}");
        }
    };
    let wiring = assembly.wiring.clone();
    let mut script =
        Script::load(profile, limits, wiring.host.clone(), log).map_err(|error| error.fault)?;
    script.observe(move |call| {
        wiring.vitals.totals.lock().script_time += call.took;
        wiring.tap.note(|| handler_call(&call));
    });
    Ok(script)
}

fn handler_call(call: &Call) -> Happening {
    let (line, result) = match call.result {
        Ok(reply) => ((call.line)(), reply.to_string()),
        Err(error) => (error.fault.place.line, error.fault.message.clone()),
    };
    Happening::Handler {
        name: call.handler.into(),
        line,
        micros: call.took.as_micros() as u64,
        result,
        failed: call.result.is_err(),
    }
}

fn route(plan: &Plan, mode: Mode) -> Result<Route, ConfigError> {
    let device = plan.device();
    let connection = &device.connection;
    let lacks = |keys| {
        device.place.error(format!(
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
            plan.home.join(base_path),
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
