//! Profiles that no channel loads, which `check` must still find fault with.

use crate::project::{Driver, Fault, Profile, Project, ScriptLimits};
use crate::script::{Script, THREAD_STACK_BYTES};

pub(crate) fn check_unused_profiles(project: &Project) -> Vec<Fault> {
    let mut unused: Vec<&Profile> = project.profiles.iter().collect();
    for channel in &project.channels {
        if let Driver::Profile { reference, .. } = &channel.driver
            && !channel.devices.is_empty()
            && let Ok(used) = Profile::find(&project.profiles, reference)
        {
            unused.retain(|profile| profile.file != used.file);
        }
    }
    let fault_of = |profile: &Profile| {
        let load = || {
            Script::load(profile, ScriptLimits::default(), |_| {})
                .err()
                .map(|error| error.fault)
        };
        let loaded = std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().stack_size(THREAD_STACK_BYTES);
            thread.spawn_scoped(scope, load).ok()?.join().ok()
        });
        loaded.unwrap_or_else(|| {
            Some(
                profile
                    .file
                    .fault("could not be checked; check the limit on threads"),
            )
        })
    };
    unused.into_iter().filter_map(fault_of).collect()
}
