"""`tagwright trace --record` on each kind of channel, and its replay by `tagwright test`."""

import contextlib
import subprocess

import pytest

from support.api import ADMIN
from support.fakes import Peer
from support.home import BINARY, tag
from support.net import LOOPBACK, free_port
from support.profiles import ASKING, profile, shout
from support.rest import Rest
from support.waiting import PATIENCE_S, wait_until

TAG = "Line.Device.A"

# Numbers its tags as they are validated, and asks for them by number.
NUMBERING = f"""{ASKING}
const known = [];
onValidateTag = ({{ tag }}) => ({{ valid: known.push(tag.address) > 0, dataType: "String" }});
onTagsRequest = ({{ tags }}) =>
  ({{ action: "Receive", data: bytes(`n${{known.indexOf(tags[0].address)}}\\n`) }});
"""

# A read takes the lines of in/job.txt and moves it away. A write appends to out.txt.
SPOOLING = profile(
    """
const operate = (name, fileOrPath, data) =>
  ({ action: "Operate", operations: [name], fileOrPath, data });
function* read() {
  if ((yield operate("OpenFile", "in\\\\job.txt", [0, 1, 3, 0])).failed) return "none";
  const lines = [];
  for (let got; !(got = yield operate("ReadLine", "in/job.txt", [0])).failed; ) {
    lines.push(text(got.data));
  }
  yield operate("CloseFile", "in/job.txt");
  yield operate("DeleteFile", "done/job.txt");
  yield operate("MoveFile", "in/job.txt", bytes("done/job.txt"));
  return lines.join("+");
}
function* write(value) {
  yield operate("OpenFile", "out.txt", [1, 1, 3, 2]);
  yield operate("WriteLine", "out.txt", [2, ...bytes(`set ${value}`)]);
  yield operate("CloseFile", "out.txt");
}
let work;
function onFileTagsRequest({ type, tags }) {
  work = type === "Write" ? write(tags[0].value) : read();
  return work.next().value;
}
function onFileOperations({ tags, data, lastOperationResult }) {
  const { done, value } = work.next({ data, failed: lastOperationResult !== "Success" });
  return done ? { action: "Complete", tags: value && [{ ...tags[0], value }] } : value;
}
""",
    "File",
)


class Studio:
    """Serves the home, whose channel `Line` it records."""

    def __init__(self, home, server):
        self.home, self.server, self.rest = home, server, Rest(server)
        self.file = home.path / "profiles/recorded.test.toml"
        self._output = home.path.parent / "trace.txt"

    @contextlib.contextmanager
    def trace(self, *arguments):
        """Once the block has ended, so must the command, and without an error."""
        address = self.server.http_url.split("//")[1]
        login = ["--server", address, "--user", ADMIN[0], "--password-stdin"]
        command = [BINARY, "trace", "Line", "--home", self.home.path, *login, *arguments]
        with self._output.open("w") as output:
            tracer = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output, stderr=output)
        try:
            with tracer.stdin as password:
                password.write(ADMIN[1].encode())
            self.wait_for("tracing Line")
            yield tracer
            assert tracer.wait(PATIENCE_S) == 0, self._output.read_text()
        finally:
            tracer.kill()

    @contextlib.contextmanager
    def record(self, count):
        revision = self.rest.get("status")["revision"]
        with self.trace("--record", self.file, "--count", str(count)):
            self.wait_for("started")
            wait_until(lambda: self.rest.get("status")["revision"] > revision, "the new tags")
            yield

    def wait_for(self, words, count=1):
        wait_until(lambda: self._output.read_text().count(words) >= count, self._output.read_text)

    def replay_with(self, name, old, new):
        """The report of the recording's test, which must fail once the profile is changed so."""
        script = self.home.path / f"profiles/{name}.js"
        script.write_text(script.read_text().replace(old, new))
        result = self.home.command("test", self.file)
        assert result.returncode == 1, result.stdout
        return result.stdout


