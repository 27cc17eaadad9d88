//! How a profile's device is reached: its address, timeouts and retries.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use super::property::Section::{Files, Timing};
use super::property::*;
use super::reader::{Item, Table};

const MAX_INPUT_BYTES: usize = 20 * 1_024;

choices! {
    /// The transports.
    pub(crate) enum TransportKind (default Tcp) {
        Tcp = ("tcp", "tcp", "TCP"),
        Udp = ("udp", "udp", "UDP"),
    }
}

settings! {
    /// The profile's mode decides which of these are needed.
    pub(crate) struct ConnectionSettings {
        /// Host and port.
        peer: Option<(String, u16)> = PEER,
        protocol: TransportKind = TRANSPORT,
        local_port: Option<u16> = port("local_port")
            .kepware("universal_device.DEVICE_LOCAL_PORT", "Local Port")
            .title("Local port").help("The port to send from; 0 for any.")
            .only_if(&TRANSPORT, "udp"),
        base_path: Option<PathBuf> = custom("base_path", ValueType::Text, |item, _| Ok(Some(item.text()?.into())))
            .kepware("universal_device.DEVICE_BASE_PATH", "Base Path")
            .title("Folder").help("Absolute, or relative to the home.")
            .section(Files),
        file_name: String = text("file_name")
            .kepware("universal_device.DEVICE_FILE_NAME", "File Name")
            .title("File name").help("The file to use if the profile names none.")
            .section(Files),
        input: String = text("input").parsed_by(parse_input)
            .kepware("universal_device.DEVICE_INPUT", "Input")
            .help("Settings for the profile.")
            .input(Input::Multiline).applied_live(),
        simulated: bool = flag("simulated", false)
            .kepware("servermain.DEVICE_SIMULATED", "Simulated")
            .help("The device is not contacted. Reads return what was written.")
            .section(Timing).wide(),
        connect_timeout: Duration = seconds("connect_timeout_ms", 50..=60_000, 3_000, 30)
            .kepware("servermain.DEVICE_CONNECTION_TIMEOUT_SECONDS", "Connect Timeout (s)")
            .title("Connect timeout (s)").help("How long to wait for a connection.")
            .section(Timing).same_destination(),
        request_timeout: Duration = millis("request_timeout_ms", 50..=9_999_999, 1_000)
            .kepware("servermain.DEVICE_REQUEST_TIMEOUT_MILLISECONDS", "Request Timeout (ms)")
            .title("Request timeout (ms)").help("How long to wait for a reply.")
            .section(Timing).same_destination(),
        attempts: u32 = whole("attempts", 1..=10, 3)
            .kepware("servermain.DEVICE_RETRY_ATTEMPTS", "Attempts Before Timeout")
            .title("Attempts").help("For each request, including the first.")
            .section(Timing).same_destination(),
        inter_request_delay: Duration = millis("inter_request_delay_ms", 0..=300_000, 0)
            .kepware("servermain.DEVICE_INTER_REQUEST_DELAY_MILLISECONDS", "Inter-Request Delay (ms)")
            .title("Pause between requests (ms)").help("For a device that needs time after a reply.")
            .section(Timing).same_destination(),
        retry_writes: bool = flag("retry_writes", false)
            .kepware("universal_device.DEVICE_RETRY_WRITES", "Retry Writes")
            .title("Repeat a write that got no reply").help("The device may then get the write twice.")
            .section(Timing).same_destination(),
        reconnect_on_timeout: bool = flag("reconnect_on_timeout", true)
            .kepware("universal_device.DEVICE_RECONNECT_ON_TIMEOUT", "Reconnect on Timeout")
            .title("Reconnect after a timeout").help("So that a late reply cannot answer the next request.")
            .section(Timing).same_destination(),
        /// For Server mode over TCP, where a read's timeout otherwise keeps the connection.
        hang_up_on_timeout: bool = flag("hang_up_on_timeout", false)
            .kepware("universal_device.DEVICE_HANG_UP_ON_TIMEOUT", "Hang Up on Timeout")
            .title("Close the connection at any timeout").help("In Server mode, for a device that connects again.")
            .section(Timing).same_destination(),
        serve_offline: bool = flag("serve_offline", false)
            .kepware("universal_device.DEVICE_SERVE_OFFLINE", "Serve Offline")
            .title("Serve while the device is not connected").help("For a device that connects, sends and disconnects.")
            .section(Timing).same_destination(),
        demotion: Option<Demotion> = AUTO_DEMOTION,
    }
}

