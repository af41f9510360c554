"""A SeedLink server on loopback, with as much of protocol 3 or 4 as a client needs that asks by time."""

import contextlib
import re
import socket
import socketserver
import struct
import threading
import time
from datetime import UTC, datetime
from fnmatch import fnmatch

from pymseed import MS3Record


class Handler(socketserver.BaseRequestHandler):
    def commands(self):
        text = ""
        while piece := self.request.recv(1024):
            *lines, text = re.split("[\r\n]", text + piece.decode())
            yield from (line.split() for line in lines if line)

    def handle(self):
        with contextlib.suppress(OSError):
            self.stream(*self.negotiate())

    def negotiate(self):
        stations, start, is_new = [], None, False
        for verb, *words in self.commands():
            if verb == "HELLO":
                offers = " :: SLPROTO:4.0 SLPROTO:3.1 TIME" if self.server.protocol == 4 else ""
                self.request.sendall(f"SeedLink v{self.server.protocol}.0 (test){offers}\r\nTest\r\n".encode())
                continue
            is_new |= verb == "SLPROTO"
            if verb == "STATION":
                stations.append(words[0] if is_new else f"{words[1]}_{words[0]}")
            elif verb == "TIME":
                start = datetime(*map(int, words[0].split(",")), tzinfo=UTC)
            elif verb == "DATA" and is_new and words[:1] == ["ALL"]:
                start = datetime.fromisoformat(words[1])
            # In protocol 3, a client that names no station gets its data at once.
            if verb == "END" or (verb in ("TIME", "DATA") and not stations):
                assert is_new == (self.server.protocol == 4)
                return stations or ["*"], start.timestamp() * 1e9
            self.request.sendall(b"OK\r\n")
        raise OSError

    def stream(self, stations, start_ns):
        server, sent = self.server, 0
        fault = server.faults.pop(0) if server.faults else None
        while not server.closed:
            while sent < len(server.ring):
                content, sent = server.ring[sent], sent + 1
                record = MS3Record.parse(content)
                station = "_".join(record.sourceid.removeprefix("FDSN:").split("_")[:2])
                if record.endtime < start_ns or not any(fnmatch(station, wanted) for wanted in stations):
                    continue
                packet = b"SL%06X" % sent + content
                if server.protocol == 4:
                    sizes = struct.pack("<IQB", len(content), sent, len(station))
                    packet = b"SE%dD" % record.formatversion + sizes + station.encode() + content
                if fault and sent >= fault[1]:
                    if fault[0] == "cut":
                        self.request.sendall(packet[:100])
                        self.request.shutdown(socket.SHUT_RDWR)
                    self.request.recv(1)
                    return
                self.request.sendall(packet)
            time.sleep(0.02)


class SeedLinkServer(socketserver.ThreadingTCPServer):
    """`faults` has one for each connection in turn: ("cut", n) inside packet n, or ("silent", n) before it."""

    daemon_threads = True

    def __init__(self, protocol, ring=(), faults=()):
        super().__init__(("127.0.0.1", 0), Handler)
        self.protocol, self.ring, self.faults, self.closed = protocol, list(ring), list(faults), False
        self.address = f"127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def server_close(self):
        self.closed = True
        self.shutdown()
        super().server_close()


def records_of(traces, version, length):
    """ObsPy's traces as records, in the order in which a recorder would finish them."""
    records = []
    for trace in traces:
        stats, header = trace.stats, MS3Record()
        header.sourceid = f"FDSN:{stats.network}_{stats.station}_{stats.location}_{'_'.join(stats.channel)}"
        header.starttime, header.samprate = stats.starttime.ns, stats.sampling_rate
        header.formatversion, header.reclen = version, length
        kind, header.encoding = ("f", 4) if trace.data.dtype.kind == "f" else ("i", 11)
        records += header.generate(trace.data.astype(f"{kind}4"), kind)
    return sorted(records, key=lambda content: MS3Record.parse(content).endtime)
