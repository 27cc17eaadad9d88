"""A short soak."""

import asyncio
import sys

import pytest

from soak import clients, devices, plant
from soak.run import soak
from support.home import BINARY


@pytest.mark.skipif(sys.platform != "linux", reason="the server is weighed through /proc")
def test_a_short_soak_meets_every_fault_and_finds_nothing(tmp_path):
    ledger = asyncio.run(soak(BINARY, tmp_path, seed=1, seconds=16))
    assert not ledger.findings, ledger.report()

    expected = [
        *(f"faults: a device {fault}" for fault in devices.Device.FAULTS),
        *(f"faults: a client {fault}" for fault in clients.FAULTS),
        *(f"faults: the configuration {change}" for change in plant.CHANGES),
        "faults: the server gets SIGKILL",
        "faults: the server gets SIGTERM",
        "replies after a stray line",
        "Good values",
        "writes answered Good",
        "writes answered BadTimeout",
        "writes of the link",
    ]
    assert [what for what in expected if not ledger.counts[what]] == []
