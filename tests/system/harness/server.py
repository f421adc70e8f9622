"""The real binary, as a server and as a command."""
import json
import os
import pathlib
import re
import signal
import subprocess
import urllib.parse

from .client import TIMEOUT, Stream, fetch, wait_for

BINARY = os.environ.get("WEIR") or str(pathlib.Path(__file__).parents[3] / "build" / "weir")
SANITIZE = os.environ.get("WEIR_SANITIZE", "")
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|FATAL): \w+Sanitizer|: runtime error: ")


def environment(extra):
    """Ours, less the settings of whoever runs the tests. None in `extra` unsets a variable."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("WEIR")}
    return {name: str(value) for name, value in (inherited | (extra or {})).items()
            if value is not None}


def assert_no_sanitizer_report(text):
    if found := SANITIZER_REPORT.search(text):
        raise AssertionError(text[max(found.start() - 200, 0):][:8000])


def run_weir(*arguments, env=None, timeout=120, **options):
    """Runs a command to its end, and returns subprocess.run's result with its output as text."""
    result = subprocess.run([BINARY, *map(str, arguments)], env=environment(env), timeout=timeout,
                            capture_output=True, text=True, errors="replace", **options)
    assert_no_sanitizer_report(result.stderr)
    assert result.returncode >= 0, f"weir died of signal {-result.returncode}: {result.stderr}"
    return result


def refusal(*arguments, status=1):
    """What a command that must fail says."""
    result = run_weir(*arguments)
    assert (result.returncode, result.stdout) == (status, "")
    return result.stderr


class Weir:
    """`weir serve`. Its ports change with each start; its cache folder and its log last."""
    token = "a-token-for-the-system-tests"

    def __init__(self, folder, origin_url):
        folder.mkdir(parents=True)
        self.folder, self.cache_dir = folder, folder / "cache"
        self.log_path, self.output_path = folder / "log", folder / "output"
        self.log_path.touch()
        self.options = {"origin": origin_url, "listen": "127.0.0.1:0", "admin": "127.0.0.1:0",
                        "cache_dir": self.cache_dir}
        self.env = {"WEIR_ADMIN_TOKEN": self.token}
        self.wrapper = []  # a command that executes weir in its own place, such as prlimit
        self.binary, self.process = BINARY, None

    def arguments(self):
        """cache_size="1M" is --cache-size 1M; a list repeats a flag, and None leaves it out."""
        words = ["serve"]
        for name, values in self.options.items():
            for value in values if isinstance(values, list) else [values]:
                words += [] if value is None else ["--" + name.replace("_", "-"), str(value)]
        return words

    def start(self, **options):
        """Returns once it is ready. The options are kept for later starts."""
        assert not self.process, "weir is already running"
        self.options |= options
        with open(self.output_path, "wb") as output, open(self.log_path, "ab") as log:
            self.process = subprocess.Popen(
                [*self.wrapper, self.binary, *self.arguments()], env=environment(self.env),
                stdin=subprocess.DEVNULL, stdout=output, stderr=log)
        self.url, self.admin_url = wait_for(self.announced, what="weir to start").groups()
        self.address = self.url.partition("://")[2]
        self.admin_address = self.admin_url.partition("://")[2]
        return self

    def announced(self):
        assert self.process.poll() is None, f"weir did not start: {self.log[-2000:]}"
        return re.search(r"players: (https?://[^/]+)/.*\nadmin: (https?://[^/]+)/.*\n", self.output)

    def end(self, signal_number, expected_status):
        process, self.process = self.process, None
        process.send_signal(signal_number)
        try:
            status = process.wait(TIMEOUT)
        finally:
            process.kill()
            process.wait()
        assert_no_sanitizer_report(self.log)
        assert status == expected_status, f"weir ended with status {status}: {self.log[-2000:]}"

    def stop(self):
        self.end(signal.SIGTERM, 0)

    def kill(self):
        self.end(signal.SIGKILL, -signal.SIGKILL)

    def restart(self, **options):
        self.stop()
        return self.start(**options)

    def close(self):
        if self.process:
            self.stop()

    def get(self, target, headers=(), **options):
        """A whole exchange on the player port; takes the arguments of fetch()."""
        return fetch(self.url, target, headers, **options)

    def open(self, target, headers=(), **options):
        """The same as a Stream, to be read slowly or abandoned."""
        return Stream(self.url, target, headers, **options)

    def hold(self, target, headers=(), **options):
        """The same as get(), and then waits until the disk has what came."""
        response = self.get(target, headers, **options)
        self.settle()
        return response

    def admin(self, method, target, body=None):
        """The Response to an authorised request; `body` is sent as JSON."""
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": "application/json"}
        return fetch(self.admin_url, target, headers, method=method,
                     body=None if body is None else json.dumps(body).encode())

    def api(self, route, body=None, method=None):
        """The JSON of a call to /api/v1/ROUTE that must succeed: a GET, or with a body a POST."""
        response = self.admin(method or ("GET" if body is None else "POST"), f"/api/v1/{route}",
                              body)
        assert 200 <= response.status < 300, response
        return response.json()

    def ctl(self, *arguments):
        return run_weir("ctl", "--admin", self.admin_address, *arguments, env=self.env)

    def ask(self, *arguments):
        """The output of a ctl() that must succeed."""
        result = self.ctl(*arguments)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def stage(self, *arguments):
        self.ask("stage", "--wait", *arguments)

    def status(self):
        return self.api("status")

    def counter(self, name):
        return self.status()["counters"][name]

    def title(self, path):
        """What the objects route says of one title, or None."""
        found = self.api("objects?path=" + urllib.parse.quote(path, safe=""))["objects"]
        return found[0] if found else None

    def set(self, **settings):
        return self.api("settings", settings, "PATCH")

    def settle(self):
        """Waits until the disk has caught up."""
        wait_for(lambda: self.status()["pending_writes"] == 0, what="pending writes")

    def segments(self):
        return sorted(pathlib.Path(folder, name)
                      for folder, _, names in os.walk(self.cache_dir / "segments")
                      for name in names)

    def disk_used(self):
        """Bytes in the disk blocks of all segments."""
        while True:
            try:
                return sum(path.stat().st_blocks * 512 for path in self.segments())
            except FileNotFoundError:
                continue  # the keeper has just replaced it, perhaps with one that was not listed

    def memory(self, field="VmRSS"):
        """Bytes resident now; "VmHWM" for the most so far."""
        status = pathlib.Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(rf"{field}:\s*(\d+) kB", status)[1]) * 1024

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))

    @property
    def log(self):
        """Standard error, over all its runs."""
        return self.log_path.read_text(errors="replace")

    @property
    def output(self):
        """Standard output of the latest run."""
        return self.output_path.read_text(errors="replace")
