"""File operations that hang, as on a dead network share. A lease makes an open of its file hang."""

import fcntl
import signal

import pytest

from support.api import device_path
from support.home import tag
from support.profiles import profile
from support.waiting import wait_until

pytestmark = pytest.mark.skipif(not hasattr(fcntl, "F_SETLEASE"), reason="needs Linux")

SETPOINT = "Line.Device.Setpoint"
ONE_FILE = profile(
    """
const operate = (name, data) => ({ action: "Operate", operations: [name], data });
let value;
const onFileTagsRequest = ({ type }) =>
  operate("OpenFile", type === "Write" ? [1, 0, 3, 1] : [0, 0, 3, 0]);
function onFileOperations({ type, tags, lastOperation, lastOperationResult, data }) {
  if (lastOperationResult !== "Success") return { action: "Fail" };
  if (lastOperation === "CloseFile") return { action: "Complete", tags: [{ ...tags[0], value }] };
  if (lastOperation === "OpenFile") {
    return type === "Write" ? operate("WriteFile", bytes(tags[0].value)) : operate("ReadFile");
  }
  value = text(data);
  return operate("CloseFile");
}
""",
    mode="File",
)


class Lease:
    def __init__(self, path):
        self._file = path.open("r+")
        # The system tells the holder with a signal. This one is ignored by default.
        fcntl.fcntl(self._file, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(self._file, fcntl.F_SETLEASE, fcntl.F_WRLCK)

    def wait_until_it_blocks(self):
        wait_until(
            lambda: fcntl.fcntl(self._file, fcntl.F_GETLEASE) != fcntl.F_WRLCK, "an open to hang"
        )

    def release(self):
        self._file.close()


@pytest.fixture
def lease(cleanup):
    def lease(path):
        taken = Lease(path)
        cleanup.callback(taken.release)
        return taken

    return lease


def one_file_device(home, **keys):
    home.profile("one-file", ONE_FILE)
    tags = [tag("Setpoint", "a")]
    home.channel("Line", "one-file", tags, base_path="drop", file_name="value.txt", **keys)
    return home.write("drop/value.txt", "0")


def test_a_read_that_hangs_makes_the_tags_bad_until_it_ends(home, serve, lease):
    home.write("drop/first.csv", "Count\n1\n")
    home.channel("Line", "csv-drop-folder", [tag("Count", "Count", "Long")], base_path="drop")
    server, client = serve(home)
    count = "Line.Device.Count"
    old = client.watch(count)
    old.wait_for(count, 1)

    newer = home.write("newer.csv", "Count\n2\n")
    held = lease(newer)
    newer.rename(home.path / "drop/newer.csv")
    old.wait_for(count, "BadNoCommunication")
    new = client.watch(count, rate_ms=10)
    new.wait_for(count, "BadNoCommunication")
    assert client.read_all([count, "Line.Device._System._Error"]) == ["BadNoCommunication", True]
    server.wait_for_log("Line.Device: BadNoCommunication", 'OpenFile of "newer.csv"')

    held.release()
    new.wait_for(count, 2)
    client.wait_for("Line.Device._System._Error", False)
    assert new.seen[count] == ["BadNoCommunication", 2]


def test_writes_that_are_answered_bad_during_a_hang_never_happen(home, serve, lease):
    file = one_file_device(home)
    server, client = serve(home)
    held = lease(file)
    assert [client.write(SETPOINT, value) for value in "12"] == ["BadNoCommunication"] * 2
    held.release()
    server.wait_for_log("the call that was hanging has ended")
    assert client.read(SETPOINT) == "0"


def test_a_stopped_device_does_not_overwrite_the_write_of_its_successor(
    home, administer, connect, lease, meanwhile
):
    file = one_file_device(home, request_timeout_ms=60_000)
    server, api = administer(home)
    client = connect(server)
    held = lease(file)
    first = meanwhile(client.write, SETPOINT, "111")
    held.wait_until_it_blocks()
    queued = meanwhile(connect(server).read, SETPOINT)

    api.put(device_path("Line"), {"servermain.DEVICE_REQUEST_TIMEOUT_MILLISECONDS": 50_000})
    assert (first.result(), queued.result()) == ("BadNoCommunication", "BadOutOfService")
    renamed = file.rename(home.path / "drop/old.txt")
    assert client.write(SETPOINT, "222") == "Good"
    held.release()
    server.wait_for_log("the write of 111 failed", "a file operation hung")
    assert (file.read_text(), renamed.read_text()) == ("222", "0")