@pytest.fixture
def studio(home, administer):
    return lambda: Studio(home, administer(home)[0])


def test_a_client_is_replayed_with_all_its_tags_validated(home, fake_device, studio):
    home.profile("numbering", NUMBERING)
    tags = [tag("Unread", "x"), tag("A", "y")]
    home.channel("Line", "numbering", tags, port=fake_device(shout).port)
    studio = studio()
    with studio.record(1):
        assert studio.rest.read(TAG) == ["N1"]
    assert 'expected  6E 31 0A  "n1\\n"' in studio.replay_with("numbering", "`n$", "`m$")


def test_a_recording_without_a_restart_leaves_out_the_request_under_way(
    home, wire, studio, meanwhile
):
    home.profile("asking", ASKING)
    home.channel("Line", "asking", [tag("A", "a")], port=wire.port)
    studio = studio()
    first = meanwhile(studio.rest.read, TAG)
    device = wire.accept()
    device.read_line()
    with studio.trace("--record", studio.file, "--no-restart", "--count", "2"):
        device.send(b"missed")
        assert first.result() == ["missed"]
        second = meanwhile(studio.rest.read, TAG)
        device.read_line()
        device.send(b"whole")
        assert second.result() == ["whole"]
    assert "missed" not in studio.file.read_text()


def test_a_server_is_replayed_with_its_calls_and_pushes(home, studio):
    port = free_port()
    home.channel("Line", "barcode-scanner", [tag("A", "code")], port=port)
    studio = studio()
    with studio.record(2):
        for count, sent in enumerate([b"A-1\r\nHAL", b"B-2\r\n"], 1):
            with wait_until(lambda: try_dial(port), "the listener") as scanner:
                scanner.send(sent)
                studio.wait_for(f'pushed    code@String = "{sent[:3].decode()}" Good')
                assert studio.rest.read(TAG) == [sent[:3].decode()]
            if count == 1:
                studio.wait_for("closed    by the device")
    assert 'actual    "HALB-2"' in studio.replay_with("barcode-scanner", "onConnectionReset", "no")


def try_dial(port):
    with contextlib.suppress(ConnectionRefusedError):
        return Peer.dial(port)


def test_datagrams_and_their_timeouts_are_replayed(home, studio, lossy_udp):
    home.profile("asking", ASKING)
    keys = {"transport": "udp", "request_timeout_ms": 500, "attempts": 10}
    home.channel("Line", "asking", [tag("A", "second")], port=lossy_udp.port, **keys)
    studio = studio()
    with studio.record(1):
        assert studio.rest.read(TAG) == ["SECOND"]
    assert "wait_ms = 500" in studio.file.read_text()
    assert 'actual    "other"' in studio.replay_with("asking", "text(data);", "'other';")


def test_files_that_are_read_moved_and_written_are_replayed(home, studio):
    home.profile("spooling", SPOOLING)
    home.channel("Line", "spooling", [tag("A", "job")], base_path="spool")
    home.write("spool/done/job.txt", "old")
    studio = studio()
    with studio.record(5):
        for _ in range(2):
            home.write("spool/in/job.txt", "one\r\ntwo\r\n")
            assert studio.rest.read(TAG) == ["one+two"]
        assert studio.rest.read(TAG) == ["none"]
        assert [studio.rest.write(TAG, value) for value in "12"] == ["Good", "Good"]
    studio.wait_for('WriteLine out.txt: 73 65 74 20 32  "set 2"')
    assert "the file holds other bytes" in studio.replay_with("spooling", "`set ", "`put ")


def test_the_trace_of_a_device_that_is_down_says_so(home, studio):
    port = free_port()
    home.channel("Line", "modbus-tcp", [tag("A", "40001")], port=port)
    studio = studio()
    with studio.trace() as tracer:
        assert studio.rest.read(TAG) == ["BadNotConnected"]
        studio.wait_for(f"offline   cannot connect to {LOOPBACK}:{port}")
        tracer.terminate()
