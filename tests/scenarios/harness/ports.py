"""Loopback ports that no parallel test can take."""
import socket


class Port:
    """Bound but never listening: the kernel gives the number to nobody else, a server with
    SO_REUSEADDR can bind it, and until one does, connections are refused."""

    def __init__(self):
        self._holder = socket.socket()
        self._holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._holder.bind(("127.0.0.1", 0))
        self.number = self._holder.getsockname()[1]
        self.address = f"127.0.0.1:{self.number}"

    def release(self):
        self._holder.close()
