#!/usr/bin/env python3
"""Fails if a crate that goes into a build, on any system, has a licence that is not allowed.

With --list, prints each crate and its licence.
"""

import re
import subprocess
import sys
from pathlib import Path

# MPL-2.0 binds only that crate's own files: see docs/install.md.
ALLOWED = {
    "Apache-2.0",
    "Apache-2.0 WITH LLVM-exception",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "BSL-1.0",
    "CC0-1.0",
    "ISC",
    "MIT",
    "MPL-2.0",
    "Unicode-3.0",
    "Unlicense",
    "Zlib",
}


def is_allowed(expression: str) -> bool:
    """Evaluates an SPDX expression. Old crates write `/` for OR."""
    if group := re.search(r"\(([^()]*)\)", expression):
        result = "MIT" if is_allowed(group[1]) else "refused"
        return is_allowed(expression.replace(group[0], result))
    return any(
        all(licence.strip() in ALLOWED for licence in choice.split(" AND "))
        for choice in re.split(" OR |/", expression)
    )


def licences() -> dict[str, str]:
    """By crate and version. Leaves out Tagwright itself, and what only its tests use."""
    options = ["--locked", "--target=all", "--edges=no-dev", "--prefix=none", "--format={p}|{l}"]
    tree = subprocess.check_output(
        ["cargo", "tree", *options], cwd=Path(__file__).parents[1], text=True
    )
    rows = (line.removesuffix(" (*)").rsplit("|", 1) for line in tree.splitlines()[1:])
    return {" ".join(crate.split()[:2]): licence for crate, licence in sorted(rows)}


def main() -> int:
    crates = licences()
    refused = [crate for crate, licence in crates.items() if not is_allowed(licence)]
    for crate in crates if "--list" in sys.argv else refused:
        print(f"{crate}: {crates[crate] or 'names no licence'}")
    print(f"{len(crates)} crates, {len(refused)} with a licence that is not allowed")
    return 1 if refused else 0


if __name__ == "__main__":
    sys.exit(main())
