"""What the devices say. Each protocol takes whole requests off a buffer, and gives the replies."""

import re
import struct
from collections.abc import Callable, Iterator

from soak.ledger import Point
from support.home import CHECKOUT
from support.profiles import profile

Store = Callable[[Point, int], None]
Protocol = Callable[[bytearray, list[Point], Store], Iterator[bytes]]

# No reply names its request, so only the server can keep a late one from completing another tag.
_LINE_HANDLERS = r"""
let heard = "";
function onValidateTag({ tag }) {
  return { valid: /^\d+$/.test(tag.address), dataType: "DWord" };
}
function onTagsRequest({ type, tags: [{ address, value }] }) {
  heard = "";
  const line = type === "Write" ? `${address}=${value}\n` : `${address}\n`;
  return { action: "Receive", data: bytes(line) };
}
function onData({ type, tags, data }) {
  if (!tags) return { action: "Complete" };
  heard = heard.slice(-20) + text(data);
  const [, value] = /<(\d{10})>/.exec(heard) ?? [];
  if (!value) return { action: "Receive" };
  if (type === "Read") tags[0].value = Number(value);
  return { action: "Complete", tags };
}
"""
STRAY_LINE = b"?garbage\n"
_STRICTNESS = r"""
const onReply = onData;
onData = (info) => {
  if (text(info.data).includes("\n")) throw new Error("a line that is no reply");
  return onReply(info);
};
"""
PROFILES = {
    "line": profile(_LINE_HANDLERS),
    "line-strict": profile(_LINE_HANDLERS + _STRICTNESS),
    "line-server": profile(_LINE_HANDLERS, "Server"),
    "modbus-server": (CHECKOUT / "profiles/modbus-tcp.js").read_text()
    + 'onProfileLoad = () => ({ version: "2.0", mode: "Server" });',
}

_READ_COILS, _READ_REGISTERS = 1, 3
_HEADER = struct.Struct(">HHHB")


def line(received: bytearray, points: list[Point], store: Store) -> Iterator[bytes]:
    while request := re.match(rb"(\d+)(?:=(\d+))?\n", bytes(received)):
        del received[: request.end()]
        point = next(point for point in points if point.address == request[1].decode())
        if request[2]:
            store(point, int(request[2]))
        yield b"<%010d>" % point.value


def modbus(received: bytearray, points: list[Point], store: Store) -> Iterator[bytes]:
    while len(received) >= _HEADER.size:
        transaction, _, length, unit = _HEADER.unpack_from(received)
        if len(received) < 6 + length:
            return
        request = bytes(received[_HEADER.size : 6 + length])
        del received[: 6 + length]
        reply = _modbus_reply(request, points, store)
        yield _HEADER.pack(transaction, 0, len(reply) + 1, unit) + reply


def _modbus_reply(request: bytes, points: list[Point], store: Store) -> bytes:
    function, start, count = struct.unpack_from(">BHH", request)
    table = {
        int(point.address[1:]) - 1: point
        for point in points
        if (point.bits == 1) == (function == _READ_COILS)
    }
    if function == _READ_COILS:
        bits = sum(point.value << place for place, point in table.items()) >> start
        data = (bits % (1 << count)).to_bytes((count + 7) // 8, "little")
    elif function == _READ_REGISTERS:
        registers = bytearray(2 * (max(table) + 2))
        for place, point in table.items():
            size = point.bits // 8
            registers[2 * place : 2 * place + size] = point.value.to_bytes(size)
        data = bytes(registers[2 * start : 2 * (start + count)])
    else:
        store(table[start], int.from_bytes(request[6:]))
        return request[:5]
    return bytes([function, len(data)]) + data
