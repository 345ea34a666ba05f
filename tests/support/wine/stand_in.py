"""Stands in for Rscript.exe under Wine, where there is no R for Windows. `relay.py` runs Linux's R for it.

Like the real one, it is a launcher with a second process beneath it. R ends when this does.
"""

import json
import os
import socket
import sys

port, password = os.environ["WINE_R_RELAY"].split()
variables = {name: value for name, value in os.environ.items() if name.startswith(("MARMAM_", "R_"))}
request = {"password": password, "arguments": sys.argv[1:], "folder": os.getcwd(), "variables": variables}  # noqa: PTH109
with socket.create_connection(("127.0.0.1", int(port))) as connection, connection.makefile("rwb") as relay:
    relay.write(json.dumps(request).encode() + b"\n")
    relay.flush()
    for line in relay:
        name, content = json.loads(line)
        if name == "status":
            sys.exit(content)
        stream = getattr(sys, name).buffer
        stream.write(content.encode("latin-1"))
        stream.flush()
sys.exit("The relay to R has gone.")
