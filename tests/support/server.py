"""The binary as a running server."""

import re
import signal
import subprocess

from support.home import BINARY
from support.waiting import PATIENCE_S, wait_until

_ENDPOINT = re.compile(r"opc\.tcp://\S+(?=\s)")
_HTTP_URL = re.compile(r"https?://[^\s/]+(?=[\s/])")


class Server:
    """Starts `tagwright` with `arguments`. What it prints is kept in files in `folder`."""

    def __init__(self, arguments, folder, binary=None, **options):
        # Looked up now, since the benchmarks set BINARY to a release build.
        binary = binary or BINARY
        self._output = folder / "stdout.txt"
        self._log = folder / "stderr.txt"
        with self._output.open("wb") as output, self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [binary, *arguments], stdin=subprocess.DEVNULL, stdout=output, stderr=log, **options
            )
        self.url = None
        self.http_url = None

    @property
    def output(self):
        return self._output.read_text(errors="replace")

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def wait_until_ready(self):
        def endpoint():
            assert self.process.poll() is None, f"the server ended:\n{self.log}"
            return _ENDPOINT.search(self.output)

        self.url = wait_until(endpoint, "the server's endpoint").group()
        self.http_url = wait_until(lambda: _HTTP_URL.search(self.output), "the HTTP URL").group()

    def log_lines(self, *words):
        """The lines so far that hold all of `words`. The log may lag behind the answers."""
        return [line for line in self.log.splitlines() if all(word in line for word in words)]

    def wait_for_log(self, *words):
        return wait_until(lambda: self.log_lines(*words), f"a log line with {words}")

    def final_log_lines(self, *words):
        """Stops the server first, so that none is still to come: for counting lines."""
        self.stop()
        return self.log_lines(*words)

    def stop(self, how=signal.SIGTERM):
        """Returns the exit status."""
        self.process.send_signal(how)
        try:
            return self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()
