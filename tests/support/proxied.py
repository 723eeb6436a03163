"""Runs a federate behind a proxy of its own that misbehaves: proxied.py IMPLEMENTATION FAULT AFTER_BYTES"""

import os
import select
import socket
import sys
import threading
import time
from contextlib import suppress

from federation.client import Aborted, Connection, take_part


def relay(listener, rti, fault, after_bytes):
    passed = 0
    while True:
        near, _ = listener.accept()
        with near, socket.create_connection(rti) as far, suppress(OSError):
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := (source := select.select([near, far], [], [])[0][0]).recv(65536):
                passed += len(data)
                if passed > after_bytes:
                    if passed - len(data) <= after_bytes:
                        print("The fault begins.", flush=True)
                    if fault == "cut":  # again and again, each time losing what was under way
                        passed = 0
                        break
                    if fault == "sever":
                        return listener.close()
                    if fault == "swallow":
                        continue
                    if fault == "slow" and passed < after_bytes + 20_000:
                        time.sleep(0.02)
                (far if source is near else near).sendall(data)


if __name__ == "__main__":
    host, port = os.environ["FEDWAY_RTI"].split(":")
    proxy = socket.create_server(("127.0.0.1", 0))
    arguments = proxy, (host, int(port)), sys.argv[2], int(sys.argv[3])
    threading.Thread(target=relay, args=arguments, daemon=True).start()
    with suppress(Aborted), Connection(f"127.0.0.1:{proxy.getsockname()[1]}", wait_s=6) as connection:
        take_part(connection, os.environ["FEDWAY_NAME"], sys.argv[1])
