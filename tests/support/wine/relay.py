"""Runs Linux's Rscript for the stand-in. Windows Python can start a Linux program, but cannot wait for it or end it."""

import contextlib
import json
import os
import re
import secrets
import socketserver
import threading

from marmam.core._basics import Child


@contextlib.contextmanager
def relay_to_r(prefix):
    """Serve on the loopback address, and yield what the stand-in needs in WINE_R_RELAY."""
    password = secrets.token_hex(16)

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            request = json.loads(self.rfile.readline())
            if secrets.compare_digest(request["password"], password):
                _run(request, prefix, self.connection)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"{server.server_address[1]} {password}"
        finally:
            server.shutdown()


def _on_linux(text, prefix):
    """Return a text as it is, unless it is a whole Windows path."""
    found = re.fullmatch(r"([A-Za-z]):[\\/](.*)", text)
    if not found:
        return text
    drive = (prefix / "dosdevices" / f"{found[1].lower()}:").resolve()
    return str(drive / found[2].replace("\\", "/"))


def _run(request, prefix, connection):
    sending = threading.Lock()

    def send(name, content):
        with sending, contextlib.suppress(OSError):
            connection.sendall(json.dumps([name, content]).encode() + b"\n")

    def pass_on(name, descriptor):
        with open(descriptor, "rb") as stream:  # noqa: PTH123
            while content := stream.read1():
                send(name, content.decode("latin-1"))

    def end_with_the_stand_in():
        with contextlib.suppress(OSError):
            connection.recv(1)
        r.kill()

    pipes = {"stdout": os.pipe(), "stderr": os.pipe()}
    readers = [threading.Thread(target=pass_on, args=(name, reading)) for name, (reading, _) in pipes.items()]
    with os.fdopen(pipes["stdout"][1], "wb") as output, os.fdopen(pipes["stderr"][1], "wb") as errors:
        r = Child(
            ["Rscript", *(_on_linux(argument, prefix) for argument in request["arguments"])],
            environment={name: _on_linux(value, prefix) for name, value in request["variables"].items()},
            folder=_on_linux(request["folder"], prefix),
            output=output,
            errors=errors,
        )
    with r:
        for thread in (*readers, threading.Thread(target=end_with_the_stand_in, daemon=True)):
            thread.start()
        while (status := r.status(0.05)) is None:
            pass
    for reader in readers:
        reader.join()
    send("status", status)
