import json
import os
import pathlib
import shutil
import subprocess
import tempfile

from .client import Client
from .processes import BINARY, PATIENCE, ROOT, SANITIZER_REPORT, Process, Simulator, environment, free_port


def device(name, profile, port, keys="", patient=True):
    """A device block. A long timeout keeps a stall of the machine from passing for a fault of the device."""
    timeout = "timeout_ms = 3000; command_ttl_ms = 30000;" if patient else ""
    return f'{{ name = "{name}"; profile = "{profile}"; port = {json.dumps(str(port))}; {timeout} {keys} }}'


class Site:
    """A broker, gateways, simulators and clients in one scratch folder."""

    def __init__(self):
        self.folder = pathlib.Path(tempfile.mkdtemp(prefix="av2mqtt-"))
        self.folder.chmod(0o755)
        self.port = free_port()
        self.config = self.folder / "av2mqtt.conf"
        self.broker = None
        self.processes = []
        self.closers = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for close in reversed(self.closers):
            close()
        for process in reversed(self.processes):
            process.stop()
        shutil.rmtree(self.folder)
        for process in self.processes:
            assert not SANITIZER_REPORT.search(process.log), process.log[-8000:]

    def spawn(self, *command, kind=Process, **options):
        self.processes.append(kind(command, cwd=self.folder, **options))
        return self.processes[-1]

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text)
        return self.folder / name

    def start_broker(self, settings="allow_anonymous true"):
        user = "user root\n" if os.geteuid() == 0 else ""
        path = self.write("mosquitto.conf", f"{user}listener {self.port} 127.0.0.1\n{settings}\n")
        self.broker = self.spawn("mosquitto", "-c", path)
        self.broker.wait_for(" running")
        return self.broker

    def client(self, **options):
        client = Client(self.port, **options)
        self.closers.append(client.close)
        return client

    def retained(self):
        """All that the broker retains, as a new subscriber gets it."""
        client, sender = Client(self.port), Client(self.port, filters=["none"])
        sender.publish("end-of-retained", "x")
        client.expect("end-of-retained", "x")
        client.close()
        sender.close()
        return {message.topic: message.text for message in client.messages if message.retained}

    def simulate(self, profile, name, *switches, binary=BINARY, listen=None):
        place = ["--listen", f"127.0.0.1:{listen}"] if listen else ["--pty", self.folder / name]
        simulator = self.spawn(binary, "simulate", profile, *place, *switches, kind=Simulator)
        simulator.wait_for(" ready ")
        return simulator

    def configure(self, *devices, rest="", mqtt="", url=None, name="av2mqtt.conf"):
        url = url or f"mqtt://127.0.0.1:{self.port}"
        return self.write(name, f'mqtt = {{ url = "{url}"; {mqtt} }};\ndevices = (\n{",".join(devices)}\n);\n{rest}\n')

    def configure_hall(self, *more_devices):
        """config/hall.conf, on this broker and on the ports `scaler` and `wall`."""
        text = (ROOT / "config/hall.conf").read_text().replace("localhost:1883", f"127.0.0.1:{self.port}")
        for port in ("scaler", "wall"):
            text = text.replace('port = "simulator";', f'port = "{port}"; timeout_ms = 3000;', 1)
        self.config.write_text(text.replace("devices = (", "devices = (" + "".join(f"{d}," for d in more_devices)))

    def gateway(self, *switches, config=None, binary=BINARY, **options):
        gateway = self.spawn(binary, "run", "-c", config or self.config, *switches, **options)
        gateway.wait_for("^av2mqtt .* with ")
        return gateway

    def hall(self, scaler=(), wall=(), rest="", keys="", patient=True, keepalive=60, **options):
        """Both simulated devices behind a gateway, all online. Gives the gateway, a client and the simulators."""
        simulators = self.simulate("vp724", "scaler", *scaler), self.simulate("ledsync820c", "wall", *wall)
        self.configure(
            device("vp724", "vp724", "scaler", keys, patient),
            device("wall", "ledsync820c", "wall", "", patient),
            rest=rest,
        )
        client = self.client(keepalive=keepalive)
        gateway = self.gateway(**options)
        for name in ("vp724", "wall", "gateway"):
            client.expect(f"av/{name}/availability", "online")
        return gateway, client, *simulators

    def run(self, *words, status=0, env=None, binary=BINARY, **options):
        """Runs a command of the binary, and checks its exit status."""
        done = subprocess.run(
            [binary, *map(str, words)],
            cwd=self.folder,
            env=environment(env),
            capture_output=True,
            text=True,
            timeout=3 * PATIENCE,
            check=False,
            **options,
        )
        assert done.returncode == status, done
        return done
