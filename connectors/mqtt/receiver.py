"""The one module that uses private parts of aiomqtt and paho. It changes how they use a socket.

- A message is acknowledged when the caller says so, and not as it arrives.
- The socket is not read while the monitor's queue is full, so the broker holds the backlog.
- Only the start of an oversized message is kept in memory.
- Packets are written at once. aiomqtt waits for the socket first, even if that has been closed.
"""

import asyncio
from collections.abc import Callable
from functools import partial
from io import BytesIO
from typing import Any

import aiomqtt
from paho.mqtt import client as paho

from groutwatch.monitor.core import LARGEST_PAYLOAD
from groutwatch.monitor.live import Live

_CHUNK = 65536
"""More than a TLS record, so that no decrypted bytes stay behind in the TLS library."""
_LARGEST_PACKET = LARGEST_PAYLOAD + 66_000
"""With the longest topic, a packet cut to this size still has an oversized payload."""

Take = Callable[[paho.MQTTMessage, Callable[[], object]], None]


class Receiver:
    """Make it before the client connects. `take` gets each message and its acknowledgement."""

    def __init__(self, client: aiomqtt.Client, live: Live, take: Take) -> None:
        self.paho = client._client
        self._client, self._live, self._take = client, live, take
        self._loop = asyncio.get_running_loop()
        self._chunk, self._chunk_size, self._may_read = BytesIO(), 0, False
        self._paused: asyncio.Task[None] | None = None
        inner: Any = self.paho
        self._connected, inner.on_connect = inner.on_connect, self._on_connect
        self._opened, inner.on_socket_open = inner.on_socket_open, self._on_socket_open
        self._read_socket, inner._sock_recv = inner._sock_recv, self._read
        inner.on_socket_register_write = lambda *_: self._loop.call_soon_threadsafe(self._write)
        inner.on_message = self._on_message
        inner.manual_ack_set(True)
        inner.disable_logger()  # Nothing shows its line for each packet, which takes time.

    @property
    def unconfirmed(self) -> int:
        """How many of our own messages the broker has not acknowledged yet."""
        return len(self.paho._out_messages)

    def close(self) -> None:
        if self._paused:
            self._paused.cancel()

    def _on_connect(self, *arguments: Any) -> None:
        _, _, flags, reason, _ = arguments
        if not reason.is_failure and not flags.session_present:
            self._live.forget_numbers()
        self._connected(*arguments)

    def _on_message(self, _: paho.Client, __: Any, message: paho.MQTTMessage) -> None:
        self._take(message, partial(self.paho.ack, message.mid, message.qos))

    def _on_socket_open(self, *arguments: Any) -> None:
        """It runs in another thread. Our reader replaces the one that aiomqtt has just added."""
        self._opened(*arguments)
        self._loop.call_soon_threadsafe(self._watch_socket)

    def _watch_socket(self) -> None:
        if link := self.paho.socket():
            self._loop.add_reader(link.fileno(), self._on_readable, link.fileno())

    async def _watch_when_there_is_room(self) -> None:
        await self._live.wait_for_room()
        self._watch_socket()

    def _on_readable(self, descriptor: int) -> None:
        """Read one chunk from the socket, and let paho parse all of it."""
        if not self._live.has_room and self.paho.is_connected():
            self._loop.remove_reader(descriptor)
            self._paused = self._loop.create_task(self._watch_when_there_is_room())
            return
        self._chunk, self._chunk_size, self._may_read = BytesIO(), 0, True
        try:
            while not self.paho.loop_read() and self._chunk.tell() < self._chunk_size:
                pass
            del self.paho._in_packet["packet"][_LARGEST_PACKET:]
        except Exception as error:
            self._fail(error)

    def _write(self) -> None:
        """paho stops the waiting when all is written, or the socket is closed."""
        try:
            self.paho.loop_write()
        except Exception as error:
            return self._fail(error)
        if self.paho.want_write() and (link := self.paho.socket()):
            self._loop.add_writer(link.fileno(), self._write)

    def _fail(self, error: Exception) -> None:
        if not self._client._disconnected.done():
            self._client._disconnected.set_exception(error)

    def _read(self, size: int) -> bytes:
        if data := self._chunk.read(size):
            return data
        if not self._may_read:
            raise BlockingIOError
        self._may_read = False
        chunk = self._read_socket(_CHUNK)
        self._chunk, self._chunk_size = BytesIO(chunk), len(chunk)
        # The answer to a ping may wait behind a long backlog. Any data shows a working link.
        self.paho._ping_t = 0.0
        return self._chunk.read(size)
