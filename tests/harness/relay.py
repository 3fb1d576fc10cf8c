import base64
import contextlib
import hashlib
import re
import socket
import threading
import time

from .processes import free_port


class Relay:
    """A TCP relay on loopback that can stall, go mute with its connections open, or turn a connection away."""

    def __init__(self, target, gate=None):
        self.port = free_port()
        self.connections = 0
        self.clients = []
        self._target = target
        self._gate = gate
        self._mute_up_to = 0
        self._flowing = threading.Event()
        self._flowing.set()
        self._sockets = [socket.create_server(("127.0.0.1", self.port))]
        threading.Thread(target=self._accept, daemon=True).start()

    def mute_open_connections(self):
        self._mute_up_to = self.connections

    @contextlib.contextmanager
    def stalled(self):
        """Holds everything back, and delivers it afterwards."""
        self._flowing.clear()
        try:
            yield
        finally:
            self._flowing.set()

    def close(self):
        for each in self._sockets:
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._sockets[0].accept()
                self._sockets.append(near)
                self.clients.append(near)
                self.connections += 1
                threading.Thread(target=self._serve, args=(near, self.connections), daemon=True).start()

    def _serve(self, near, number):
        with contextlib.suppress(OSError):
            if self._gate and not self._gate(near):
                near.close()
                return
            far = socket.create_connection(("127.0.0.1", self._target))
            self._sockets.append(far)
            threading.Thread(target=self._copy, args=(self._from_server(far), near, number), daemon=True).start()
            self._copy(self._from_client(near), far, number)

    def _from_client(self, source):
        return iter(lambda: source.recv(65536), b"")

    def _from_server(self, source):
        return iter(lambda: source.recv(65536), b"")

    def _copy(self, chunks, sink, number):
        with contextlib.suppress(OSError):
            for data in chunks:
                self._flowing.wait()
                if number > self._mute_up_to:
                    sink.sendall(data)
        self._flowing.wait()
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


def read_exactly(source, size):
    data = source.recv(size, socket.MSG_WAITALL) if size else b""
    if len(data) < size:
        raise ConnectionResetError
    return data


class PacketRelay(Relay):
    """Passes each MQTT packet of a client's through `rewrite(first_byte, body)`, which gives a body of the same length,
    or None to hang up."""

    def __init__(self, target, rewrite):
        self._rewrite = rewrite
        super().__init__(target)

    def _from_client(self, source):
        while True:
            head = read_exactly(source, 2)
            while head[-1] & 0x80:
                head += read_exactly(source, 1)
            length = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[1:]))
            body = self._rewrite(head[0], read_exactly(source, length))
            if body is None:
                return
            yield head + body


def subscribed_filters(first_byte, body):
    """Of an MQTT 5 SUBSCRIBE without properties: each filter, and where its options are."""
    at, found = 3, []
    while first_byte == 0x82 and at < len(body):
        end = at + 2 + int.from_bytes(body[at : at + 2], "big")
        found.append((body[at + 2 : end].decode(), end))
        at = end + 1
    return found


class WebSocketRelay(Relay):
    """A WebSocket front for a plain broker. It pings, and puts whatever has gathered into one frame."""

    def __init__(self, target):
        self.paths, self.pongs = [], []
        super().__init__(target, self._upgrade)

    def _upgrade(self, near):
        request = near.recv(4096).decode()
        self.paths.append(request.split()[1])
        key = re.search(r"Sec-WebSocket-Key: (\S+)", request)[1] + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"
        accept = base64.b64encode(hashlib.sha1(key.encode()).digest()).decode()
        near.sendall(
            b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            + f"Sec-WebSocket-Protocol: mqtt\r\nSec-WebSocket-Accept: {accept}\r\n\r\n".encode()
        )
        return True

    def _from_client(self, source):
        while True:
            opcode, length = (byte & 0x7F for byte in read_exactly(source, 2))
            if length > 125:
                length = int.from_bytes(read_exactly(source, 2 if length == 126 else 8), "big")
            mask = read_exactly(source, 4)
            data = bytes(byte ^ mask[at % 4] for at, byte in enumerate(read_exactly(source, length)))
            if opcode == 10:
                self.pongs.append(data)
            elif opcode == 2:
                yield data

    def _from_server(self, source):
        while source.recv(1, socket.MSG_PEEK):
            time.sleep(0.02)
            self._flowing.wait()
            data = source.recv(65535)
            length = bytes([len(data)]) if len(data) < 126 else b"\x7e" + len(data).to_bytes(2, "big")
            yield b"\x89\x02hi\x82" + length + data
