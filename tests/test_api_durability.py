"""That nothing is lost: not to a crash, a full disk, or an edit from elsewhere."""

import http.client
import resource
import signal

from support.api import ADDRESS, NAME, device_path, names, simulator_json, tag_json
from support.waiting import wait_until

TAGS = f"{device_path('Sim')}/tags"
FILE = "config/channels/by hand.toml"
BY_HAND = """\
# The mixer, as wired in March.
driver = 'simulator'   # for now
name   = 'Sim'

[[device]]
name = 'Device'
tags = [
  # Inputs
  { address = 'K1', name = 'B' },  # checked
  { name = 'A', address = 'K0' },
]
"""


def test_an_edit_keeps_the_comments_and_order_of_the_rest(home, administer):
    file = home.write(FILE, BY_HAND)
    _, api = administer(home)
    api.post(TAGS, tag_json("C", "K2"))
    api.put(f"{TAGS}/B", {ADDRESS: "K7"})
    api.delete(f"{TAGS}/A")
    expected = BY_HAND.replace("'K1'", '"K7"')
    assert file.read_text() == expected.replace("'A', address = 'K0'", '"C", address = "K2"')


def test_an_edit_never_overwrites_one_that_was_made_by_hand(home, administer):
    file = home.write(FILE, BY_HAND)
    _, api = administer(home)
    file.write_text(BY_HAND.replace("'A'", "'Z'"))
    api.post(TAGS, tag_json("C"))
    assert names(api.get(TAGS)) == ["B", "Z", "C"]

    unfinished = file.read_text() + "[[device]]\nname = "
    file.write_text(unfinished)
    assert FILE in api.expect(409, "POST", TAGS, tag_json("D"))["message"]
    api.expect(409, "DELETE", "/project/channels/Sim")
    api.post("/project/channels", simulator_json("Elsewhere"))
    assert file.read_text() == unfinished


def test_an_answered_edit_and_its_audit_entry_outlast_a_kill(home, administer):
    home.write(FILE, BY_HAND)
    for name in "CD":
        server, api = administer(home)
        api.post(TAGS, tag_json(name))
        server.stop(signal.SIGKILL)
    _, api = administer(home)
    assert names(api.get(TAGS)) == ["B", "A", "C", "D"]
    entries = [(entry["id"], entry["details"]) for entry in api.get("/audit_log")]
    assert entries == [(1, "added C"), (2, "added D")]


def generation(number):
    """A project of many files, each of which tells its generation."""
    tags = [tag_json("T", f"K{number}")]
    return {"project": {"channels": [simulator_json(f"C{n}", tags) for n in range(40)]}}


def generations_on_disk(home):
    channels = home.export()["project"]["channels"]
    assert len(channels) == 40
    return {channel["devices"][0]["tags"][0][ADDRESS] for channel in channels}


def test_a_kill_during_a_change_to_many_files_leaves_one_whole_project(home, administer, meanwhile):
    def load(api, number):
        try:
            return api.service("JsonProjectLoad", generation(number))
        except (OSError, http.client.HTTPException):
            return None

    server, api = administer(home)
    assert load(api, 0)
    first = home.path / "config/channels/c0.toml"
    moments = [
        lambda _: any(first.parent.glob(".*.staged")),
        lambda _: (home.path / "data/journal.json").exists(),
        lambda number: f'"K{number}"' in first.read_text(),
    ]
    for number, has_come in enumerate(moments, start=1):
        before, loading = generations_on_disk(home), meanwhile(load, api, number)
        wait_until(
            lambda has_come=has_come, number=number, job=loading: has_come(number) or job.done(),
            "the moment to kill",
            pause_s=0.0005,
        )
        server.stop(signal.SIGKILL)
        assert generations_on_disk(home) in (before, {f"K{number}"})
        server, api = administer(home)


def test_a_disk_that_fills_up_leaves_the_old_project(home, administer):
    def no_room_for_a_large_file():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    home.write(FILE, BY_HAND)
    _, api = administer(home, preexec_fn=no_room_for_a_large_file)
    before = home.files()
    large = simulator_json("Z", [tag_json(f"T{n}") for n in range(2_000)])
    error = api.expect(500, "POST", "/project/channels", [simulator_json("Small"), large])
    assert "free space" in error["message"]
    assert home.files() == before
    assert [path.name for path in (home.path / "config/channels").iterdir()] == ["by hand.toml"]
    assert [channel[NAME] for channel in api.get("/project/channels")] == ["Sim"]
    api.post(TAGS, tag_json("C"))


def test_edits_at_the_same_time_are_all_kept(home, administer, meanwhile, tmp_path):
    home.write(FILE, BY_HAND)
    _, api = administer(home)
    (tmp_path / "more.csv").write_text("Tag Name,Address\nImported,K0\n")
    importing = meanwhile(home.command, "import", tmp_path / "more.csv", "--device", "Sim.Device")
    for posting in [meanwhile(api.post, TAGS, tag_json(f"T{n}")) for n in range(10)]:
        posting.result()
    assert importing.result().returncode == 0
    wait_until(lambda: len(api.get(TAGS)) == 13, "every tag")


def test_two_servers_cannot_share_a_home(home, start):
    start(home)
    second = home.command("run")
    assert second.returncode == 1
    assert "already running" in second.stderr
