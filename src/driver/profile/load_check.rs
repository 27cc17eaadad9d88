//! Loading a profile only to learn whether it loads.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use crate::driver::config::stuck_error;
use crate::project::{ConfigError, Driver, Profile, Project, ScriptLimits};
use crate::script::{Host, Script, THREAD_STACK_BYTES};

pub(in crate::driver) const STUCK_CHECK_PERIOD: Duration = Duration::from_millis(500);

/// Checks the profiles that no device loads, but for those that are `known` as they are.
///
/// Blocks for as long as the scripts take to load.
pub(crate) fn check_unused_profiles(project: &Project, known: &[Profile]) -> Vec<ConfigError> {
    let is_known = |new: &Profile| {
        known
            .iter()
            .any(|old| old.file == new.file && old.source == new.source)
    };
    let unused = project
        .profiles
        .iter()
        .filter(|profile| !is_known(profile) && limits_in_use(project, profile).is_none());
    unused
        .filter_map(|profile| try_load(profile, ScriptLimits::default()).err())
        .collect()
}

/// Puts back each running profile whose new text does not load, so that a typing mistake stops no machine.
///
/// Blocks for as long as the scripts take to load.
pub(crate) fn keep_working_profiles(running: &[Profile], next: &mut Project) -> Vec<ConfigError> {
    let mut errors = Vec::new();
    for index in 0..next.profiles.len() {
        let new = &next.profiles[index];
        if let Some(old) = running
            .iter()
            .find(|old| old.file == new.file && old.source != new.source)
            && let Some(limits) = limits_in_use(next, new)
            && let Err(error) = try_load(new, limits)
            && try_load(old, limits).is_ok()
        {
            let message = format!(
                "{}. Until it is fixed, the last version that loaded goes on running",
                error.message
            );
            errors.push(error.place.error(message));
            next.profiles[index].source = old.source.clone();
        }
    }
    errors
}

/// Those of the first channel that runs the profile.
fn limits_in_use(project: &Project, profile: &Profile) -> Option<ScriptLimits> {
    project
        .channels
        .iter()
        .find_map(|channel| match &channel.driver {
            Driver::Profile {
                reference, limits, ..
            } if !channel.devices.is_empty() => {
                let used = Profile::find(&project.profiles, reference).ok()?;
                (used.file == profile.file).then_some(*limits)
            }
            _ => None,
        })
}

/// Blocks for as long as the script takes to load.
pub(crate) fn try_load(profile: &Profile, limits: ScriptLimits) -> Result<(), ConfigError> {
    let (host, (report, result)) = (Host::default(), mpsc::channel());
    let (tried, deadline) = (profile.clone(), host.deadline.clone());
    let load = move || {
        report.send(
            Script::load(&tried, limits, host, |_| {})
                .map(drop)
                .map_err(|error| error.detail),
        )
    };
    // If no thread can be had, the sender is dropped, and that is reported below.
    std::thread::Builder::new()
        .stack_size(THREAD_STACK_BYTES)
        .spawn(load)
        .ok();
    loop {
        match result.recv_timeout(STUCK_CHECK_PERIOD) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) if deadline.is_stuck() => {
                return Err(stuck_error(profile));
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(profile
                    .file
                    .error("could not be tried; check the limit on threads"));
            }
        }
    }
}
