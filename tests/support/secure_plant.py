"""A home that is closed to strangers, and the way into it for asyncua."""

import contextlib

from asyncua import ua
from asyncua.crypto import security_policies, uacrypto

from support.client import Client
from support.credentials import PASSWORD, POLICIES, add_user
from support.home import tag

SETPOINT = "Plant.Device.Setpoint"


def make_secure(home, **settings):
    """Gives the home the default security, a simulated device and the user `operator`."""
    home.settings(**{"security": POLICIES, "anonymous": "off"} | settings)
    scaling = {"kind": "linear", "raw": [0, 1000], "scaled": [0.0, 120.0]}
    tags = [
        tag("Setpoint", "K0", "Word"),
        tag("Tank.Flow", "K1", "Word", scaling=scaling, units="l/min"),
        tag("Recipe", "K10 [4]", "Word Array"),
        tag("Batch", "S0", "String"),
    ]
    home.channel("Plant", tags=tags)
    add_user(home, "operator", "operator")


def secure_client(
    server, loop, own, user="operator", *, policy=POLICIES[0], mode="SignAndEncrypt", chain=()
):
    """Not yet connected. `own` are the application's credentials; `user` a name or credentials."""
    client = Client(server.url, loop)
    client.aio.application_uri = own.uri
    if isinstance(user, str):
        client.aio.set_user(user)
        client.aio.set_password(PASSWORD)
    elif user:
        client.aio.user_certificate, client.aio.user_private_key = user.certificate, user.key
    if policy != "None":
        security = client.aio.set_security(
            getattr(security_policies, f"SecurityPolicy{policy}"),
            own.der,
            uacrypto.CertProperties(own.key_pem, "pem"),
            mode=ua.MessageSecurityMode[mode],
            certificate_chain=[issuer.der for issuer in chain],
        )
        client.run(security)
    return client


@contextlib.contextmanager
def connected(client):
    """Leaves quietly, since the server may have ended the connection first."""
    client.connect()
    try:
        yield client
    finally:
        with contextlib.suppress(Exception):
            client.disconnect()


def attempt(client):
    """Connects and leaves. Returns "Good", or the name of the status that refused the client."""
    try:
        with connected(client):
            return "Good"
    except ua.UaStatusCodeError as refusal:
        return ua.StatusCode(refusal.code).name
