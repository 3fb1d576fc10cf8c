import os
import pathlib
import random
import re
import signal
import socket
import subprocess
import threading
import time

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("AV2MQTT_BUILD", "build")
PLAIN_BINARY = BUILD / "av2mqtt"
BINARY = BUILD / os.environ.get("AV2MQTT_VARIANT", "") / "av2mqtt"
SHIM = BUILD / "shim.so"
# Only a failing test ever waits this long.
PATIENCE = 60

ENVIRONMENT = {
    "PATH": os.environ["PATH"] + ":/usr/sbin:/sbin",
    "ASAN_OPTIONS": "verify_asan_link_order=0:exitcode=99",
    "LSAN_OPTIONS": f"suppressions={ROOT}/tests/system/leaks.supp:print_suppressions=0",
    "TSAN_OPTIONS": "exitcode=99",
}
SANITIZER_REPORT = re.compile(r"Sanitizer|runtime error:")

_port_claims = []


def environment(extra=None):
    return {**os.environ, **ENVIRONMENT, **{name: str(value) for name, value in (extra or {}).items()}}


def wait_until(condition, what, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what() if callable(what) else what}")
        time.sleep(0.01)
    return found


def free_port():
    """A port below the ephemeral range, claimed against parallel tests so that it stays ours across a restart."""
    while True:
        port = random.randrange(15000, 32000)
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0av2mqtt-tests-{port}")
            with socket.socket() as trial:
                trial.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
            continue
        _port_claims.append(claim)
        return port


class Process:
    """A child whose output is collected line by line."""

    def __init__(self, command, env=None, **options):
        self.command = [str(word) for word in command]
        self.lines = []
        self.popen = subprocess.Popen(
            self.command,
            env=environment(env),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            **options,
        )
        self.pid = self.popen.pid
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with self.popen.stdout as output:
            for line in output:
                self.lines.append(line.rstrip("\n"))

    @property
    def log(self):
        return "\n".join(self.lines)

    def wait_for(self, pattern, since=0, patience=PATIENCE):
        def find():
            return next((match for line in self.lines[since:] if (match := re.search(pattern, line))), None)

        return wait_until(find, lambda: f"{pattern!r} from {self.command}:\n{self.log[-4000:]}", patience)

    def send_signal(self, number):
        self.popen.send_signal(number)

    def freeze(self):
        """Returns once every thread stands still. SIGCONT ends it."""
        self.send_signal(signal.SIGSTOP)
        tasks = pathlib.Path(f"/proc/{self.pid}/task")
        wait_until(lambda: all("(stopped)" in task.read_text() for task in tasks.glob("*/status")), "a standstill")

    def stop(self, number=signal.SIGTERM):
        """Gives the exit status."""
        if self.popen.poll() is None:
            # In this order: a later SIGCONT could hang the leak check, which stops the process's threads.
            self.popen.send_signal(signal.SIGCONT)
            self.popen.send_signal(number)
        try:
            self.popen.wait(PATIENCE)
        finally:
            self.popen.kill()
        self._reader.join(PATIENCE)
        self.popen.stdin.close()
        return self.popen.returncode

    def kill(self):
        self.stop(signal.SIGKILL)

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.pid}/fd"))

    def memory_kib(self, name="VmRSS"):
        return int(re.search(rf"{name}:\s+(\d+)", pathlib.Path(f"/proc/{self.pid}/status").read_text())[1])

    def cpu_seconds(self):
        tasks = pathlib.Path(f"/proc/{self.pid}/task").glob("*/schedstat")
        return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9

    def wake_ups(self):
        tasks = pathlib.Path(f"/proc/{self.pid}/task").glob("*/status")
        return sum(int(re.search(r"^voluntary_ctxt_switches:\s+(\d+)", task.read_text(), re.M)[1]) for task in tasks)


class Simulator(Process):
    def control(self, line):
        """Returns once the simulator has carried the line out."""
        since = len(self.lines)
        self.popen.stdin.write(line + "\n")
        self.popen.stdin.flush()
        answer = self.wait_for(r"^\S+ (ok|error) .*", since)
        assert answer[1] == "ok", answer[0]

    def events(self, kind, since=0):
        """Pairs of monotonic time and text."""
        parts = (line.split(" ", 2) for line in self.lines[since:])
        return [(float(part[0]), part[2]) for part in parts if len(part) == 3 and part[1] == kind]

    def frames(self, since=0):
        self.control("")
        return [text for _, text in self.events("rx", since)]

    def writes(self, since=0):
        return [frame for frame in self.frames(since) if not re.match(r"Y [2478] |zzap", frame)]

    def state(self):
        self.control("state")
        return dict(pair.split("=", 1) for pair in self.events("state")[-1][1].split("; "))
