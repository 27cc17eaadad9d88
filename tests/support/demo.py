"""The demo's home."""

import re
import shutil

from support.home import CHECKOUT, Home
from support.net import free_port

LINE_FILE = "config/channels/line1.toml"


def edit(home, file, pattern, replacement):
    text, count = re.subn(pattern, replacement, (home.path / file).read_text())
    assert count == 1
    home.write(file, text)


def demo_on_free_ports(path, plant_port):
    """A copy of the checkout's own home."""
    home = Home(path)
    for folder in ("config", "profiles"):
        shutil.copytree(CHECKOUT / folder, home.path / folder)
    edit(home, "config/server.toml", ":49320", ":0")
    edit(home, "config/server.toml", ":57412", ":0")
    edit(home, LINE_FILE, r"port = \d+", f"port = {plant_port}")
    edit(home, "config/channels/packing.toml", r"port = \d+", f"port = {free_port()}")
    return home
