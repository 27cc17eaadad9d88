//! A `[[device]]` of a channel file.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use super::numbers::{
    ATTEMPTS, CONNECT_TIMEOUT, DEMOTE_AFTER, DEMOTE_FOR, DEVICE_SCAN_RATE, INTER_REQUEST_DELAY,
    REQUEST_TIMEOUT,
};
use super::tag_config::read_tags_and_groups;
use super::{FileLocation, Item, Table, TagConfig, TagGroup};
use crate::tag::ScanRate;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Device {
    pub name: String,
    pub description: String,
    pub place: FileLocation,
    pub enabled: bool,
    pub scan_mode: ScanMode,
    /// Used by the scan modes that name the device's rate.
    pub scan_rate: ScanRate,
    pub initial_updates_from_cache: bool,
    /// For a profile's device. A simulator's keeps the defaults.
    pub connection: ConnectionSettings,
    /// For a simulator's device: whether its memory outlasts a restart.
    pub persist: bool,
    /// For a simulator's device: 2, or 1 for the 8-bit model.
    pub register_bytes: usize,
    pub tags: Vec<TagConfig>,
    /// Only those that the file lists. A dot in a name implies a group too.
    pub groups: Vec<TagGroup>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum ScanMode {
    #[default]
    ClientRate,
    NoFasterThanDevice,
    DeviceRate,
    OnDemand,
    TagRate,
}

/// How a profile's device is reached. The profile's mode decides which parts are needed.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ConnectionSettings {
    /// Host and port.
    pub peer: Option<(String, u16)>,
    pub protocol: Protocol,
    pub local_port: Option<u16>,
    pub base_path: Option<PathBuf>,
    pub file_name: String,
    pub input: String,
    pub simulated: bool,
    pub connect_timeout: Duration,
    pub request_timeout: Duration,
    /// Counts the first try.
    pub attempts: u32,
    pub inter_request_delay: Duration,
    pub retry_writes: bool,
    pub reconnect_on_timeout: bool,
    /// For Server mode over TCP, where a read's timeout otherwise keeps the connection.
    pub hang_up_on_timeout: bool,
    pub serve_offline: bool,
    pub demotion: Option<Demotion>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Protocol {
    #[default]
    Tcp,
    Udp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Demotion {
    pub after_failures: u32,
    pub period: Duration,
    pub discard_writes: bool,
}

const SCAN_MODES: [(&str, ScanMode); 5] = [
    ("client-rate", ScanMode::ClientRate),
    ("no-faster-than-device", ScanMode::NoFasterThanDevice),
    ("device-rate", ScanMode::DeviceRate),
    ("on-demand", ScanMode::OnDemand),
    ("tag-rate", ScanMode::TagRate),
];

const PROTOCOLS: [(&str, Protocol); 2] = [("tcp", Protocol::Tcp), ("udp", Protocol::Udp)];
const MAX_INPUT_BYTES: usize = 20 * 1_024;

impl Device {
    pub(super) fn read(table: &mut Table, is_simulator: bool, persist: bool) -> Option<Self> {
        let name = table.require("name", "\"PLC\"", Item::name);
        // Kepware's device ID. It is kept for the scripts that set it, and no driver needs it.
        table.text("id");
        let (tags, groups) = read_tags_and_groups(table);
        let mut device = Self {
            name: String::new(),
            description: table
                .get("description", Item::description)
                .unwrap_or_default(),
            place: table.place(),
            enabled: table.flag("enabled").unwrap_or(true),
            scan_mode: table.choice("scan_mode", &SCAN_MODES).unwrap_or_default(),
            scan_rate: ScanRate::from_millis(table.number(&DEVICE_SCAN_RATE)),
            initial_updates_from_cache: table.flag("initial_updates_from_cache").unwrap_or(false),
            connection: ConnectionSettings::default(),
            persist,
            register_bytes: 2,
            tags,
            groups,
        };
        if is_simulator {
            device.persist = table.flag("persist").unwrap_or(persist);
            let models = [("16-bit", 2), ("8-bit", 1)];
            device.register_bytes = table.choice("model", &models).unwrap_or(2);
        } else {
            device.connection = ConnectionSettings::read(table);
        }
        device.name = name?;
        Some(device)
    }
}

impl ConnectionSettings {
    pub(crate) fn read(table: &mut Table) -> Self {
        let port = |item: Item| item.whole(1..=u16::MAX.into()).map(|port| port as u16);
        let peer = if table.has("host") || table.has("port") {
            let host = table.require("host", "\"192.0.2.10\"", read_host);
            host.zip(table.require("port", "502", port))
        } else {
            table.get("host", read_host).zip(table.get("port", port))
        };
        let usual = Self::default();
        Self {
            peer,
            protocol: table.choice("transport", &PROTOCOLS).unwrap_or_default(),
            local_port: table.get("local_port", port),
            base_path: table.text("base_path").map(PathBuf::from),
            file_name: table.text("file_name").unwrap_or_default(),
            input: table.get("input", read_input).unwrap_or_default(),
            simulated: table.flag("simulated").unwrap_or(usual.simulated),
            connect_timeout: table.duration(&CONNECT_TIMEOUT),
            request_timeout: table.duration(&REQUEST_TIMEOUT),
            attempts: table.number(&ATTEMPTS),
            inter_request_delay: table.duration(&INTER_REQUEST_DELAY),
            retry_writes: table.flag("retry_writes").unwrap_or(usual.retry_writes),
            reconnect_on_timeout: table
                .flag("reconnect_on_timeout")
                .unwrap_or(usual.reconnect_on_timeout),
            hang_up_on_timeout: table
                .flag("hang_up_on_timeout")
                .unwrap_or(usual.hang_up_on_timeout),
            serve_offline: table.flag("serve_offline").unwrap_or(usual.serve_offline),
            demotion: table.table("auto_demotion", Demotion::read).flatten(),
        }
    }
}

impl Default for ConnectionSettings {
    fn default() -> Self {
        Self {
            peer: None,
            protocol: Protocol::Tcp,
            local_port: None,
            base_path: None,
            file_name: String::new(),
            input: String::new(),
            simulated: false,
            connect_timeout: Duration::from_millis(CONNECT_TIMEOUT.default.into()),
            request_timeout: Duration::from_millis(REQUEST_TIMEOUT.default.into()),
            attempts: ATTEMPTS.default,
            inter_request_delay: Duration::ZERO,
            retry_writes: false,
            reconnect_on_timeout: true,
            hang_up_on_timeout: false,
            serve_offline: false,
            demotion: None,
        }
    }
}

impl Demotion {
    fn read(table: &mut Table) -> Option<Self> {
        let demotion = Self {
            after_failures: table.number(&DEMOTE_AFTER),
            period: table.duration(&DEMOTE_FOR),
            discard_writes: table.flag("discard_writes").unwrap_or(false),
        };
        table.flag("enabled").unwrap_or(true).then_some(demotion)
    }
}

fn read_host(item: Item) -> Result<String, String> {
    let text = item.text()?.trim();
    let host = text
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
        .unwrap_or(text);
    let without_zone = host.split('%').next().unwrap_or(host);
    let is_name = host
        .chars()
        .all(|c| c.is_alphanumeric() || "-._".contains(c));
    if without_zone.parse::<IpAddr>().is_ok() || (is_name && !host.is_empty()) {
        return Ok(host.to_owned());
    }
    Err(format!(
        "must be an IP address or a host name, not \"{text}\"; the port has its own key, `port`"
    ))
}

fn read_input(item: Item) -> Result<String, String> {
    let input = item
        .text()
        .map_err(|problem| format!("{problem}; for JSON, write '{{\"unit\": 1}}'"))?;
    if input.len() > MAX_INPUT_BYTES {
        return Err(format!("holds at most {MAX_INPUT_BYTES} bytes; shorten it"));
    }
    Ok(input.to_owned())
}
