"""One scenario, played by three client stacks that share no code.

Each connects with security and a password, browses everything, reads a tag, subscribes to it and
writes 41. It then loses its connection, resumes its session, has the last message republished and
writes 42. At last a second session takes the subscription over. Each step prints the value it saw.
"""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.credentials import PASSWORD, issue
from support.secure_plant import SETPOINT, make_secure

INTEROP = Path(__file__).parent / "interop"
STACKS = {
    "asyncua": [sys.executable, INTEROP / "asyncua_scenario.py"],
    "node-opcua": ["node", INTEROP / "node-opcua" / "scenario.mjs"],
    "open62541": [INTEROP / "build" / "scenario"],
}
ENDPOINTS = [
    ("Basic256Sha256", "SignAndEncrypt"),
    ("Aes128_Sha256_RsaOaep", "Sign"),
    ("Aes256_Sha256_RsaPss", "SignAndEncrypt"),
]
SEEN = {"read": 0, "subscribed": 0, "written": 41, "republished": 41, "resumed": 42}


@pytest.mark.parametrize(("policy", "mode"), ENDPOINTS)
@pytest.mark.parametrize("stack", STACKS)
def test_the_scenario(stack, policy, mode, home, start):
    make_secure(home)
    own = issue(stack)
    home.write("pki/trusted/client.der", own.der)
    server = start(home)
    arguments = [
        server.url,
        f"http://opcfoundation.org/UA/SecurityPolicy#{policy}",
        mode,
        home.write("client/certificate.pem", own.pem),
        home.write("client/key.pem", own.key_pem),
        home.path / "pki/own/tagwright.der",
        *(own.uri, "operator", PASSWORD, SETPOINT),
    ]

    played = subprocess.run(STACKS[stack] + arguments, capture_output=True, text=True, timeout=120)

    assert played.returncode == 0, played.stdout + played.stderr
    seen = {step: int(value) for step, value in re.findall(r"(?m)^(\w+): (\d+)$", played.stdout)}
    assert seen.pop("browsed") > 3000
    assert seen == SEEN | {"transferred": 42}
    assert len(server.final_log_lines("login of", "accepted", mode)) == 3
    assert not server.final_log_lines("refused")