settings! {
    #[derive(Copy, Eq)]
    pub(crate) struct Demotion {
        after_failures: u32 = whole("auto_demotion.after_failures", 1..=30, 3)
            .kepware("servermain.DEVICE_AUTO_DEMOTION_DEMOTE_AFTER_SUCCESSIVE_TIMEOUTS", "Timeouts to Demote")
            .title("After failures in a row")
            .section(Timing).only_with(&DEMOTE).same_destination(),
        period: Duration = millis("auto_demotion.period_ms", 100..=3_600_000, 10_000)
            .kepware("servermain.DEVICE_AUTO_DEMOTION_PERIOD_MS", "Demotion Period (ms)")
            .title("Demoted for (ms)")
            .section(Timing).only_with(&DEMOTE).same_destination(),
        discard_writes: bool = flag("auto_demotion.discard_writes", false)
            .kepware("servermain.DEVICE_AUTO_DEMOTION_DISCARD_WRITES", "Discard Requests when Demoted")
            .title("Refuse writes while demoted")
            .section(Timing).only_with(&DEMOTE).same_destination(),
    }
}

const HOST: Setting<String> = text("host")
    .parsed_by(parse_host)
    .kepware("universal_device.DEVICE_HOST", "Host")
    .help("The device's address. In Server mode, the address to listen on.");
const PORT: Setting<u16> = port("port").kepware("universal_device.DEVICE_PORT", "Port");

/// Each of the two needs the other.
const PEER: SettingGroup<Option<(String, u16)>> = SettingGroup {
    rows: Rows(&[HOST.row(), PORT.row()]),
    read: |table| {
        if !HOST.is_in(table) && !PORT.is_in(table) {
            return Some(HOST.given(table).zip(PORT.given(table)));
        }
        let host = HOST.require(table, "\"192.0.2.10\"");
        Some(host.zip(PORT.require(table, "502")))
    },
};

const TRANSPORT: Setting<TransportKind> =
    word("transport").kepware("universal_device.DEVICE_TRANSPORT", "Transport");

const DEMOTE: Setting<bool> = table_enabled("auto_demotion.enabled")
    .kepware(
        "servermain.DEVICE_AUTO_DEMOTION_ENABLE_ON_COMMUNICATIONS_FAILURES",
        "Demote on Failure",
    )
    .title("Demote when failing")
    .help("Stops polling a failing device for a time.")
    .section(Timing)
    .wide()
    .same_destination();

const AUTO_DEMOTION: SettingGroup<Option<Demotion>> = SettingGroup {
    rows: Rows(&[DEMOTE.row(), Demotion::ROWS.row()]),
    read: |device| {
        let demotion = device.table("auto_demotion", |table| {
            Demotion::from_table(table).filter(|_| DEMOTE.or_default(table))
        });
        Some(demotion.flatten())
    },
};

impl ConnectionSettings {
    pub(crate) fn read(table: &mut Table) -> Self {
        Self::from_table(table).unwrap_or_default()
    }
}

impl Default for ConnectionSettings {
    fn default() -> Self {
        Self::defaults()
    }
}

fn parse_host(item: Item, _: &Property) -> Result<String, String> {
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

fn parse_input(item: Item, _: &Property) -> Result<String, String> {
    let input = item
        .text()
        .map_err(|problem| format!("{problem}; for JSON, write '{{\"unit\": 1}}'"))?;
    if input.len() > MAX_INPUT_BYTES {
        return Err(format!("holds at most {MAX_INPUT_BYTES} bytes; shorten it"));
    }
    Ok(input.to_owned())
}
