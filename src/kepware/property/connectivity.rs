//! The properties of channels, devices and tags.

use super::form::Options;
use super::{DRIVER, Form, Property, SIMULATOR, UNIVERSAL_DEVICE, flag, property, text, whole};
use crate::project::numbers::*;
use crate::tag::DataType;

const WRITE_METHODS: Options = &[
    ("Write All Values for All Tags", "all"),
    (
        "Write Only Latest Value for Non-Boolean Tags",
        "latest-non-boolean",
    ),
    ("Write Only Latest Value for All Tags", "latest"),
];
const FLOATS: Options = &[("Replace with Zero", "zero"), ("Unmodified", "unmodified")];
const SCAN_MODES: Options = &[
    ("Respect Client-Specified Scan Rate", "client-rate"),
    (
        "Request Data No Faster than Scan Rate",
        "no-faster-than-device",
    ),
    ("Request All Data at Scan Rate", "device-rate"),
    ("Do Not Scan, Demand Poll Only", "on-demand"),
    ("Respect Tag-Specified Scan Rate", "tag-rate"),
];
const MODELS: Options = &[("16 Bit Device", "16-bit"), ("8 Bit Device", "8-bit")];
const CURVES: Options = &[
    ("None", "none"),
    ("Linear", "linear"),
    ("Square Root", "square-root"),
];

#[rustfmt::skip]
pub(super) const CHANNEL: &[Property] = &[
    property("servermain.CHANNEL_WRITE_OPTIMIZATIONS_METHOD", "Optimization Method", "write_optimization", Form::Choice(WRITE_METHODS, 0)),
    whole("servermain.CHANNEL_WRITE_OPTIMIZATIONS_DUTY_CYCLE", "Duty Cycle", &WRITE_DUTY_CYCLE),
    property("servermain.CHANNEL_NON_NORMALIZED_FLOATING_POINT_HANDLING", "Floating-Point Values", "float_handling", Form::Choice(FLOATS, 1)),
];

#[rustfmt::skip]
pub(super) const SIMULATOR_CHANNEL: &[Property] = &[
    property(DRIVER, "Driver", "", Form::Constant(SIMULATOR)),
    flag("simulator.CHANNEL_ITEM_PERSISTENCE", "Item Persistence", "persist", false),
];

#[rustfmt::skip]
pub(super) const PROFILE_CHANNEL: &[Property] = &[
    property(DRIVER, "Driver", "", Form::Constant(UNIVERSAL_DEVICE)),
    property("libudcommon.LIBUDCOMMON_PROFILE_ID", "Profile", "profile", Form::Id),
    whole("universal_device.CHANNEL_SCRIPT_TIMEOUT_MS", "Script Timeout (ms)", &SCRIPT_TIMEOUT),
    whole("universal_device.CHANNEL_SCRIPT_MEMORY_MIB", "Script Memory (MiB)", &SCRIPT_MEMORY),
];

#[rustfmt::skip]
pub(super) const DEVICE: &[Property] = &[
    text("servermain.DEVICE_ID_STRING", "ID", "id"),
    flag("servermain.DEVICE_DATA_COLLECTION", "Data Collection", "enabled", true),
    property("servermain.DEVICE_SCAN_MODE", "Scan Mode", "scan_mode", Form::Choice(SCAN_MODES, 0)),
    whole("servermain.DEVICE_SCAN_MODE_RATE_MS", "Scan Rate (ms)", &DEVICE_SCAN_RATE),
    flag("servermain.DEVICE_SCAN_MODE_PROVIDE_INITIAL_UPDATES_FROM_CACHE", "Initial Updates from Cache", "initial_updates_from_cache", false),
];

#[rustfmt::skip]
pub(super) const SIMULATOR_DEVICE: &[Property] = &[
    property(DRIVER, "Driver", "", Form::Constant(SIMULATOR)),
    property("servermain.DEVICE_MODEL", "Model", "model", Form::Choice(MODELS, 0)),
    property("simulator.DEVICE_ITEM_PERSISTENCE", "Item Persistence", "persist", Form::Scalar(None)),
];

