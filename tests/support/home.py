"""A home folder, and the commands that work on one."""

import json
import os
import subprocess
from pathlib import Path

from support.net import LOOPBACK
from support.waiting import PATIENCE_S

CHECKOUT = Path(__file__).resolve().parents[2]
_TARGET = Path(os.environ.get("CARGO_TARGET_DIR", "target"))
BINARY = Path(os.environ.get("TAGWRIGHT_BINARY", CHECKOUT / _TARGET / "debug" / "tagwright"))

FREE_PORT = {"listen": f"{LOOPBACK}:0"}
OPEN_SETTINGS = FREE_PORT | {"security": ["None"], "anonymous": "write"}
PATIENT_DEVICE = {"host": LOOPBACK, "connect_timeout_ms": 20_000, "request_timeout_ms": 20_000}


def tagwright(*arguments, **options):
    """Runs a command to its end. `options` are those of `subprocess.run`."""
    return subprocess.run(
        [BINARY, *arguments], capture_output=True, text=True, timeout=PATIENCE_S, **options
    )


def tag(name, address, data_type=None, **keys):
    """One entry of a device's `tags`."""
    return {"name": name, "address": address, "type": data_type, **keys}


class Home:
    def __init__(self, path):
        self.path = path

    def write(self, relative_path, content):
        """Writes text or bytes to a file of the home, and returns the file's path."""
        path = self.path / relative_path
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def settings(self, http=None, **opcua):
        """Writes `server.toml`: free ports, open to anyone, except as `opcua` and `http` say."""
        opcua, http = toml_text(OPEN_SETTINGS | opcua), toml_text(FREE_PORT | (http or {}))
        self.write("config/server.toml", f"format = 1\n[http]\n{http}[opcua]\n{opcua}")

    def user(self, name, role, password):
        added = self.command(
            "user", "add", name, "--role", role, "--password-stdin", input=password
        )
        assert added.returncode == 0, added.stderr

    def files(self):
        """The content of each file that holds a part of the project."""
        paths = [*self.path.glob("config/**/*.toml"), *self.path.glob("profiles/*.js")]
        return {path.relative_to(self.path).as_posix(): path.read_bytes() for path in paths}

    def export(self):
        """The project as `tagwright export` gives it."""
        result = self.command("export", "-")
        assert result.returncode == 0, result.stderr
        return json.loads(result.stdout)

    def profile(self, name, source=None):
        """Adds a profile; without `source`, the bundled one of that name."""
        file = f"profiles/{name}.js"
        return self.write(file, (CHECKOUT / file).read_bytes() if source is None else source)

    def channel(self, name, profile=None, tags=(), channel_keys=None, **device):
        """Writes a channel with one device, `Device`. No profile means the Simulator.

        A bundled profile is added to the home. A device with a port is on loopback, and has
        time-outs that a busy machine does not reach.
        """
        bundled = (CHECKOUT / f"profiles/{profile}.js").exists()
        if bundled and not (self.path / f"profiles/{profile}.js").exists():
            self.profile(profile)
        driver = {"profile": profile} if profile else {"driver": "simulator"}
        usual = PATIENT_DEVICE if "port" in device else {}
        return self.write(
            f"config/channels/{name.lower()}.toml",
            toml_text({"name": name} | driver | (channel_keys or {}))
            + "[[device]]\n"
            + toml_text({"name": "Device"} | usual | device)
            + "tags = [\n"
            + "".join(f"  {_toml(entry)},\n" for entry in tags)
            + "]\n",
        )

    def command(self, *arguments, **options):
        return tagwright(*arguments, "--home", self.path, **options)


def toml_text(table):
    return "".join(f"{pair}\n" for pair in _pairs(table))


def _pairs(table):
    return [f"{key} = {_toml(value)}" for key, value in table.items() if value is not None]


def _toml(value):
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
