"""The imports in `src` are those that the table in docs/architecture.md allows."""

import re
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

from support.home import CHECKOUT
from support.rust_imports import import_graph

SOURCE = CHECKOUT / "src"
OPEN_TO_ALL = 5
FOR_TESTS = {"tests", "testing", "fuzzing"}
INLINE_TESTS = re.compile(r"^#\[cfg\(.*\btest\b.*\)\]\nmod \w+ \{\n(?s:.*?)^\}", re.MULTILINE)
FIRST_NAME = re.compile(r"[{,]\s*(\w+)")


def table():
    """What each module's row names, from the top down."""
    page = (CHECKOUT / "docs/architecture.md").read_text()
    section = page.split("## Modules\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \|.*\|(.*)\|$", section, re.MULTILINE)
    return {module: set(re.findall(r"`(\w+)`", imports)) for module, imports in rows}


def sources():
    """Each file's module path from the crate's root, and its code without comments."""
    for file in sorted(SOURCE.rglob("*.rs")):
        path = Path(file.relative_to(SOURCE).with_suffix("").as_posix().removesuffix("/mod")).parts
        if path not in [("lib",), ("main",)]:
            yield path, re.sub(r"(?m)(^|\s)//.*", "", file.read_text())


def imports_in(code, depth):
    """The top-level modules that the code of a module at this depth names."""
    root = rf"(?:\bcrate::|(?<!::)(?:super::){{{depth}}})"
    names = set(re.findall(rf"{root}(\w+)", code))
    for group in re.findall(rf"{root}(\{{[^;]*\}});", code):
        while re.search(r"::\{[^{}]*\}", group):
            group = re.sub(r"::\{[^{}]*\}", "", group)
        names.update(FIRST_NAME.findall(group))
    return names


def test_the_table_names_each_import_and_all_point_down():
    found = defaultdict(set)
    for path, code in sources():
        if not FOR_TESTS.intersection(path):
            found[path[0]] |= imports_in(INLINE_TESTS.sub("", code), len(path)) - {path[0]}
    listed = table()
    order = list(listed)
    assert {module: found[module] - set(order[-OPEN_TO_ALL:]) for module in found} == listed
    upward = [(a, b) for a in found for b in found[a] if order.index(b) < order.index(a)]
    assert upward == []


@pytest.mark.parametrize(("library", "module"), [(r"opcua(_\w+)?", "ua"), ("rquickjs", "script")])
def test_only_one_module_names_the_library(library, module):
    named = re.compile(rf"\b{library}::|\buse {library}\b")
    assert {path[0] for path, code in sources() if named.search(code)} == {module}


def test_every_spelling_of_an_import_is_seen():
    code = "use crate::{a, b::{X, Y}}; crate::c::f(); use super::super::d::Z; use super::own;"
    assert imports_in(code, depth=2) == {"a", "b", "c", "d"}


def test_no_files_import_each_other_in_a_circle():
    modules = {
        path: INLINE_TESTS.sub("", code)
        for path, code in sources()
        if not FOR_TESTS.intersection(path)
    }
    graph = import_graph(modules)
    assert ("hub", "pending_writes") in graph["hub", "write"]
    TopologicalSorter(graph).prepare()


def test_a_circle_is_seen_through_a_re_export():
    modules = {
        ("m",): "pub(crate) use a::A; pub(crate) use b::{B, inner::{C as D}};",
        ("m", "a"): "use super::{B, D};",
        ("m", "b"): "fn f() { crate::m::A::new(); }",
    }
    with pytest.raises(CycleError):
        TopologicalSorter(import_graph(modules)).prepare()
