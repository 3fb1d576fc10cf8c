"""A client for the gateway's HTTP server."""

import collections
import http.client
import json
import socket
import subprocess

from .processes import PATIENCE, free_port

OPERATOR, TECHNICIAN = "for the volunteers", "für Techniker;=\"'"
PASSWORDS = f"password = {json.dumps(OPERATOR)}; admin_password = {json.dumps(TECHNICIAN, ensure_ascii=False)};"


class Answer(collections.namedtuple("Answer", "code headers text")):
    @property
    def json(self):
        return json.loads(self.text)


class Web:
    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self.tls = None

    def section(self, keys=""):
        return f'web = {{ listen = "127.0.0.1:{self.port}"; {keys} }};'

    def open(self, method, path, body=None, password=None, headers=None, source="127.0.0.1"):
        options = {"timeout": PATIENCE, "source_address": (source, 0)}
        if self.tls:
            connection = http.client.HTTPSConnection("127.0.0.1", self.port, context=self.tls, **options)
        else:
            connection = http.client.HTTPConnection("127.0.0.1", self.port, **options)
        login = {"Authorization": f"Bearer {password}".encode()} if password else {}
        connection.request(method, path, body.encode() if isinstance(body, str) else body, login | (headers or {}))
        return connection.getresponse()

    def ask(self, *request, **options):
        """Of a stream, only the first line."""
        with self.open(*request, **options) as response:
            is_stream = response.headers["Content-Type"] == "text/event-stream"
            text = (response.readline() if is_stream else response.read()).decode()
            return Answer(response.status, response.headers, text)

    def get(self, path, password=None, **options):
        return self.ask("GET", path, None, password, **options)

    def post(self, path, body="", password=None, **options):
        return self.ask("POST", path, body, password, **options)

    def events(self, path="/api/events", password=None):
        """Pairs of name and data, until the gateway ends the stream."""
        response = self.open("GET", path, None, password)
        assert response.status == 200

        def read():
            with response:
                while name := response.readline().decode().removeprefix("event: ").strip():
                    yield name, json.loads(response.readline().removeprefix(b"data: "))
                    response.readline()

        return read()

    def connect(self, first_bytes=b"", receive_buffer=None):
        connection = socket.socket()
        connection.settimeout(PATIENCE)
        if receive_buffer:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
        connection.connect(("127.0.0.1", self.port))
        connection.sendall(first_bytes)
        return connection

    def exchange(self, request):
        """All that comes back for these bytes."""
        with self.connect(request) as connection:
            return read_to_end(connection)


def read_to_end(connection):
    return b"".join(iter(lambda: connection.recv(65536), b""))


def make_certificate(folder, name, key="ec -pkeyopt ec_paramgen_curve:P-256"):
    """Writes NAME.pem and NAME.key, for 127.0.0.1."""
    command = f"openssl req -x509 -nodes -days 2 -newkey {key} -subj /CN={name} -out {name}.pem -keyout {name}.key"
    subprocess.run(
        [*command.split(), "-addext", "subjectAltName=IP:127.0.0.1"], cwd=folder, check=True, capture_output=True
    )
