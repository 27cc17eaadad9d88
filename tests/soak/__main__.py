"""PYTHONPATH=tests .venv/bin/python -m soak --minutes 30"""

import argparse
import asyncio
import logging
import shutil
import sys
import tempfile
from pathlib import Path

from soak.run import soak
from support.home import BINARY


def main() -> int:
    parser = argparse.ArgumentParser(prog="soak", description="Exits with 1 at the first finding.")
    parser.add_argument("--seed", type=int, default=1, help="chooses the faults and their order")
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--seconds", type=float, default=60, help="how long the faults last")
    length.add_argument("--minutes", type=float)
    parser.add_argument("--binary", type=Path, default=BINARY)
    options = parser.parse_args()
    if not options.binary.is_file():
        parser.error(f"there is no {options.binary}; build it, or name another with --binary")

    logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)
    folder = Path(tempfile.mkdtemp(prefix="tagwright-soak-"))
    seconds = options.minutes * 60 if options.minutes else options.seconds
    ledger = asyncio.run(soak(options.binary.resolve(), folder, options.seed, seconds))
    print(ledger.report())
    if ledger.findings:
        print(f"The home and the server's logs are in {folder}")
        return 1
    shutil.rmtree(folder)
    return 0


sys.exit(main())
