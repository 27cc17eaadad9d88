"""For the tests of limits: a process with little memory, and input that is too large."""

import os
import resource

from support.profiles import profile

MIB = 1 << 20
# Less than the largest file, so that reading one that is too large would end the process.
MEMORY_BYTES = 240 * MIB
# Each thread's stack counts as memory, and there is one for each core.
CAPPED = {
    "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES)),
    "env": os.environ | {"TOKIO_WORKER_THREADS": "2", "MALLOC_ARENA_MAX": "2"},
}
# A busy machine must not make a script run out of time first.
PATIENT = {"script_timeout_ms": 20_000}

# A tag's address is the script's result.
EVALUATING = profile(
    """
const MIB = 1 << 20;
const one = (value) => ({ action: "Complete", tags: [{ address, value }] });
const many = (count, tag) => ({ action: "Complete", tags: Array(count).fill(tag) });
const operate = (operation, fileOrPath, data) =>
  ({ action: "Operate", operations: [operation], fileOrPath, data });
let address;
function onFileTagsRequest({ tags }) {
  address = tags[0].address;
  return eval(address);
}
function onFileOperations({ lastOperationResult }) { return one(lastOperationResult); }
function onFileChange() { return { action: "Complete" }; }
""",
    "File",
)


def add_evaluating(home, channel_keys=PATIENT, **device):
    """Adds the channel `Line`, whose base folder is `files`."""
    home.profile("evaluating", EVALUATING)
    (home.path / "files").mkdir(exist_ok=True)
    home.channel("Line", "evaluating", channel_keys=channel_keys, base_path="files", **device)


def refusal(home, *arguments):
    result = home.command(*arguments, **CAPPED)
    assert result.returncode == 1, result
    return result.stdout + result.stderr


def make_sparse(home, file, size):
    path = home.write(file, "")
    os.truncate(path, size)
    return path
