//! `config/channels/*.toml`: a channel, with its devices and their tags.

use std::time::Duration;

use super::device::{Device, PROFILE_DRIVER, SIMULATOR_DRIVER, SimulatorSettings};
use super::error::FileLocation;
use super::property::Section::Writes;
use super::property::*;
use super::reader::Table;
use super::unique::keep_unique;

pub(crate) const CHANNELS_FOLDER: &str = "config/channels";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Channel {
    pub name: String,
    pub description: String,
    pub place: FileLocation,
    pub driver: Driver,
    pub settings: ChannelSettings,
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

settings! {
    /// Those that the channels of every driver have.
    pub(crate) struct ChannelSettings {
        write_optimization: WriteOptimization = choice("write_optimization")
            .kepware("servermain.CHANNEL_WRITE_OPTIMIZATIONS_METHOD", "Optimization Method")
            .title("Waiting writes").help("Whether a new write replaces an unsent one to the same tag.")
            .section(Writes).same_destination(),
        write_duty_cycle: u32 = whole("write_duty_cycle", 1..=10, 10)
            .kepware("servermain.CHANNEL_WRITE_OPTIMIZATIONS_DUTY_CYCLE", "Duty Cycle")
            .title("Writes for each read").help("How many writes may go before a read that is due.")
            .section(Writes).same_destination(),
        float_handling: FloatHandling = choice("float_handling")
            .kepware("servermain.CHANNEL_NON_NORMALIZED_FLOATING_POINT_HANDLING", "Floating-Point Values")
            .title("NaN and infinity")
            .section(Writes).same_destination(),
    }
}

settings! {
    #[derive(Copy, Eq)]
    pub(crate) struct ScriptLimits {
        time: Duration = millis("script_timeout_ms", 10..=60_000, 1_000)
            .kepware("universal_device.CHANNEL_SCRIPT_TIMEOUT_MS", "Script Timeout (ms)")
            .title("Script time (ms)").help("The limit for each call of the profile.")
            .section(Writes).same_destination(),
        memory_bytes: usize = mebibytes("script_memory_mib", 4..=2_048, 64)
            .kepware("universal_device.CHANNEL_SCRIPT_MEMORY_MIB", "Script Memory (MiB)")
            .title("Script memory (MiB)")
            .section(Writes).same_destination(),
    }
}

choices! {
    /// Which queued writes are replaced by a later one to the same tag.
    pub(crate) enum WriteOptimization (default All) {
        All = ("all", "Write All Values for All Tags", "Send every write"),
        LatestNonBoolean = ("latest-non-boolean", "Write Only Latest Value for Non-Boolean Tags", "Latest only, except Booleans"),
        Latest = ("latest", "Write Only Latest Value for All Tags", "Latest only"),
    }
}

choices! {
    /// How NaN and infinity are served.
    pub(crate) enum FloatHandling (default Unmodified) {
        Zero = ("zero", "Replace with Zero", "Replace with 0"),
        Unmodified = ("unmodified", "Unmodified", "Leave unchanged"),
    }
}

const PROFILE: Setting<String> = custom("profile", ValueType::Id, |item, _| {
    Ok(item.text()?.to_owned())
})
.kepware("libudcommon.LIBUDCOMMON_PROFILE_ID", "Profile")
.required_in_file("\"modbus-tcp\"");

const PERSIST: Setting<bool> = flag("persist", false)
    .kepware("simulator.CHANNEL_ITEM_PERSISTENCE", "Item Persistence")
    .title("Keep values over a restart")
    .wide();

impl Channel {
    pub(super) const SIMULATOR_ROWS: Rows = Rows(&[
        IDENTITY.row(),
        ChannelSettings::ROWS.row(),
        SIMULATOR_DRIVER.row(),
        PERSIST.row(),
    ]);

    pub(super) const PROFILE_ROWS: Rows = Rows(&[
        IDENTITY.row(),
        ChannelSettings::ROWS.row(),
        PROFILE_DRIVER.row(),
        PROFILE.row(),
        ScriptLimits::ROWS.row(),
    ]);

    pub(super) fn read(file: &mut Table) -> Option<Self> {
        let name = NAME.require(file, "\"Line1\"");
        let is_simulator = file.has("driver") && !PROFILE.is_in(file);
        let driver = Driver::read(file, is_simulator);
        let simulator = is_simulator.then(|| SimulatorSettings {
            persist: PERSIST.or_default(file),
            ..SimulatorSettings::defaults()
        });
        let mut devices = file.tables("device", |table| Device::read(table, simulator.as_ref()));
        keep_unique(
            &mut devices,
            "device",
            |d| (&d.name, d.place.clone()),
            |error| file.add(error),
        );
        if let (false, Some(second)) = (is_simulator, devices.get(1)) {
            file.add(second.place.error(
                "a profile's channel has one device; move this one to a channel file of its own",
            ));
        }
        let description = DESCRIPTION.or_default(file);
        let settings = ChannelSettings::from_table(file);
        Some(Self {
            name: name?,
            description,
            place: file.place_of("name"),
            driver: driver?,
            settings: settings?,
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
        let limits = ScriptLimits::from_table(file);
        Some(Self::Profile {
            reference: PROFILE.read(file)?,
            place: file.place_of("profile"),
            limits: limits?,
        })
    }
}

impl Default for ScriptLimits {
    fn default() -> Self {
        Self::defaults()
    }
}
