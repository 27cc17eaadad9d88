"""How does the cost of importing, loading and editing grow with the size of a project?

    cargo build --release && tests/setup && .venv/bin/python benches/projects.py

docs/performance.md gives the method and the figures. It takes about two minutes, most
of them for the larger project; `--tags 1000` shortens that.
"""

import argparse
import contextlib
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import support.home
import support.server
from support.api import ADMIN, DATA_TYPE, DESCRIPTION, Api, device_path, simulator_json, tag_json
from support.home import CHECKOUT, Home
from support.waiting import wait_until

TAGS_PER_CHANNEL = 10_000
TAGS_PER_EDITED_CHANNEL = 1_000
EDITS = 300
SAVES = 10

# By the name of the row.
Times = dict[str, float]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("binary", nargs="?", default=CHECKOUT / "target/release/tagwright")
    parser.add_argument("--tags", type=int, default=100_000, help="in the smaller project")
    arguments = parser.parse_args()
    support.home.BINARY = support.server.BINARY = arguments.binary

    one, hundred = time_edits(1, 100)
    table("Milliseconds, median", ["1 channel", "100 channels"], one, hundred)
    sizes = (arguments.tags, 10 * arguments.tags)
    small, large = (time_project(size) for size in sizes)
    table("Seconds", [f"{size:,} tags" for size in sizes], small, large)


def time_project(size: int) -> Times:
    print(f"Timing a project of {size:,} tags...", file=sys.stderr)
    times = {}
    with new_home() as home:
        file = project_file(home, max(1, size // TAGS_PER_CHANNEL), min(size, TAGS_PER_CHANNEL))
        times["Import project JSON"] = timed(run, home, "import", file)
        started = time.perf_counter()
        with serving(home):
            times["Start, until clients are served"] = time.perf_counter() - started
        times["Export project JSON"] = timed(run, home, "export", file)
    with new_home() as home:
        home.channel("C0")
        rows = (f'"T{n}","K{n % 10_000}",Word,1,R/W,100,"Tag {n}"\n' for n in range(size))
        heading = "Tag Name,Address,Data Type,Respect Data Type,Client Access,Scan Rate,Description"
        file = home.write("tags.csv", f"{heading}\n{''.join(rows)}")
        into = ("--device", "C0.Device")
        times["Import tag CSV into one device"] = timed(run, home, "import", file, *into)
    return times


def time_edits(*channel_counts: int) -> list[Times]:
    """The servers take turns, so that other load on the machine slows each of them alike."""
    print("Timing edits...", file=sys.stderr)
    with contextlib.ExitStack() as stack:
        served = [stack.enter_context(served_project(count)) for count in channel_counts]
        tags = f"{device_path('C0')}/tags"
        adding = in_turns(served, EDITS, lambda _, api, n: api.post(tags, tag_json(f"New{n}")))
        saving = in_turns(served, SAVES, lambda home, api, n: save_by_hand(home, api, f"ByHand{n}"))
    rows = {"Add one tag through the API": adding, "From saving a file until it is loaded": saving}
    return [
        {row: 1000 * statistics.median(turn[at] for turn in turns) for row, turns in rows.items()}
        for at in range(len(served))
    ]


def in_turns(
    served: list[tuple[Home, Api]], turns: int, edit: Callable[[Home, Api, int], object]
) -> list[list[float]]:
    """Each turn's times. Another server starts each turn, since the place in it matters."""
    times = [[0.0] * len(served) for _ in range(turns)]
    for turn in range(turns):
        for step in range(len(served)):
            at = (turn + step) % len(served)
            times[turn][at] = timed(edit, *served[at], turn)
    return times


@contextlib.contextmanager
def served_project(channels: int) -> Iterator[tuple[Home, Api]]:
    with new_home() as home:
        run(home, "import", project_file(home, channels, TAGS_PER_EDITED_CHANNEL))
        home.user(ADMIN[0], "admin", ADMIN[1])
        with serving(home) as server:
            yield home, Api(server)


def save_by_hand(home: Home, api: Api, name: str) -> None:
    file = home.path / "config/channels/c0.toml"
    added = f'tags = [\n  {{ name = "{name}", address = "K0" }},'
    file.write_text(file.read_text().replace("tags = [", added))
    path = f"{device_path('C0')}/tags/{name}"
    wait_until(lambda: api.send("GET", path).status == 200, "the saved tag")


def project_file(home: Home, channels: int, tags_each: int) -> Path:
    """With the properties that Kepware saves for each tag."""
    usual = {
        DATA_TYPE: 5,
        "servermain.TAG_READ_WRITE_ACCESS": 1,
        "servermain.TAG_SCAN_RATE_MILLISECONDS": 100,
        "servermain.TAG_SCALING_TYPE": 0,
    }
    tags = [
        tag_json(f"T{n}", f"K{n}", **{DESCRIPTION: f"Tag {n}"}, **usual) for n in range(tags_each)
    ]
    project = {"channels": [simulator_json(f"C{n}", tags) for n in range(channels)]}
    return home.write("project.json", json.dumps({"project": project}, indent="\t"))


@contextlib.contextmanager
def new_home() -> Iterator[Home]:
    with tempfile.TemporaryDirectory() as folder:
        home = Home(Path(folder))
        home.settings()
        # The first start makes a certificate, which is no cost of the project.
        with serving(home):
            pass
        yield home


@contextlib.contextmanager
def serving(home: Home) -> Iterator[support.server.Server]:
    server = support.server.Server(["run", "--home", home.path], home.path)
    try:
        server.wait_until_ready()
        yield server
    finally:
        server.stop()


def run(home: Home, *arguments: str | Path) -> None:
    command = [support.home.BINARY, *arguments, "--home", home.path]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, timeout=600)


def timed(function: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def table(unit: str, columns: list[str], first: Times, second: Times) -> None:
    print(f"\n| {unit} | {' | '.join(columns)} | Ratio |\n|---|---|---|---|")
    for name, value in first.items():
        print(f"| {name} | {value:.2f} | {second[name]:.2f} | {second[name] / value:.2f} |")
    sys.stdout.flush()


if __name__ == "__main__":
    main()
