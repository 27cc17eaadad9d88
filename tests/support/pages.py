"""The pages of the manual, and the examples in them."""

import re
import shlex
import textwrap
from dataclasses import dataclass
from pathlib import Path

from support.home import CHECKOUT

PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
FIRST_KEY = re.compile(r"\A(?:\s*#.*\n)*\s*(?:\[+(\w+)[\w.]*\]|(\w+) = )")
FILE_NAME = re.compile(r"\b(?:config|profiles)/[\w/.-]+\.(?:toml|js)\b")
COMMAND = re.compile(r"(?:tagwright|cd) ")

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
    def heading(self):
        return re.findall(r"^#+ (.*)", FENCE.sub("", self.before), re.MULTILINE)[-1]

    @property
    def commands(self):
        """The words of each `tagwright` and `cd` line of a shell block."""
        lines = self.text.replace("\\\n", "").splitlines() if self.language == "sh" else []
        return (shlex.split(line, comments=True) for line in lines if COMMAND.match(line))

    @property
    def named_file(self):
        """The file that the paragraph before it names."""
        named = FILE_NAME.findall(self.before.rstrip().rsplit("\n\n")[-1])
        return named[-1] if named else None

    @property
    def file(self):
        """A test is as it is named. Other files are as their first key implies, if it does."""
        is_test = (self.named_file or "").endswith(".test.toml")
        file = (not is_test and FILES_BY_FIRST_KEY.get(self.first_key)) or self.named_file
        assert file, f"{self}: which file is this? Name it in the paragraph before"
        return file


def blocks_of(page):
    text = page.read_text()
    return [
        Example(page, text[: fence.start()], fence[1], textwrap.dedent(fence[2]))
        for fence in FENCE.finditer(text)
    ]


def examples_of(page):
    return [block for block in blocks_of(page) if block.is_configuration]
