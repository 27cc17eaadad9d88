"""A write that the system refuses is reported, and what a killed process leaves is removed."""

import resource
import uuid

from support.api import ADMIN, Api, device_path, tag_json
from support.home import tag
from support.server import Server

SMALL_FILES = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8_192, 8_192))}


def test_a_file_past_the_size_limit_is_an_error_and_ends_no_process(home, tmp_path):
    home.channel("Sim", tags=[tag(f"T{n}", "K0") for n in range(300)])
    home.user(ADMIN[0], "admin", ADMIN[1])
    result = home.command("export", home.path / "out.json", **SMALL_FILES)
    assert (result.returncode, "ulimit -f" in result.stderr) == (1, True)

    server = Server(["run", "--home", home.path], tmp_path, **SMALL_FILES)
    try:
        server.wait_until_ready()
        error = Api(server).expect(500, "POST", f"{device_path('Sim')}/tags", tag_json("New"))
        assert "ulimit -f" in error["message"]
    finally:
        assert server.stop() == 0
    assert list(home.path.rglob("*.tmp")) == []


def test_temporary_files_are_removed_from_each_folder_of_the_server(home):
    for folder in ["config/channels", "data/simulator", "projects/backups", "pki/own", "profiles"]:
        home.write(f"{folder}/.tagwright-{uuid.uuid4()}.tmp", "half")
    of_a_device = home.write(f"drop/.{uuid.uuid4()}.tmp", "theirs")
    assert home.command("check").returncode == 0
    assert list(home.path.rglob("*.tmp")) == [of_a_device]
