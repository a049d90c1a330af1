"""This script is an LLRP reader in which pyllrp decodes every request and encodes every answer.

It gives a real Speedway's capabilities and configuration, reports only when a ROSpec ends, and has
one tag. Each line on standard input is answered with its state, as JSON.

Arguments: the folder of captures, then the tag's EPC, TID and user memory in hexadecimal.
"""

import json
import socket
import sys
import threading
from pathlib import Path

import bitstring
from pyllrp import pyllrp as llrp

EPC, TID, USER = 1, 2, 3
ROSPEC_EVENTS = 2
captures = Path(sys.argv[1])
epc, tid, user = (bytearray.fromhex(digits) for digits in sys.argv[2:5])
banks = {EPC: bytearray(b"\0\0\x30\0") + epc, TID: tid, USER: user}
rospecs, accessspecs = {}, {}
state = {"rospec_events": False, "powers": [], "writes": 0, "complaints": []}


def first(parent, kind):
    return parent.getFirstParameterByClass(getattr(llrp, f"{kind}_Parameter"))


def packed(message):
    return llrp.PackMessage(message).tobytes()


def event(parameter):
    time = llrp.UTCTimestamp_Parameter(Microseconds=1)
    data = llrp.ReaderEventNotificationData_Parameter(Parameters=[time, parameter])
    return packed(llrp.READER_EVENT_NOTIFICATION_Message(Parameters=[data]))


def response(request, code=0):
    status = llrp.LLRPStatus_Parameter(StatusCode=code, ErrorDescription="")
    return packed(llrp.GetResponseClass(request)(MessageID=request._MessageID, Parameters=[status]))


def captured(name, request):
    message = (captures / name).read_bytes()
    return message[:6] + request._MessageID.to_bytes(4, "big") + message[10:]


def matches_the_tag(target):
    wanted = bitstring.Bits(target.TagData)
    held = bitstring.Bits(bytes(banks[target.MB.uint]))
    return target.Match and held[target.Pointer : target.Pointer + len(wanted)] == wanted


def carry_out(spec):
    read, write = first(spec, "C1G2Read"), first(spec, "C1G2Write")
    if read:
        data = banks[read.MB.uint][2 * read.WordPointer :][: 2 * read.WordCount]
        words = [int.from_bytes(data[at : at + 2], "big") for at in range(0, len(data), 2)]
        is_whole = len(words) == read.WordCount
        return llrp.C1G2ReadOpSpecResult_Parameter(
            Result=0 if is_whole else 1, OpSpecID=read.OpSpecID, ReadData=words * is_whole
        )
    if not len(first(spec, "C1G2TargetTag").TagMask):
        state["complaints"].append("a write for any tag")
    data = b"".join(word.to_bytes(2, "big") for word in write.WriteData)
    banks[write.MB.uint][2 * write.WordPointer : 2 * write.WordPointer + len(data)] = data
    state["writes"] += 1
    return llrp.C1G2WriteOpSpecResult_Parameter(Result=0, OpSpecID=write.OpSpecID, NumWordsWritten=len(write.WriteData))


def run(rospec):
    power = first(rospec, "RFTransmitter").TransmitPower
    state["powers"] = sorted({*state["powers"], power})
    tags = []
    # The tag answers from 20 dBm up, which is index 41 in this reader's table of powers.
    if power >= 41:
        specs = [s for s in accessspecs.values() if matches_the_tag(first(s, "C1G2TargetTag"))]
        code = llrp.EPCData_Parameter(EPC=bytes(epc))
        parts = [code] + [carry_out(spec) for spec in specs[:1]]
        tags.append(llrp.TagReportData_Parameter(Parameters=parts))
    ended = llrp.ROSpecEvent_Parameter(EventType=1, ROSpecID=rospec.ROSpecID, PreemptingROSpecID=0)
    report = packed(llrp.RO_ACCESS_REPORT_Message(Parameters=tags))
    return event(ended) * state["rospec_events"] + report


def delete(specs, number):
    if number == 0:
        specs.clear()
    return 0 if number == 0 or specs.pop(number, None) else 101


def answer(request):
    match type(request).__name__.removesuffix("_Message"):
        case "GET_READER_CAPABILITIES":
            return captured("llrp-rs-capabilities.bin", request)
        case "GET_READER_CONFIG":
            return captured("edgex-config.bin", request)
        case "SET_READER_CONFIG" if not request.ResetToFactoryDefault:
            events = request.getAllParametersByClass(llrp.EventNotificationState_Parameter)
            states = {one.EventType: one.NotificationState for one in events}
            state["rospec_events"] = bool(states[ROSPEC_EVENTS])
        case "ADD_ROSPEC":
            rospecs[first(request, "ROSpec").ROSpecID] = first(request, "ROSpec")
        case "ADD_ACCESSSPEC":
            accessspecs[first(request, "AccessSpec").AccessSpecID] = first(request, "AccessSpec")
        case "DELETE_ROSPEC":
            return response(request, delete(rospecs, request.ROSpecID))
        case "DELETE_ACCESSSPEC":
            return response(request, delete(accessspecs, request.AccessSpecID))
        case "START_ROSPEC":
            keepalive = packed(llrp.KEEPALIVE_Message())
            return keepalive + response(request) + run(rospecs[request.ROSpecID])
        case "ENABLE_EVENTS_AND_REPORTS" | "KEEPALIVE_ACK":
            return b""
        case "ENABLE_ROSPEC" | "ENABLE_ACCESSSPEC" | "CLOSE_CONNECTION":
            pass
        case other:
            state["complaints"].append(other)
    return response(request)


def serve(listener):
    while True:
        client = listener.accept()[0]
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with client, client.makefile("rb") as stream:
            client.sendall(event(llrp.ConnectionAttemptEvent_Parameter(Status=0)))
            while len(header := stream.read(10)) == 10:
                message = header + stream.read(int.from_bytes(header[2:6], "big") - 10)
                request = llrp.UnpackMessage(bitstring.ConstBitStream(bytes=message))
                client.sendall(answer(request))


listener = socket.create_server(("127.0.0.1", 0))
print(f"tcp://127.0.0.1:{listener.getsockname()[1]}", flush=True)
threading.Thread(target=serve, args=[listener], daemon=True).start()
for _ in sys.stdin:
    specs = len(rospecs) + len(accessspecs)
    print(json.dumps({**state, "specs": specs, "user": user.hex().upper()}), flush=True)
