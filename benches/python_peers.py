"""This module measures the Python programs that tagproof is compared with."""

import time
from collections.abc import Callable
from statistics import median

import minimalmodbus
import openhtf
from openhtf.output.callbacks.json_factory import OutputToJSON
from pymodbus.client import ModbusSerialClient

from bench import scratch

CYCLES = 1000
WORDS = [0x1234] * 8


def round_trip_us(cycle: Callable[[], object]) -> float:
    def timed() -> float:
        began = time.perf_counter()
        cycle()
        return (time.perf_counter() - began) * 1e6 / 3

    return median(timed() for _ in range(CYCLES))


def minimalmodbus_us(port: str) -> float:
    reader = minimalmodbus.Instrument(port, 0x80)
    reader.serial.baudrate = 115200
    reader.serial.timeout = 1
    with reader.serial:
        return round_trip_us(
            lambda: (
                reader.read_registers(0x7FE2, 4),
                reader.write_registers(104, WORDS),
                reader.read_registers(102, 12),
            )
        )


def pymodbus_us(port: str) -> float:
    with ModbusSerialClient(port, baudrate=115200) as reader:
        return round_trip_us(
            lambda: (
                reader.read_holding_registers(0x7FE2, count=4, device_id=0x80),
                reader.write_registers(104, WORDS, device_id=0x80),
                reader.read_holding_registers(102, count=12, device_id=0x80),
            )
        )


def openhtf_phase_us() -> float:
    """Returns the processor time of a phase that has one measurement with a limit, and is saved as JSON."""
    phases = 1000

    @openhtf.measures(openhtf.Measurement("diameter").in_range(29.7, 30.3))
    def phase(test: openhtf.TestApi) -> None:
        test.measurements.diameter = 30.0

    test = openhtf.Test(*[phase] * phases)
    test.add_output_callbacks(OutputToJSON(str(scratch() / "record.json")))
    began = time.process_time()
    test.execute(test_start=lambda: "tag")
    return (time.process_time() - began) * 1e6 / phases
