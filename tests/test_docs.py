"""Each configuration example of the README and the docs passes the real `check` and `test`."""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest

from support.home import CHECKOUT, Home, toml_text

PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
FIRST_KEY = re.compile(r"\A(?:\s*#.*\n)*\s*(?:\[+(\w+)[\w.]*\]|(\w+) = )")
FILE_NAME = re.compile(r"\b(?:config|profiles)/[\w/.-]+\.(?:toml|js)\b")
TAG_NAME = re.compile(r'["(]([A-Z]\w*)\.(\w+)\.([\w.]+)[")]')

CHANNEL = "config/channels/example.toml"
ADVANCED, ALIASES = "config/advanced-tags.toml", "config/aliases.toml"
FILES_BY_FIRST_KEY = {
    key: file
    for file, keys in {
        CHANNEL: "name device",
        ADVANCED: "average minimum maximum cumulative derived complex link group",
        ALIASES: "alias",
        "config/profiles.toml": "profile",
        "config/server.toml": "format opcua http",
        "config/users.toml": "user",
    }.items()
    for key in keys.split()
}


@dataclass
class Example:
    page: Path
    before: str
    language: str
    text: str

    def __str__(self):
        return f"{self.page.name}:{len(self.before.splitlines()) + 1}"

    @property
    def first_key(self):
        found = FIRST_KEY.match(self.text)
        return found and (found[1] or found[2])

    @property
    def is_configuration(self):
        if self.language == "js":
            return "function onProfileLoad" in self.text
        return self.language == "toml" or (not self.language and bool(self.first_key))

    @property
    def file(self):
        """As its first key implies, or else as the paragraph before it says."""
        named = FILE_NAME.findall(self.before.rstrip().rsplit("\n\n")[-1])
        file = FILES_BY_FIRST_KEY.get(self.first_key) or (named and named[-1])
        assert file, f"{self}: which file is this? Name it in the paragraph before"
        return file


def examples_of(page):
    text = page.read_text()
    blocks = (
        Example(page, text[: fence.start()], fence[1], textwrap.dedent(fence[2]))
        for fence in FENCE.finditer(text)
    )
    return [block for block in blocks if block.is_configuration]


def add_what_is_named(home, example):
    """Simulates the tags that advanced tags use, and the groups at which aliases point."""
    channels = {}
    for channel, device, name in TAG_NAME.findall(example.text):
        channels.setdefault(channel, {}).setdefault(device, set()).add(name)
    key, rest = ("groups", {}) if example.file == ALIASES else ("tags", {"address": "K0"})
    for channel, devices in channels.items():
        listed = [
            {"name": device, key: [{"name": name} | rest for name in names]}
            for device, names in devices.items()
        ]
        keys = {"name": channel, "driver": "simulator", "device": listed}
        home.write(f"config/channels/{channel}.toml", toml_text(keys))


def faults_of(example, folder):
    home = Home(folder)
    home.settings()
    for script in CHECKOUT.glob("profiles/*.js"):
        if script.stem in example.before + example.text:
            home.profile(script.stem)
    for other in examples_of(example.page):
        if other.language == "js":
            home.write(other.file, other.text)

    text = example.text
    if example.file in (ADVANCED, ALIASES):
        add_what_is_named(home, example)
    elif example.first_key == "device":
        heading = re.findall(r"^#+ (.*)", example.before, re.MULTILINE)[-1]
        text = toml_text({"name": "Example", "profile": heading}) + text
    home.write(example.file, text)
    is_test = example.file.endswith(".test.toml")
    result = home.command("test", "--split") if is_test else home.command("check")
    return result.stdout + result.stderr if result.returncode else ""


EXAMPLES = [example for page in PAGES for example in examples_of(page)]


@pytest.mark.parametrize("example", EXAMPLES, ids=str)
def test_an_example_has_no_fault(example, tmp_path):
    assert faults_of(example, tmp_path) == ""


def test_no_example_is_overlooked():
    fences = sum(page.read_text().count("```toml") for page in PAGES)
    assert sum(example.language == "toml" for example in EXAMPLES) == fences > 0


def test_a_faulty_example_fails_and_so_does_one_of_no_known_file(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```toml\n[[derived]]\nname = 'A'\nexpression = '1 +'\n```\n```\nport = 1\n```")
    faulty, unplaced = examples_of(page)
    assert f"{ADVANCED}:" in faults_of(faulty, tmp_path / "home")
    with pytest.raises(AssertionError, match="which file"):
        faults_of(unplaced, tmp_path / "home")
