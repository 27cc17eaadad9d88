//! Which system tags there are. Their names and types are Kepware's.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use chrono::{DateTime, Datelike, Local, Timelike};

use parking_lot::Mutex;

use super::SystemTags;
use super::computed::{ComputedTags, FolderBuilder};
use crate::driver::{Counter, DeviceStatus};
use crate::hub::{Branch, Provider};
use crate::tag::{DataType, Timestamp, Value};

/// What `_System` tells of the server.
#[derive(Default)]
pub(crate) struct ServerFacts {
    pub title: String,
    pub configured_tags: usize,

    pub devices: Vec<Provider>,
}

type ClockPart = fn(DateTime<Local>) -> u32;

const CLOCK: [(&str, ClockPart); 9] = [
    ("_Date_Day", |now| now.day()),
    ("_Date_DayOfWeek", |now| {
        now.weekday().num_days_from_sunday()
    }),
    ("_Date_Month", |now| now.month()),
    ("_Date_Year2", |now| now.year_ce().1 % 100),
    ("_Date_Year4", |now| now.year_ce().1),
    ("_Time_Hour", |now| now.hour12().1),
    ("_Time_Hour24", |now| now.hour()),
    ("_Time_Minute", |now| now.minute()),
    ("_Time_Second", |now| now.second()),
];

const STATISTICS: [(&str, Counter); 8] = [
    ("_SuccessfulReads", Counter::SuccessfulReads),
    ("_SuccessfulWrites", Counter::SuccessfulWrites),
    ("_FailedReads", Counter::FailedReads),
    ("_FailedWrites", Counter::FailedWrites),
    ("_RxBytes", Counter::RxBytes),
    ("_TxBytes", Counter::TxBytes),
    ("_PendingReads", Counter::PendingReads),
    ("_PendingWrites", Counter::PendingWrites),
];

impl SystemTags {
    /// Makes `_System`.
    pub(crate) fn for_server(
        facts: &Arc<Mutex<ServerFacts>>,
        clients: Arc<AtomicU32>,
    ) -> (Self, Branch) {
        let (mut tags, mut branch) = (ComputedTags::new(), Branch::new("_System"));
        let mut folder = FolderBuilder {
            tags: &mut tags,
            branch: &mut branch,
            path: "_System".into(),
        };
        let watched = |facts: &Mutex<ServerFacts>| {
            facts
                .lock()
                .devices
                .iter()
                .map(Provider::watched_count)
                .sum::<usize>() as u32
        };
        folder.count("_ActiveTagCount", of(facts, watched));
        folder.count("_ClientCount", move || clients.load(Ordering::Relaxed));
        folder.count(
            "_TotalTagCount",
            of(facts, |facts| facts.lock().configured_tags as u32),
        );
        for (name, part) in CLOCK {
            folder.count(name, move || part(Local::now()));
        }
        folder.flag("_Time_PM", || Local::now().hour12().0);
        for (name, format) in [("_Date", "%-m/%-d/%Y"), ("_Time", "%-I:%M:%S %p")] {
            folder.add(name, DataType::String, move || {
                Value::text(Local::now().format(format).to_string())
            });
        }
        folder.text("_ProductName", "Tagwright");
        folder.text("_ProductVersion", env!("CARGO_PKG_VERSION"));
        folder.add(
            "_ProjectTitle",
            DataType::String,
            of(facts, |facts| Value::text(&facts.lock().title)),
        );
        folder.add(
            "_DateTime",
            DataType::Date,
            || Value::Date(Timestamp::now()),
        );
        folder.add("_DateTimeLocal", DataType::Date, || {
            let local = Timestamp::from_utc(Local::now().naive_local().and_utc());
            Value::Date(local.unwrap_or_else(Timestamp::now))
        });
        (tags.start(), branch)
    }

    /// Adds `Channel._Statistics`, and `_System` under each device.
    pub(crate) fn for_channel<'a>(
        branch: &mut Branch,
        channel: &str,
        devices: impl Iterator<Item = (&'a Arc<DeviceStatus>, &'a str)>,
    ) -> Self {
        let mut tags = ComputedTags::new();
        let add_device = |(device, description): (&Arc<DeviceStatus>, &str)| {
            let path = format!("{}._System", device.path);
            add_device_tags(
                &mut FolderBuilder {
                    tags: &mut tags,
                    branch,
                    path,
                },
                device,
                description,
            );
            device.clone()
        };
        let devices: Arc<[_]> = devices.map(add_device).collect();
        let mut folder = FolderBuilder {
            tags: &mut tags,
            branch,
            path: format!("{channel}._Statistics"),
        };
        for (name, counter) in STATISTICS {
            let devices = devices.clone();
            folder.count(name, move || {
                devices
                    .iter()
                    .fold(0, |sum, device| device.count(counter).wrapping_add(sum))
            });
        }
        folder.switch(
            "_Reset",
            || false,
            move |reset| {
                devices
                    .iter()
                    .filter(|_| reset)
                    .for_each(|device| device.reset_counts());
            },
        );
        tags.start()
    }
}

/// A tag that reads something shared.
fn of<S, T>(shared: &Arc<S>, read: fn(&S) -> T) -> impl Fn() -> T + use<S, T> {
    let shared = shared.clone();
    move || read(&shared)
}

fn add_device_tags(folder: &mut FolderBuilder, device: &Arc<DeviceStatus>, description: &str) {
    folder.flag(
        "_Error",
        of(device, |device| device.time_in_error().is_some()),
    );
    folder.flag(
        "_NoError",
        of(device, |device| device.time_in_error().is_none()),
    );
    folder.flag("_AutoDemoted", of(device, DeviceStatus::is_demoted));
    folder.flag("_Simulated", of(device, |device| device.simulated));
    folder.count(
        "_SecondsInError",
        of(device, |device| {
            device.time_in_error().unwrap_or_default().as_secs() as u32
        }),
    );
    folder.count(
        "_ScanRateMs",
        of(device, |device| device.scan_rate.millis()),
    );
    folder.text("_Description", description);
    let (enabled, polled) = (device.clone(), device.clone());
    folder.switch(
        "_Enabled",
        of(device, DeviceStatus::is_enabled),
        move |on| enabled.set_enabled(on),
    );
    folder.switch(
        "_DemandPoll",
        || false,
        move |demand| {
            if demand {
                polled.demand_poll();
            }
        },
    );
}
