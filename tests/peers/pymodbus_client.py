"""This script drives a simulated reader with pymodbus: pymodbus_client.py tcp://HOST:PORT | SERIAL_PORT."""

import sys

from pymodbus.client import ModbusSerialClient, ModbusTcpClient

port = sys.argv[1]
if port.startswith("tcp://"):
    host, number = port.removeprefix("tcp://").split(":")
    client = ModbusTcpClient(host, port=int(number), timeout=30)
else:
    client = ModbusSerialClient(port, baudrate=9600, stopbits=2, timeout=30)
assert client.connect()
unit = {"device_id": 0x80}

assert client.read_holding_registers(0x7FE2, count=4, **unit).registers == [0xE004, 0x0111, 0x2233, 0x4455]
assert not client.write_registers(104, [0x1234, 0x5678], **unit).isError()
assert client.read_input_registers(104, count=2, **unit).registers == [0x1234, 0x5678]
assert not client.write_coils(0x7FF0, [False, True], **unit).isError()
assert client.read_coils(0x7FF0, count=2, **unit).bits[:2] == [False, True]
assert client.read_holding_registers(128, count=1, **unit).exception_code == 2
