"""nad_receiver's fake C 356BEE, which is only a function from message to message, behind a loopback port."""

import socketserver
import sys

from nad_receiver.nad_fake_transport import Fake_NAD_C_356BE_Transport

amplifier = Fake_NAD_C_356BE_Transport()


class Connection(socketserver.BaseRequestHandler):
    def handle(self) -> None:
        rest = b""
        while received := self.request.recv(256):
            *requests, rest = (rest + received).split(b"\r")
            for request in filter(None, requests):
                reply = amplifier.communicate(request.decode())
                print(f"{request.decode()} -> {reply}", flush=True)
                if reply:
                    self.request.sendall(f"\r{reply}\r".encode())


with socketserver.TCPServer(("127.0.0.1", int(sys.argv[1])), Connection) as server:
    server.serve_forever()
