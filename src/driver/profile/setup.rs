//! From a profile's channel, as configured, to something that can run.

use std::rc::Rc;

use futures_util::FutureExt;

use super::addressing::{ProfileAddressing, refused_input};
use super::file::FileDevice;
use super::simulated::SimulatedDevice;
use super::socket::SocketDriver;
use super::transaction;
use crate::driver::builder::{DeviceBuilder, DeviceConfig, Task, cannot_run};
use crate::driver::{TraceKind, blocking};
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
    builder: &mut DeviceBuilder,
    limits: ScriptLimits,
    make_transport: impl FnOnce(Endpoint, &ConnectionSettings, bool) -> T,
) -> Task {
    let (config, context) = (builder.config, builder.context);
    let device = config.device();
    // A profile that is missing is the channel's error, and is reported there.
    let routed = config.profile.as_ref().and_then(|profile| {
        load(builder, profile, limits)
            .and_then(|script| route(config, script.mode()).map(|route| (Rc::new(script), route)))
            .map_err(|error| {
                builder
                    .result
                    .errors
                    .push(cannot_run(&config.channel, &error))
            })
            .ok()
    });
    let script = routed.as_ref().map(|(script, _)| script.clone());
    context.device_status.set_in_error(script.is_none());
    let addressing = ProfileAddressing::new(script.clone(), context.device_status.path.clone());
    let dispatcher = builder.dispatcher(&addressing);
    if let Some(script) = script {
        let input = &device.connection.input;
        if let Some(Err(error)) = (!input.is_empty()).then(|| script.set_input(input)) {
            builder.result.errors.push(device.place.error(format!(
                "{}: {}",
                context.device_status.path,
                refused_input(&error)
            )));
        }
    }
    let stop = context.stop.clone();
    match routed {
        None | Some((_, Route::Nowhere)) => {
            blocking::serve(dispatcher, SimulatedDevice::new(addressing), stop).boxed_local()
        }
        Some((script, Route::Folder(mut folder))) => {
            folder.watches_by_listing = context.host.clock == Clock::Virtual;
            let cap = transaction::cap(&device.connection);
            blocking::serve(
                dispatcher,
                FileDevice {
                    script,
                    addressing,
                    folder,
                    tracer: context.tracer.clone(),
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
    builder: &DeviceBuilder,
    profile: &Profile,
    limits: ScriptLimits,
) -> Result<Script, ConfigError> {
    let (channel, context) = (builder.config.channel.name.clone(), builder.context.clone());
    let log = move |line: &str| {
        context.tracer.note(|| TraceKind::Log {
            line: one_line(line),
        });
        if context.script_throttle.admits() {
            tracing::info!(target: "script", "{channel}: {line}");
        }
    };
    let context = builder.context.clone();
    let mut script =
        Script::load(profile, limits, context.host.clone(), log).map_err(|error| error.fault)?;
    script.observe(move |call| {
        context.device_status.metrics.lock().script_time += call.took;
        context.tracer.note(|| handler_call(&call));
    });
    Ok(script)
}

fn handler_call(call: &Call) -> TraceKind {
    let (line, result) = match call.result {
        Ok(reply) => ((call.line)(), reply.to_string()),
        Err(error) => (error.fault.place.line, error.fault.message.clone()),
    };
    TraceKind::Handler {
        name: call.handler.into(),
        line,
        micros: call.took.as_micros() as u64,
        result,
        failed: call.result.is_err(),
    }
}

fn route(config: &DeviceConfig, mode: Mode) -> Result<Route, ConfigError> {
    let device = config.device();
    let connection = &device.connection;
    let lacks = |keys| {
        device.place.error(format!(
            "the profile is in {mode:?} mode, so this device needs {keys}; add that here"
        ))
    };
    // An invalid key has been reported, and must not be reported as missing too.
    if connection.simulated || device.has_invalid_connection {
        Ok(Route::Nowhere)
    } else if mode == Mode::File {
        let base_path = connection
            .base_path
            .as_ref()
            .ok_or_else(|| lacks("`base_path`"))?;
        Ok(Route::Folder(Folder::new(
            config.home.join(base_path),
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
