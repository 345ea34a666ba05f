"""Chains that each run in an R process, with the user's own rjags.

They talk over a loopback socket, since R on Windows cannot write binary data to a pipe. Python does the listening,
because R's own servers are open to the whole network.
"""

import contextlib
import secrets
import socket
from pathlib import Path
from typing import IO, Any, cast

from marmam.core._basics import (
    CHOOSE_R,
    ONE_THREAD,
    SECONDS_PER_WAIT,
    Child,
    MarmamError,
    find_rscript,
    how_to_install_r,
    how_to_install_rjags,
    run_own_file,
)
from marmam.jags._engines.rjags_messages import decode, encode

_NEEDED = "This model needs JAGS, which on this machine marmam reaches through R and its package rjags."
_SECONDS_TO_GIVE_THE_PASSWORD = 10


class RjagsWorkers:
    def __init__(self, count: int) -> None:
        rscript = find_rscript()
        if rscript is None:
            raise MarmamError(
                f"{_NEEDED} R was not found.\n  {how_to_install_r()}\n  {how_to_install_rjags()}\n"
                f"  If R is installed already, set the environment variable {CHOOSE_R} to its folder."
            )
        self._workers: list[_Worker] = []
        try:
            for _ in range(count):
                self._workers.append(_Worker(rscript))
        except BaseException:
            self.close()
            raise

    def ask(self, number: int, request: object) -> Any:
        return self._workers[number].ask(request)

    def kill(self) -> None:
        for worker in self._workers:
            worker.r.kill()

    def close(self) -> None:
        for worker in self._workers:
            worker.close()


class _Worker:
    """One R process. Each side knows the other by a password, which only R's environment holds."""

    def __init__(self, rscript: Path) -> None:
        self._rscript = rscript
        self._its_password = secrets.token_hex(16)
        self._our_password = secrets.token_hex(16)
        self._channel: IO[bytes] | None = None
        command, environment = run_own_file(rscript, Path(__file__).with_name("rjags_chain.R"))
        with contextlib.ExitStack() as opened:
            self._listener = opened.enter_context(socket.create_server(("127.0.0.1", 0)))
            self._listener.settimeout(SECONDS_PER_WAIT)
            _, port = self._listener.getsockname()
            environment |= ONE_THREAD | {
                "R_NO_SEGV_HANDLER": "1",  # which would print all of the chain's R code after a crash in JAGS
                "MARMAM_PORT": str(port),
                "MARMAM_CHAIN_PASSWORD": self._its_password,
                "MARMAM_PARENT_PASSWORD": self._our_password,
            }
            self.r = opened.enter_context(Child(command, environment=environment))
            self._opened = opened.pop_all()

    def ask(self, request: object) -> Any:
        try:
            if self._channel is None:
                self._channel = self._accept()
                self._send(self._our_password.encode())
                self._check_rjags()
            self._send(encode(request))
            return decode(self._channel)
        except (OSError, EOFError):
            raise ChildProcessError(self.r.exit_reason()) from None

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._opened.close()

    def _send(self, message: bytes) -> None:
        assert self._channel
        self._channel.write(message)
        self._channel.flush()

    def _accept(self) -> IO[bytes]:
        """Wait for R to call. Any other caller is hung up on."""
        while self.r.status() is None:
            with contextlib.suppress(TimeoutError, ConnectionError):
                connection, _ = self._listener.accept()
                with connection:
                    if self._is_our_r(connection):
                        self._listener.close()
                        connection.setblocking(True)
                        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        channel = connection.makefile("rwb")  # which keeps the socket open
                        return cast(IO[bytes], self._opened.enter_context(channel))
        raise EOFError

    def _is_our_r(self, connection: socket.socket) -> bool:
        expected = self._its_password.encode()
        connection.settimeout(_SECONDS_TO_GIVE_THE_PASSWORD)
        with connection.makefile("rb") as stream:
            return secrets.compare_digest(stream.read(len(expected)), expected)

    def _check_rjags(self) -> None:
        """Read R's first message, and raise an error if that says that it could not load rjags."""
        assert self._channel
        is_loaded, reason = decode(self._channel)
        if not is_loaded:
            raise MarmamError(
                f"{_NEEDED} {self._rscript} could not use rjags.\n  R says: {' '.join(reason.split())}\n"
                f"  {how_to_install_rjags()}\n"
                f"  If another R has it, set the environment variable {CHOOSE_R} to that one's folder.\n"
                "  If it is in a project's own library, as with renv, run marmam from that project's folder."
            )
