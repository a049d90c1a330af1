"""This script acts as a storage card for a virtual reader: card.py qemu|vpcd MEMORY_HEX.

It shares no code with tagproof's simulator. For QEMU it listens, and prints its port.
"""

import socket
import struct
import sys
import time

ATR = bytes.fromhex("3B8F8001804F0CA0000003060B00140000000077")
UID = bytes.fromhex("E004011122334455")
memory = bytearray.fromhex(sys.argv[2])


def answer(apdu):
    start = 4 * int.from_bytes(apdu[2:4], "big")
    if apdu[:3] == b"\xff\xca\x00":
        return UID[::-1] + b"\x90\x00"
    if apdu[:2] not in (b"\xff\xb0", b"\xff\xd6"):
        return b"\x6a\x81"
    if start >= len(memory):
        return b"\x6a\x82"
    if apdu[1] == 0xD6:
        memory[start : start + 4] = apdu[5:9]
        return b"\x90\x00"
    return memory[start : start + 4] + b"\x90\x00"


def serve_qemu():
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    link, _ = listener.accept()
    stream = link.makefile("rb")
    link.sendall(struct.pack(">III", 5, 0, len(ATR)) + ATR)
    while header := stream.read(12):
        kind, _, length = struct.unpack(">III", header)
        payload = stream.read(length)
        if kind == 7:
            reply = answer(payload)
            link.sendall(struct.pack(">III", 7, 0, len(reply)) + reply)


def serve_vpcd():
    for _ in range(1200):
        link = socket.socket()
        if link.connect_ex(("127.0.0.1", 35963)) == 0:
            break
        time.sleep(0.05)
    else:
        sys.exit("vpcd did not accept a connection within 60 s")
    stream = link.makefile("rb")
    while header := stream.read(2):
        payload = stream.read(int.from_bytes(header, "big"))
        if payload == b"\x04" or len(payload) > 1:
            reply = ATR if payload == b"\x04" else answer(payload)
            link.sendall(len(reply).to_bytes(2, "big") + reply)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)


serve_qemu() if sys.argv[1] == "qemu" else serve_vpcd()