#[rustfmt::skip]
pub(super) const PROFILE_DEVICE: &[Property] = &[
    property(DRIVER, "Driver", "", Form::Constant(UNIVERSAL_DEVICE)),
    property("servermain.DEVICE_MODEL", "Model", "", Form::Fixed(0)),
    text("universal_device.DEVICE_HOST", "Host", "host"),
    property("universal_device.DEVICE_PORT", "Port", "port", Form::Port),
    property("universal_device.DEVICE_TRANSPORT", "Transport", "transport", Form::Word(&["tcp", "udp"])),
    property("universal_device.DEVICE_LOCAL_PORT", "Local Port", "local_port", Form::Port),
    text("universal_device.DEVICE_BASE_PATH", "Base Path", "base_path"),
    text("universal_device.DEVICE_FILE_NAME", "File Name", "file_name"),
    text("universal_device.DEVICE_INPUT", "Input", "input"),
    flag("servermain.DEVICE_SIMULATED", "Simulated", "simulated", false),
    property("servermain.DEVICE_CONNECTION_TIMEOUT_SECONDS", "Connect Timeout (s)", CONNECT_TIMEOUT.key, Form::Seconds(&CONNECT_TIMEOUT, 30)),
    whole("servermain.DEVICE_REQUEST_TIMEOUT_MILLISECONDS", "Request Timeout (ms)", &REQUEST_TIMEOUT),
    whole("servermain.DEVICE_RETRY_ATTEMPTS", "Attempts Before Timeout", &ATTEMPTS),
    whole("servermain.DEVICE_INTER_REQUEST_DELAY_MILLISECONDS", "Inter-Request Delay (ms)", &INTER_REQUEST_DELAY),
    flag("universal_device.DEVICE_RETRY_WRITES", "Retry Writes", "retry_writes", false),
    flag("universal_device.DEVICE_RECONNECT_ON_TIMEOUT", "Reconnect on Timeout", "reconnect_on_timeout", true),
    flag("universal_device.DEVICE_HANG_UP_ON_TIMEOUT", "Hang Up on Timeout", "hang_up_on_timeout", false),
    flag("universal_device.DEVICE_SERVE_OFFLINE", "Serve Offline", "serve_offline", false),
    property("servermain.DEVICE_AUTO_DEMOTION_ENABLE_ON_COMMUNICATIONS_FAILURES", "Demote on Failure", "auto_demotion.enabled", Form::Presence),
    whole("servermain.DEVICE_AUTO_DEMOTION_DEMOTE_AFTER_SUCCESSIVE_TIMEOUTS", "Timeouts to Demote", &DEMOTE_AFTER),
    whole("servermain.DEVICE_AUTO_DEMOTION_PERIOD_MS", "Demotion Period (ms)", &DEMOTE_FOR),
    flag("servermain.DEVICE_AUTO_DEMOTION_DISCARD_WRITES", "Discard Requests when Demoted", "auto_demotion.discard_writes", false),
];

#[rustfmt::skip]
pub(super) const SCALING: Property = property("servermain.TAG_SCALING_TYPE", "Scaling", "scaling.kind", Form::Switch(CURVES));

#[rustfmt::skip]
pub(super) const TAG: &[Property] = &[
    text("servermain.TAG_ADDRESS", "Address", "address").required(),
    property("servermain.TAG_DATA_TYPE", "Data Type", "type", Form::DataType(None)),
    property("servermain.TAG_READ_WRITE_ACCESS", "Client Access", "read_only", Form::Access),
    whole("servermain.TAG_SCAN_RATE_MILLISECONDS", "Scan Rate", &TAG_SCAN_RATE),
    SCALING,
    property("servermain.TAG_SCALING_RAW_LOW", "Raw Low", "scaling.raw", Form::End(0)),
    property("servermain.TAG_SCALING_RAW_HIGH", "Raw High", "scaling.raw", Form::End(1)),
    property("servermain.TAG_SCALING_SCALED_LOW", "Scaled Low", "scaling.scaled", Form::End(0)),
    property("servermain.TAG_SCALING_SCALED_HIGH", "Scaled High", "scaling.scaled", Form::End(1)),
    property("servermain.TAG_SCALING_SCALED_DATA_TYPE", "Scaled Data Type", "scaling.type", Form::DataType(Some(DataType::Double))),
    flag("servermain.TAG_SCALING_CLAMP_LOW", "Clamp Low", "scaling.clamp_low", false),
    flag("servermain.TAG_SCALING_CLAMP_HIGH", "Clamp High", "scaling.clamp_high", false),
    flag("servermain.TAG_SCALING_NEGATE_VALUE", "Negate Value", "scaling.negate", false),
    text("servermain.TAG_SCALING_UNITS", "Eng Units", "units"),
];
