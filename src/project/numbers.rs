//! The whole-number settings of channels, devices and tags, for every format that carries them.

use std::ops::RangeInclusive;

use crate::tag::ScanRate;

pub(crate) struct Number {
    /// With a dot if it is in a table inside its channel, device or tag.
    pub key: &'static str,
    pub range: RangeInclusive<u32>,
    pub default: u32,
}

pub(crate) const WRITE_DUTY_CYCLE: Number = number("write_duty_cycle", 1..=10, 10);
pub(crate) const SCRIPT_TIMEOUT: Number = number("script_timeout_ms", 10..=60_000, 1_000);
pub(crate) const SCRIPT_MEMORY: Number = number("script_memory_mib", 4..=2_048, 64);

pub(crate) const DEVICE_SCAN_RATE: Number = number("scan_rate_ms", ScanRate::RANGE_MS, 1_000);
pub(crate) const CONNECT_TIMEOUT: Number = number("connect_timeout_ms", 50..=60_000, 3_000);
pub(crate) const REQUEST_TIMEOUT: Number = number("request_timeout_ms", 50..=9_999_999, 1_000);
pub(crate) const ATTEMPTS: Number = number("attempts", 1..=10, 3);
pub(crate) const INTER_REQUEST_DELAY: Number = number("inter_request_delay_ms", 0..=300_000, 0);
pub(crate) const DEMOTE_AFTER: Number = number("auto_demotion.after_failures", 1..=30, 3);
pub(crate) const DEMOTE_FOR: Number = number("auto_demotion.period_ms", 100..=3_600_000, 10_000);

pub(crate) const TAG_SCAN_RATE: Number = number("scan_rate_ms", ScanRate::RANGE_MS, 100);

pub(crate) const fn number(key: &'static str, range: RangeInclusive<u32>, default: u32) -> Number {
    Number {
        key,
        range,
        default,
    }
}
