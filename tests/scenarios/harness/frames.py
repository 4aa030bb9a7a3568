"""HTTP/2 frame by frame, for what a well-behaved client would never send or never show."""
import hpack
from hyperframe import frame as frames

from .message import HOST
from .wire import Wire

PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
FRAME_SIZE = 16384


class FrameConnection(Wire):
    """It answers nothing by itself. A HEADERS frame that it receives gains `fields`, a dict."""

    def __init__(self, sock, settings=None):
        super().__init__(sock)
        self._encoder, self._decoder = hpack.Encoder(), hpack.Decoder()
        self._last_stream = -1
        self._unclaimed = []
        self.send(PREFACE + frames.SettingsFrame(settings=settings or {}).serialize())

    def send_frames(self, *some):
        self.send(b"".join(frame.serialize() for frame in some))

    def head(self, target, fields=(), method="GET", end=True):
        """The frames that open a new stream, not yet sent."""
        self._last_stream += 2
        block = self._encoder.encode([(":method", method), (":scheme", "https"), (":path", target),
                                      (":authority", HOST), *fields], huffman=False)
        made = [(frames.ContinuationFrame if start else frames.HeadersFrame)(
            self._last_stream, block[start:start + FRAME_SIZE])
            for start in range(0, len(block), FRAME_SIZE)]
        made[-1].flags.add("END_HEADERS")
        if end:
            made[0].flags.add("END_STREAM")
        return made

    def request(self, *arguments, **options):
        """Sends head(), and returns the stream's id."""
        self.send_frames(*self.head(*arguments, **options))
        return self._last_stream

    def acknowledge(self, ping):
        self.send_frames(frames.PingFrame(opaque_data=ping.opaque_data, flags=["ACK"]))

    def _read_frame(self):
        frame, length = frames.Frame.parse_frame_header(memoryview(self.read_exactly(9)))
        frame.parse_body(memoryview(self.read_exactly(length)))
        if isinstance(frame, frames.HeadersFrame):
            frame.fields = dict(self._decoder.decode(frame.data))
        return frame

    def expect(self, kind, stream=0):
        """The next frame of a kind ("Data", "RstStream") on a stream; the others are kept."""
        def fits(frame):
            return isinstance(frame, getattr(frames, f"{kind}Frame")) and frame.stream_id == stream

        for index, frame in enumerate(self._unclaimed):
            if fits(frame):
                return self._unclaimed.pop(index)
        while not fits(frame := self._read_frame()):
            self._unclaimed.append(frame)
        return frame

    def status(self, stream):
        return int(self.expect("Headers", stream).fields[":status"])
