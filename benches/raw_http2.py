"""An HTTP/2 caller that writes its own frames, so that it can misbehave as no library would."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

DATA, HEADERS, RESET, SETTINGS, PING, WINDOW_UPDATE, CONTINUATION = 0, 1, 3, 4, 6, 8, 9
END_STREAM, ACK, END_HEADERS = 1, 1, 4
FRAME_BYTES = 16_384
INITIAL_WINDOW_SIZE = b"\0\4"


def frame(kind: int, flags: int, stream: int, payload: bytes = b"") -> bytes:
    return len(payload).to_bytes(3) + bytes([kind, flags]) + stream.to_bytes(4) + payload


def string(text: str) -> bytes:
    """RFC 7541, 5.2."""
    length, rest = [min(len(text), 127)], len(text) - 127
    while rest >= 128:
        length.append(rest & 127 | 128)
        rest >>= 7
    return bytes(length + [rest] * (rest >= 0)) + text.encode()


def literal(name: str, value: str) -> bytes:
    return b"\0" + string(name) + string(value)


def post(path: str) -> bytes:
    fields = {":method": "POST", ":scheme": "http", ":authority": "a", ":path": path}
    return b"".join(literal(name, value) for name, value in fields.items())


@dataclass
class Caller:
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter
    # The window of each stream that the server has neither reset nor ended.
    credit: dict[int, int] = field(default_factory=dict)
    first_credit: int = 65_535
    last_stream: int = -1

    @staticmethod
    async def connect(port: int, window: int) -> "Caller":
        caller = Caller(*await asyncio.open_connection("127.0.0.1", port))
        caller.writer.write(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
        caller.writer.write(frame(SETTINGS, 0, 0, INITIAL_WINDOW_SIZE + window.to_bytes(4)))
        caller.writer.write(frame(WINDOW_UPDATE, 0, 0, (1 << 30).to_bytes(4)))
        await caller.catch_up()
        return caller

    async def send(self, frames: Iterable[bytes]) -> None:
        for each in frames:
            self.writer.write(each)
            await self.writer.drain()
            # `drain` yields only at a full socket, and the other connections need their turn.
            await asyncio.sleep(0)

    def open(self, block: bytes) -> bytes:
        """The frames that open one more stream."""
        self.last_stream += 2
        self.credit[self.last_stream] = self.first_credit
        starts = range(0, len(block), FRAME_BYTES)
        return b"".join(
            frame(
                CONTINUATION if start else HEADERS,
                END_HEADERS * (start == starts[-1]),
                self.last_stream,
                block[start : start + FRAME_BYTES],
            )
            for start in starts
        )

    def data(self, stream: int, piece: bytes, most: int = 1, flags: int = 0) -> bytes:
        """Frames of this piece, within the window: a stream that overran it would be dropped."""
        count = min(most, self.credit[stream] // len(piece))
        self.credit[stream] -= count * len(piece)
        return frame(DATA, flags, stream, piece) * count

    async def catch_up(self) -> None:
        """Reads until the server has dealt with all that was sent."""
        await self.send([frame(PING, 0, 0, bytes(8))])
        while True:
            head = await self.reader.readexactly(9)
            payload = await self.reader.readexactly(int.from_bytes(head[:3]))
            kind, flags, stream = head[3], head[4], int.from_bytes(head[5:])
            if kind == SETTINGS and not flags & ACK:
                settings = {payload[at:][:2]: payload[at:][2:6] for at in range(0, len(payload), 6)}
                if window := settings.get(INITIAL_WINDOW_SIZE):
                    self.first_credit = int.from_bytes(window)
                await self.send([frame(SETTINGS, ACK, 0)])
            elif kind == WINDOW_UPDATE and stream in self.credit:
                self.credit[stream] += int.from_bytes(payload)
            elif kind == RESET or (kind in (DATA, HEADERS) and flags & END_STREAM):
                self.credit.pop(stream, None)
            elif kind == PING and flags & ACK:
                return

    def close(self) -> None:
        with suppress(OSError):
            self.writer.transport.abort()
