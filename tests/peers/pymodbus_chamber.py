"""This script acts as a chamber's controller: pymodbus_chamber.py tcp|pty.

It prints its port, and then the function code of each request.
"""

import asyncio
import os
import select
import sys
import threading
import tty

from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice


def joined_terminals():
    """Joins two pseudo-terminals, and returns their names: one for pymodbus, and one for tagproof."""
    (one, one_far), (other, other_far) = os.openpty(), os.openpty()
    tty.setraw(one_far), tty.setraw(other_far)

    def relay():
        while True:
            for ready in select.select([one, other], [], [])[0]:
                os.write(other if ready == one else one, os.read(ready, 256))

    threading.Thread(target=relay, daemon=True).start()
    return os.ttyname(one_far), os.ttyname(other_far)


def print_function(sending, pdu):
    if not sending:
        print(pdu.function_code, flush=True)
    return pdu


async def main():
    # 73.4 °F as a float with its low word first, and 48.5 % in tenths.
    device = SimDevice(1, [SimData(100, values=[0xCCCD, 0x4292, 485], datatype=DataType.REGISTERS)])
    if sys.argv[1] == "tcp":
        server = ModbusTcpServer(device, address=("127.0.0.1", 0), trace_pdu=print_function)
        await server.serve_forever(background=True)
        port = f"tcp://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
    else:
        own, port = joined_terminals()
        server = ModbusSerialServer(device, port=own, baudrate=9600, trace_pdu=print_function)
        await server.serve_forever(background=True)
    print(port, flush=True)
    await asyncio.Event().wait()


asyncio.run(main())
