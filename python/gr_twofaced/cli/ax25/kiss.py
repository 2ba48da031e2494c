"""KISS, to a file and over TCP."""

import socket
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from gr_twofaced.storage.output import check_writable, naming_a_full_disk
from gr_twofaced.storage.packet_logs import kiss_frame

MOST_CLIENTS = 32

_LOOPBACK = "127.0.0.1"
_DRAINED = 1 << 16  # bytes read at a time from a client, whose frames are not ours to send


class KissFile:
    """Writes each frame at once, so that no crash loses one. An old file stays until the first."""

    def __init__(self, path: Path, append: bool) -> None:
        check_writable(path)
        self._path, self._append = path, append
        self._file: BinaryIO | None = None

    def send(self, frame: bytes) -> None:
        """Write a frame."""
        with naming_a_full_disk(self._path):
            self._file = self._file or self._path.open("ab" if self._append else "wb")
            self._file.write(kiss_frame(frame))
            self._file.flush()

    def close(self) -> None:
        """Close the file."""
        if self._file:
            with suppress(OSError):  # `send` has reported it
                self._file.close()


class KissServer:
    """Sends each frame to all clients. One that has stopped reading is dropped, not waited for."""

    def __init__(self, address: str) -> None:
        host, _, port = address.rpartition(":")
        if not port.isdecimal() or int(port) > 65535:
            raise ValueError(
                f"--kiss-server takes PORT or HOST:PORT, such as 8001, got {address!r}."
            )
        host = host.strip("[]") or _LOOPBACK
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, int(port)), family=family)
        except OSError as error:
            raise OSError(f"cannot serve KISS on {host}, port {port}: {error.strerror}") from error
        self._clients: list[socket.socket] = []
        self.address = "{}:{}".format(*self._listener.getsockname())

    def accept(self, wait: bool = False) -> None:
        """Let in the clients that have called, or `wait` for one. Forget those that are gone."""
        self._listener.setblocking(wait)
        for client in list(self._clients):
            try:
                if not client.recv(_DRAINED) and len(self._clients) == MOST_CLIENTS:
                    self._drop(client)  # it has left, or it only listens: make room
            except BlockingIOError:
                pass
            except OSError:
                self._drop(client)
        with suppress(BlockingIOError, ConnectionError):
            while len(self._clients) < MOST_CLIENTS:
                self._clients.append(self._listener.accept()[0])
                self._clients[-1].setblocking(False)
                self._listener.setblocking(False)

    def send(self, frame: bytes) -> None:
        """Send a frame to each client."""
        self.accept()
        for client in list(self._clients):
            try:
                client.sendall(kiss_frame(frame))
            except OSError:
                self._drop(client)

    def close(self) -> None:
        """Hang up on all."""
        self.accept()  # unread input would reset a connection, and lose its last frames
        for connection in [*self._clients, self._listener]:
            connection.close()

    def _drop(self, client: socket.socket) -> None:
        self._clients.remove(client)
        client.close()
