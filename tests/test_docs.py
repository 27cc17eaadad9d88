"""The manual's files pass the real `check` and `test`, and its commands are accepted.

test_guides.py also follows each guide from start to finish.
"""

import re

import pytest

from support.home import CHECKOUT, Home, tagwright, toml_text
from support.pages import ADVANCED, ALIASES, PAGES, blocks_of, examples_of

TAG_NAME = re.compile(r'["(]([A-Z]\w*)\.(\w+)\.([\w.]+)[")]')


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


def errors_of(example, folder):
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
        text = toml_text({"name": "Example", "profile": example.heading}) + text
    home.write(example.file, text)
    is_test = example.file.endswith(".test.toml")
    result = home.command("test", "--split") if is_test else home.command("check")
    return result.stdout + result.stderr if result.returncode else ""


EXAMPLES = [example for page in PAGES for example in examples_of(page)]


@pytest.mark.parametrize("example", EXAMPLES, ids=str)
def test_an_example_has_no_error(example, tmp_path):
    assert errors_of(example, tmp_path) == ""


def test_no_example_is_overlooked():
    fences = sum(page.read_text().count("```toml") for page in PAGES)
    assert sum(example.language == "toml" for example in EXAMPLES) == fences > 0


def test_an_invalid_example_fails_and_so_does_one_of_no_known_file(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```toml\n[[derived]]\nname = 'A'\nexpression = '1 +'\n```\n```\nport = 1\n```")
    invalid, unplaced = examples_of(page)
    assert f"{ADVANCED}:" in errors_of(invalid, tmp_path / "home")
    with pytest.raises(AssertionError, match="which file"):
        errors_of(unplaced, tmp_path / "home")


def is_accepted(arguments):
    """`--help` is last, so the words before it are parsed and nothing is run."""
    return tagwright(*arguments, "--help").returncode == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_command_and_option_exists(page):
    commands = [words for block in blocks_of(page) for words in block.commands]
    before_redirect = [words[: [*words, ">"].index(">")] for words in commands]
    ours = [arguments for program, *arguments in before_redirect if program == "tagwright"]
    assert [arguments for arguments in ours if not is_accepted(arguments)] == []


def test_an_unknown_command_or_option_is_found():
    assert not is_accepted(["cert", "believe"])
    assert not is_accepted(["import", "plant.json", "--overwrite"])
