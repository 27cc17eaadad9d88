"""What the README and the docs point at exists: links, their anchors, and paths in the tree."""

import re

import pytest

from support.home import CHECKOUT

PAGES = [*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/*.md")]
PAGES += [CHECKOUT / folder / "README.md" for folder in ("fuzz", "pki", "tests/homes")]
LINK = re.compile(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)")
TREE_PATH = re.compile(r"`((?:src|tests|benches|packaging|\.ci)/[\w./-]*)`")


def prose_of(page):
    return re.sub(r"(?ms)^ *```.*?^ *```$", "", page.read_text())


def anchors_of(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def dead_ends_of(page):
    prose = prose_of(page)
    dead = [path for path in TREE_PATH.findall(prose) if not (CHECKOUT / path).exists()]
    for file, anchor in LINK.findall(prose):
        target = page.parent / (file or page.name)
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            dead.append(f"{file}#{anchor}")
    return dead


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_a_page_points_only_at_what_exists(page):
    assert dead_ends_of(page) == []


def test_the_readme_lists_every_page():
    linked = {CHECKOUT / file for file, _ in LINK.findall(prose_of(CHECKOUT / "README.md"))}
    assert set(CHECKOUT.glob("docs/*.md")) - linked == set()


def test_each_kind_of_dead_end_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A, b\n[1](#a-b) [2](#c) [3](gone.md) `src/lib.rs` `src/gone.rs`")
    assert dead_ends_of(page) == ["src/gone.rs", "#c", "gone.md#"]
