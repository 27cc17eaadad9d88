//! A `[[device]]` of a channel file.

use super::connection::ConnectionSettings;
use super::error::FileLocation;
use super::property::Section::Polling;
use super::property::*;
use super::reader::Table;
use super::tag_config::{TagConfig, TagGroup, read_tags_and_groups};
use crate::tag::ScanRate;

/// Kepware's property for the driver of a channel or a device, and its two values here.
pub(crate) const DRIVER: &str = "servermain.MULTIPLE_TYPES_DEVICE_DRIVER";
pub(crate) const SIMULATOR: &str = "Simulator";
pub(crate) const UNIVERSAL_DEVICE: &str = "Universal Device";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Device {
    pub name: String,
    pub description: String,
    pub place: FileLocation,
    pub settings: DeviceSettings,
    /// For a profile's device. A simulator's keeps the defaults.
    pub connection: ConnectionSettings,
    /// An error in `connection` has been reported, so a key that it lacks may be in the file.
    pub has_invalid_connection: bool,
    /// For a simulator's device. A profile's keeps the defaults.
    pub simulator: SimulatorSettings,
    pub tags: Vec<TagConfig>,
    /// Only those that the file lists. A dot in a name implies a group too.
    pub groups: Vec<TagGroup>,
}

settings! {
    /// Those that the devices of every driver have.
    pub(crate) struct DeviceSettings {
        /// Kepware's device ID. It is kept for the scripts that set it, and no driver needs it.
        id: String = text("id")
            .kepware("servermain.DEVICE_ID_STRING", "ID")
            .input(Input::Hidden).applied_live().same_destination(),
        enabled: bool = flag("enabled", true)
            .kepware("servermain.DEVICE_DATA_COLLECTION", "Data Collection")
            .title("Enabled")
            .wide().applied_live().same_destination(),
        scan_mode: ScanMode = choice("scan_mode")
            .kepware("servermain.DEVICE_SCAN_MODE", "Scan Mode")
            .title("Poll").help("A tag is polled only while something watches it.")
            .section(Polling).same_destination(),
        scan_rate: ScanRate = scan_rate("scan_rate_ms", 1_000)
            .kepware("servermain.DEVICE_SCAN_MODE_RATE_MS", "Scan Rate (ms)")
            .title("Device's rate (ms)").help("For the two modes that use the device's rate.")
            .section(Polling).same_destination(),
        initial_updates_from_cache: bool = flag("initial_updates_from_cache", false)
            .kepware("servermain.DEVICE_SCAN_MODE_PROVIDE_INITIAL_UPDATES_FROM_CACHE", "Initial Updates from Cache")
            .title("Give a new subscriber the last value, however old")
            .section(Polling).wide().same_destination(),
    }
}

settings! {
    pub(crate) struct SimulatorSettings {
        model: SimulatorModel = choice("model")
            .kepware("servermain.DEVICE_MODEL", "Model")
            .title("Registers"),
        /// Whether the memory is kept over a restart. The channel's value is the default.
        persist: bool = custom("persist", ValueType::Scalar(None), |item, _| item.flag())
            .kepware("simulator.DEVICE_ITEM_PERSISTENCE", "Item Persistence")
            .input(Input::Hidden).same_destination(),
    }
}

choices! {
    pub(crate) enum ScanMode (default ClientRate) {
        ClientRate = ("client-rate", "Respect Client-Specified Scan Rate", "At the client's rate"),
        NoFasterThanDevice = ("no-faster-than-device", "Request Data No Faster than Scan Rate", "No faster than the device's rate"),
        DeviceRate = ("device-rate", "Request All Data at Scan Rate", "At the device's rate"),
        OnDemand = ("on-demand", "Do Not Scan, Demand Poll Only", "Only on demand"),
        TagRate = ("tag-rate", "Respect Tag-Specified Scan Rate", "At each tag's rate"),
    }
}

choices! {
    pub(crate) enum SimulatorModel (default Bits16) {
        Bits16 = ("16-bit", "16 Bit Device", "16 bits"),
        Bits8 = ("8-bit", "8 Bit Device", "8 bits"),
    }
}

pub(super) const SIMULATOR_DRIVER: Setting<()> =
    not_stored(ValueType::Constant(SIMULATOR)).kepware(DRIVER, "Driver");
pub(super) const PROFILE_DRIVER: Setting<()> =
    not_stored(ValueType::Constant(UNIVERSAL_DEVICE)).kepware(DRIVER, "Driver");
const ONLY_MODEL: Setting<()> =
    not_stored(ValueType::Fixed(0)).kepware("servermain.DEVICE_MODEL", "Model");

impl Device {
    pub(super) const SIMULATOR_ROWS: Rows = Rows(&[
        IDENTITY.row(),
        DeviceSettings::ROWS.row(),
        SIMULATOR_DRIVER.row(),
        SimulatorSettings::ROWS.row(),
    ]);

    pub(super) const PROFILE_ROWS: Rows = Rows(&[
        IDENTITY.row(),
        DeviceSettings::ROWS.row(),
        PROFILE_DRIVER.row(),
        ONLY_MODEL.row(),
        ConnectionSettings::ROWS.row(),
    ]);

    /// `simulator` has what a simulator's device inherits from its channel. `None` for a profile's.
    pub(super) fn read(table: &mut Table, simulator: Option<&SimulatorSettings>) -> Option<Self> {
        let name = NAME.require(table, "\"PLC\"");
        let (tags, groups) = read_tags_and_groups(table);
        let description = DESCRIPTION.or_default(table);
        let settings = DeviceSettings::from_table(table);
        let errors_before = table.error_count();
        let (connection, simulator) = match simulator {
            Some(_) => (
                ConnectionSettings::defaults(),
                SimulatorSettings::inherit(table, simulator)?,
            ),
            None => (
                ConnectionSettings::read(table),
                SimulatorSettings::defaults(),
            ),
        };
        Some(Self {
            name: name?,
            description,
            place: table.place(),
            settings: settings?,
            connection,
            has_invalid_connection: table.error_count() > errors_before,
            simulator,
            tags,
            groups,
        })
    }
}

impl SimulatorSettings {
    pub(crate) fn register_bytes(&self) -> usize {
        match self.model {
            SimulatorModel::Bits16 => 2,
            SimulatorModel::Bits8 => 1,
        }
    }
}
