"""This script takes an inventory with sllurp, and prints each EPC that it sees."""

import sys
import threading

from sllurp.llrp import LLRPReaderClient, LLRPReaderConfig

host, port = sys.argv[1].removeprefix("tcp://").split(":")
wanted, seen, done = int(sys.argv[2]), set(), threading.Event()


def record_tags(_reader, tags):
    seen.update(tag["EPC"].decode().upper() for tag in tags)
    if len(seen) >= wanted:
        done.set()


reader = LLRPReaderClient(host, int(port), LLRPReaderConfig({"report_every_n_tags": 1}))
reader.add_tag_report_callback(record_tags)
reader.connect()
done.wait(60)
reader.disconnect()
reader.join(10)
print("\n".join(sorted(seen)))
