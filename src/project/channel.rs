//! `config/channels/*.toml`: a channel, with its devices and their tags.

use std::time::Duration;

use super::load::keep_unique;
use super::numbers::{SCRIPT_MEMORY, SCRIPT_TIMEOUT, WRITE_DUTY_CYCLE};
use super::{Device, FileLocation, Item, Table};

pub(crate) const CHANNELS_FOLDER: &str = "config/channels";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Channel {
    pub name: String,
    pub description: String,
    pub place: FileLocation,
    pub driver: Driver,
    pub write_optimization: WriteOptimization,
    /// How many writes may go ahead of a read that is due.
    pub write_duty_cycle: u32,
    pub float_handling: FloatHandling,
    pub devices: Vec<Device>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Driver {
    Profile {
        /// A profile's name or ID.
        reference: String,
        place: FileLocation,
        limits: ScriptLimits,
    },
    Simulator,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ScriptLimits {
    /// For each entry into the script.
    pub time: Duration,
    pub memory_bytes: usize,
}

/// Which queued writes give way to a later one to the same tag.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum WriteOptimization {
    #[default]
    All,
    LatestNonBoolean,
    Latest,
}

/// What becomes of NaN and infinity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum FloatHandling {
    #[default]
    Unmodified,
    Zero,
}

const WRITE_OPTIMIZATIONS: [(&str, WriteOptimization); 3] = [
    ("all", WriteOptimization::All),
    ("latest-non-boolean", WriteOptimization::LatestNonBoolean),
    ("latest", WriteOptimization::Latest),
];

const FLOAT_HANDLINGS: [(&str, FloatHandling); 2] = [
    ("unmodified", FloatHandling::Unmodified),
    ("zero", FloatHandling::Zero),
];

impl Channel {
    pub(super) fn read(file: &mut Table) -> Option<Self> {
        let name = file.require("name", "\"Line1\"", Item::name);
        let is_simulator = file.has("driver") && !file.has("profile");
        let driver = Driver::read(file, is_simulator);
        let persist = is_simulator && file.flag("persist").unwrap_or(false);
        let mut devices = file.tables("device", |device| {
            Device::read(device, is_simulator, persist)
        });
        keep_unique(
            &mut devices,
            "device",
            |d| (&d.name, d.place.clone()),
            |fault| file.add(fault),
        );
        if let (false, Some(second)) = (is_simulator, devices.get(1)) {
            file.add(second.place.error(
                "a profile's channel has one device; move this one to a channel file of its own",
            ));
        }
        let description = file.get("description", Item::description);
        let write_optimization = file.choice("write_optimization", &WRITE_OPTIMIZATIONS);
        let write_duty_cycle = file.number(&WRITE_DUTY_CYCLE);
        let float_handling = file.choice("float_handling", &FLOAT_HANDLINGS);
        Some(Self {
            name: name?,
            description: description.unwrap_or_default(),
            place: file.place_of("name"),
            driver: driver?,
            write_optimization: write_optimization.unwrap_or_default(),
            write_duty_cycle,
            float_handling: float_handling.unwrap_or_default(),
            devices,
        })
    }
}

impl Driver {
    fn read(file: &mut Table, is_simulator: bool) -> Option<Self> {
        let simulator = file.choice("driver", &[("simulator", ())]);
        if is_simulator {
            return simulator.map(|()| Self::Simulator);
        }
        if file.has("driver") {
            file.report(
                "driver",
                "a channel has `profile` or `driver`, not both; remove one",
            );
        }
        let limits = ScriptLimits {
            time: file.duration(&SCRIPT_TIMEOUT),
            memory_bytes: (file.number(&SCRIPT_MEMORY) as usize) << 20,
        };
        Some(Self::Profile {
            reference: file
                .require("profile", "\"modbus-tcp\"", Item::text)?
                .to_owned(),
            place: file.place_of("profile"),
            limits,
        })
    }
}

impl Default for ScriptLimits {
    fn default() -> Self {
        Self {
            time: Duration::from_millis(SCRIPT_TIMEOUT.default.into()),
            memory_bytes: (SCRIPT_MEMORY.default as usize) << 20,
        }
    }
}
