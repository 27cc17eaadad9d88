"""Small profiles, for tests of the driver rather than of a protocol."""

import itertools

PREAMBLE = """
const bytes = (text) => Array.from(text, (c) => c.charCodeAt(0));
const text = (data) => String.fromCharCode(...data);
function onProfileLoad() { return { version: "2.0", mode: "%s" }; }
function onValidateTag({ tag }) {
  return { valid: true, dataType: tag.dataType === "Default" ? "String" : tag.dataType };
}
"""


def profile(handlers, mode="Client"):
    """A profile that takes any address, as a String by default. `handlers` may replace that."""
    return PREAMBLE % mode + handlers


# Sends a tag's address as a line, and takes whatever comes back as its value.
ASKING = profile("""
function onTagsRequest({ tags }) {
  return { action: "Receive", data: bytes(tags[0].address + "\\n") };
}
function onData({ tags, data }) {
  if (!tags) return { action: "Complete" };
  tags[0].value = text(data);
  return { action: "Complete", tags };
}
""")


def shout(peer):
    """A device for `ASKING`, which answers with the address in upper case."""
    while True:
        peer.send(peer.read_line().upper())


def count(peer):
    """A device for `ASKING`, which answers with 0, 1, 2 and so on."""
    for number in itertools.count():
        peer.read_line()
        peer.send(str(number).encode())
