"""The frozen home in format 1 opens whole, and leaves no key of the format out."""

import datetime
import json
import re
import shutil
import ssl
import tomllib
from collections import defaultdict

import pytest

from support.api import NAME, Api
from support.credentials import PASSWORD, issue
from support.home import CHECKOUT, Home, toml_text
from support.secure_plant import attempt, connected, secure_client

FROZEN = CHECKOUT / "tests/homes/format-1"
EXPORT = json.loads((FROZEN / "projects/plant.json").read_bytes())
ADMIN = ("Zoë", PASSWORD)

WRITTEN = {
    "Wide.Boolean": True,
    "Wide.Bit": True,
    "Wide.Char": -5,
    "Wide.Byte": 200,
    "Wide.Short": -300,
    "Wide.Word": 400,
    "Wide.Long": -70_000,
    "Wide.DWord": 4_000_000_000,
    "Wide.LLong": -(2**62) - 1,
    "Wide.QWord": 2**64 - 2,
    "Wide.Float": 1.5,
    "Wide.Double": -0.1,
    "Wide.BCD": 1234,
    "Wide.LBCD": 87_654_321,
    "Wide.Date": datetime.datetime(2026, 3, 4, 6, tzinfo=datetime.UTC),
    "Wide.String": 'Größe "L"',
    "Wide.Array": [1, 2, 65_535],
    "Wide.Counting": 41,
    "Narrow.Word": 0x1234,
}


@pytest.fixture
def home(tmp_path):
    """A copy, with the one thing that cannot be committed: the key for HTTPS."""
    home = Home(shutil.copytree(FROZEN, tmp_path / "home"))
    https = issue("plant")
    home.write("pki/https/plant.pem", https.pem)
    home.write("pki/private/plant.pem", https.key_pem)
    return home


def api_of(home, server):
    trusting = ssl.create_default_context(cafile=home.path / "pki/https/plant.pem")
    trusting.check_hostname = False
    return Api(server, ADMIN, trusting)


def assert_holds(whole, part, path="project"):
    """A later release may export more, but nothing less or different."""
    if isinstance(part, dict):
        for key in part.keys() - {"PROJECT_ID"}:
            assert key in whole, f"{path} has lost {key}"
            assert_holds(whole[key], part[key], f"{path}/{key}")
    elif part and isinstance(part, list) and isinstance(part[0], dict) and NAME in part[0]:
        assert_holds({e[NAME]: e for e in whole}, {e[NAME]: e for e in part}, path)
    else:
        assert whole == part, path


def test_it_has_no_fault_and_its_profiles_pass_their_tests(home):
    for command in ("check", "test"):
        result = home.command(command)
        assert result.returncode == 0, result


def test_its_unfinished_edit_is_completed_and_it_exports_as_it_did(home):
    exported = home.export()
    assert_holds(exported, EXPORT)
    channels = {channel[NAME] for channel in exported["project"]["channels"]}
    assert channels & {"Added", "Before", "After", "Removed"} == {"Added", "After"}
    assert not (home.path / "data/journal.json").exists()


def test_it_serves_what_was_stored(home, serve, fake_device):
    def controller(peer):
        while peer.read_line() == b"unit 7 level":
            peer.send(b"NaN\n")

    line = (home.path / "config/channels/line.toml").read_text()
    home.write(
        "config/channels/line.toml", line.replace("50200", str(fake_device(controller).port))
    )
    _, client = serve(home)

    assert client.read_all(f"Memory.{name}" for name in WRITTEN) == list(WRITTEN.values())
    expected = {
        "_System._ProjectTitle": "Kühlhaus 1",
        "Memory.Narrow.High": 0x12,
        "Memory.Off.Word": "BadOutOfService",
        "Memory.Scratch.User": "a,b",
        "Memory.Scratch.Unscaled": 400,
        "Recipe.K4": 400,
        "Tank.Level": -20,
        "Tank.Flow": 8,
        "Line.PLC.Level": 0,
        "Sensor.Probe.Level": 0,
        "Scanner.Gate.Code": "",
        "Lab.Results.Text": "passed",
        "Büro.Süd.Wärme": 0,
        "_AdvancedTags.Word.Average": 400,
        "_AdvancedTags.Word.Minimum": 400,
        "_AdvancedTags.Word.Maximum": 400,
        "_AdvancedTags.Parts": 0,
        "_AdvancedTags.Half": 208,
        "_AdvancedTags.Idle.One": "BadOutOfService",
    }
    linked = {f"Memory.Scratch.K{register}": 400 for register in (0, 2, 3, 4, 5, 6, 7)}
    for name, value in (expected | linked).items():
        client.wait_for(name, value)
    assert client.read_all(["Memory.Scratch.K1", "Memory.Scratch.K8"]) == [0, 0]
    client.watch("_AdvancedTags.Batch").wait_for("_AdvancedTags.Batch", lambda xml: ">400<" in xml)
    assert client.run(client.aio.get_namespace_array())[2] == "KEPServerEX"
    assert client.write("Memory.Wide.Word", 1) == "BadUserAccessDenied"


