"""A Modbus TCP device, served by pymodbus."""

from collections import namedtuple

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from support.net import LOOPBACK, free_port

# The tables, by the function that reads each.
COILS, DISCRETE_INPUTS, HOLDING, INPUT_REGISTERS = 1, 2, 3, 4

Request = namedtuple("Request", "unit function address count")


class ModbusDevice:
    """Four tables of `size` zeros. Addresses count from 0, as on the wire.

    `requests` lists what it was asked. A request that touches one of the holding registers in
    `missing` is refused with "illegal data address".
    """

    def __init__(self, loop, unit=1, size=4096):
        self.port = free_port()
        self.requests = []
        self.missing = set()
        self._run = loop.post
        self._unit = unit
        self._size = size
        self._server = None

    def start(self):
        """Powers the device up, with every table at zero."""
        self._run(self._serve())

    def stop(self):
        if self._server:
            self._run(self._server.shutdown())
            self._server = None

    def set(self, address, values, table=HOLDING):
        self._run(self._server.async_setValues(self._unit, table, address, values))

    def get(self, address, count=1, table=HOLDING):
        return self._run(self._server.async_getValues(self._unit, table, address, count))

    def writes(self):
        return [request for request in self.requests if request.function > INPUT_REGISTERS]

    async def _serve(self):
        def bits():
            return [SimData(0, values=[False] * self._size, datatype=DataType.BITS)]

        def registers():
            return [SimData(0, values=[0] * self._size, datatype=DataType.REGISTERS)]

        tables = (bits(), bits(), registers(), registers())
        self._server = ModbusTcpServer(
            SimDevice(self._unit, simdata=tables, action=self._refuse_missing),
            address=(LOOPBACK, self.port),
            trace_pdu=self._record,
        )
        await self._server.serve_forever(background=True)

    async def _refuse_missing(self, function, _start, address, count, _registers, _values):
        holding = function in (HOLDING, 6, 16, 22)
        if holding and not self.missing.isdisjoint(range(address, address + count)):
            return ExcCodes.ILLEGAL_ADDRESS
        return None

    def _record(self, sending, pdu):
        if not sending:
            self.requests.append(Request(pdu.dev_id, pdu.function_code, pdu.address, pdu.count))
        return pdu
