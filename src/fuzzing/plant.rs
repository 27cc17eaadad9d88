//! One device in the real engine, on a paused clock and without a socket.

use std::path::Path;

use tokio::task::LocalSet;

use crate::driver::TestDevice;
use crate::project::{Files, Project, SERVER_FILE};

/// The requests that `ua::fuzzing` makes name these tags.
const SIMULATOR: &str = "driver = 'simulator'
[[device]]
name = 'D'
tags = [
  { name = 'Word', address = 'K0' },
  { name = 'Flag', address = 'B0' },
  { name = 'Text', address = 'S0' },
  { name = 'Row', address = 'K10 [4]', type = 'Byte Array' },
  { name = 'Tank.Count', address = 'R0', read_only = true },
  { name = 'Tank.Flow', address = 'K0', units = 'l/s', scaling = { raw = [0, 100], scaled = [0, 1] } },
  { name = 'Invalid', address = '?' },
]";

/// The input is a list of choices, from which clients' requests are made.
pub fn opcua_requests(input: &[u8]) -> bool {
    !services_that_worked(input).is_empty()
}

fn services_that_worked(input: &[u8]) -> Vec<&'static str> {
    with_device(None, async |device| {
        crate::ua::fuzzing::converse(&device.hub, input).await
    })
}

/// Runs `work` beside the device `C.D`, which has this profile and is silent, or is simulated.
pub(super) fn with_device<T>(
    profile: Option<Vec<u8>>,
    work: impl AsyncFnOnce(TestDevice) -> T,
) -> T {
    let keys = match profile {
        Some(_) => {
            "profile = 'p'\n[[device]]\nname = 'D'\nhost = 'mock'\nport = 1\nbase_path = '.'"
        }
        None => SIMULATOR,
    };
    let mut files = Files::default();
    files.put(SERVER_FILE, Some(Vec::new()));
    files.put("profiles/p.js", profile);
    files.put(
        "config/channels/c.toml",
        Some(format!("name = 'C'\n{keys}").into()),
    );
    let (project, errors) = Project::from_files(Path::new("no such home"), &files);
    assert_eq!(errors, []);

    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_time().start_paused(true).build().unwrap();
    LocalSet::new().block_on(&runtime, async {
        work(TestDevice::start(&project, |_| Vec::new())).await
    })
}

#[test]
fn random_choices_get_a_good_answer_from_every_service() {
    let (mut random, mut worked) = (fastrand::Rng::with_seed(1), foldhash::HashSet::default());
    for _ in 0..100 {
        let input: Vec<_> = (0..2_000).map(|_| random.u8(..)).collect();
        worked.extend(services_that_worked(&input));
    }
    assert_eq!(worked.len(), crate::ua::fuzzing::SERVICES, "{worked:?}");
}
