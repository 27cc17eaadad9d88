//! From a profile's channel, as configured, to something that can run.

use std::cell::Cell;
use std::rc::Rc;

use futures_util::FutureExt;

use super::addressing::{ProfileAddressing, refused_input};
use super::connected::{self, ConnectedDevice};
use super::file::FileDevice;
use super::simulated::SimulatedDevice;
use crate::driver::builder::{DeviceBuilder, Task};
use crate::driver::config::{DeviceConfig, cannot_run};
use crate::driver::connection::Connection;
use crate::driver::{TraceKind, blocking};
use crate::events::one_line;
use crate::project::{ConfigError, Profile, ScriptLimits};
use crate::script::{Call, Clock, Mode, Script};
use crate::transport::file::Folder;
use crate::transport::{self, MissingKeys, Transport};

/// How the device is reached.
enum Route {
    /// It is simulated, or its channel is broken.
    Simulated,
    Folder(Box<Folder>),
    Connection(Box<dyn Transport>),
}

pub(in crate::driver) fn prepare(
    builder: &mut DeviceBuilder,
    limits: ScriptLimits,
    replace_transport: impl FnOnce(Box<dyn Transport>) -> Box<dyn Transport>,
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
    let is_restart = builder.predecessor.is_some();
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
    let settings = &device.connection;
    match routed {
        None | Some((_, Route::Simulated)) => {
            blocking::serve(dispatcher, SimulatedDevice::new(addressing), context).boxed_local()
        }
        Some((script, Route::Folder(mut folder))) => {
            folder.watches_by_listing = context.host.clock == Clock::Virtual;
            let device = FileDevice::new(script, addressing, *folder, settings, context);
            blocking::serve(dispatcher, device, context).boxed_local()
        }
        Some((script, Route::Connection(transport))) => {
            let mut connection = Connection::new(replace_transport(transport), settings.clone());
            if is_restart {
                connection.expect_device();
            }
            let device =
                ConnectedDevice::new(dispatcher, addressing, script, settings.clone(), context);
            connected::serve(connection, vec![device], context.stop.clone()).boxed_local()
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
        context.tracer.trace(|| TraceKind::Log {
            line: one_line(line),
        });
        if context.script_throttle.admits() {
            tracing::info!(target: "script", "{channel}: {line}");
        }
    };
    let context = builder.context.clone();
    let mut script =
        Script::load(profile, limits, context.host.clone(), log).map_err(|error| error.detail)?;
    let has_warned = Cell::new(false);
    script.observe(move |call| {
        if let Ok(reply) = call.result
            && let Some(time) = &reply.tags.invalid_timestamp
            && !has_warned.replace(true)
        {
            tracing::warn!(
                "{}: {} returned the `timestamp` {time}, which is ignored; give a Date, ISO 8601 text or milliseconds since 1970",
                context.device_status.path,
                call.handler
            );
        }
        context.device_status.metrics.lock().script_time += call.took;
        context.tracer.trace(|| handler_call(&call));
    });
    Ok(script)
}

fn handler_call(call: &Call) -> TraceKind {
    let (line, result) = match call.result {
        Ok(reply) => ((call.line)(), reply.to_string()),
        Err(error) => (error.detail.place.line, error.detail.message.clone()),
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
        Ok(Route::Simulated)
    } else if mode == Mode::File {
        let base_path = connection
            .base_path
            .as_ref()
            .ok_or_else(|| lacks("`base_path`"))?;
        Ok(Route::Folder(Box::new(Folder::new(
            config.home.join(base_path),
            connection.file_name.clone(),
        ))))
    } else {
        let transport = transport::create(connection, mode == Mode::Server);
        (transport.map(Route::Connection)).map_err(|MissingKeys(keys)| lacks(keys))
    }
}