def test_its_users_log_in_with_their_roles(home, start, loop):
    application, mes = issue("hmi"), issue("mes")
    home.write("pki/trusted/hmi.der", application.der)
    users = (home.path / "config/users.toml").read_text()
    fingerprint = mes.certificate.fingerprint(mes.certificate.signature_hash_algorithm).hex()
    home.write("config/users.toml", re.sub(r'"[0-9a-f]{64}"', f'"{fingerprint}"', users))
    server = start(home)
    for user, status in [("hmi", "Good"), (mes, "Good"), ("historian", "BadUserAccessDenied")]:
        with connected(secure_client(server, loop, application, user)) as client:
            assert client.write("Memory.Scratch.K100", 1) == status
    assert attempt(secure_client(server, loop, application, "nobody")) == "BadUserAccessDenied"


def test_its_audit_log_goes_on_and_its_saved_projects_load(home, start):
    api = api_of(home, start(home))
    [backup] = api.get("/project/backups")
    for file in (backup["servermain.PROJECT_FILENAME"], "plant.json"):
        saved = json.loads((FROZEN / "projects" / file).read_bytes())
        job = api.service("ProjectLoad", {"servermain.PROJECT_FILENAME": file})
        assert job["servermain.JOB_STATUS"] == 0, job
        assert_holds(home.export(), saved)

    lines = b"".join((FROZEN / f"data/audit{age}.jsonl").read_bytes() for age in (".1", ""))
    stored = [json.loads(line) for line in lines.splitlines()]
    entries = api.get("/audit_log")
    assert [entry["id"] for entry in entries] == list(range(1, len(stored) + 3))
    for entry, old in zip(entries, stored, strict=False):
        assert_holds(entry, old, "audit")


class Probe:
    """Has the readers list what they know, which they do for a word that is like no other."""

    def __init__(self, home):
        self._home, self._subjects = home, []
        self.used, self.known = defaultdict(set), defaultdict(set)

    def word_for(self, subject):
        self._subjects.append(subject)
        return f"qqqq{len(self._subjects) - 1}"

    def run(self, spoil):
        """Calls `spoil(kind, table)` for each table of the home. A kind is the table's key."""
        # tomllib reads TOML 1.0, so the one file in 1.1 has its ending in capitals.
        for path in self._home.path.rglob("*.toml"):
            document = tomllib.loads(path.read_text())
            kind = "channel" if path.parent.name == "channels" else path.name.split(".", 1)[-1]
            for name, table in list(_tables(path.name if kind == "toml" else kind, document)):
                spoil(name, table)
            path.write_text(toml_text(document))
        (self._home.path / "data/journal.json").unlink()
        results = [self._home.command(command) for command in ("check", "test")]
        printed = "".join(result.stdout + result.stderr for result in results)
        for number, listed in re.findall(r"qqqq(\d+)\W; use one of (.*)", printed):
            self.known[self._subjects[int(number)]].update(listed.lower().split("`")[1::2])

    def unused(self):
        return {f"{it}: {word}" for it in self.known for word in self.known[it] - self.used[it]}


def _tables(kind, value):
    if isinstance(value, dict):
        yield kind, value
        for key, inner in value.items():
            yield from _tables(key, inner)
    elif isinstance(value, list):
        for entry in value:
            yield from _tables(kind, entry)


def test_it_uses_every_key_that_a_reader_knows(home):
    probe = Probe(home)

    def add_unknown_key(kind, table):
        probe.used[kind].update(table)
        table[probe.word_for(kind)] = 1
        # Only a step without a verb is offered them all.
        if "steps" in table:
            table["steps"].append({probe.word_for("steps"): 1})

    probe.run(add_unknown_key)
    assert probe.known.keys() == probe.used.keys()
    assert probe.unused() == set(), "add these to tests/homes/format-1"


def test_it_uses_every_choice_of_a_key(home):
    probe = Probe(home)
    # `anonymous` has one value in a home, and a test cannot bring about every `status`.
    spared = {"anonymous", "status", "driver", "name", "profile"}

    def choose_unknown_words(_kind, table):
        for key, value in list(table.items()):
            if isinstance(value, str) and key not in spared:
                probe.used[key].add(value.lower())
                table[key] = probe.word_for(key)

    probe.run(choose_unknown_words)
    assert {"type", "scan_mode", "comparison", "role"} <= probe.known.keys()
    assert probe.unused() == set(), "add these to tests/homes/format-1"
