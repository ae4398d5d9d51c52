"""``exactsize serve``, run as a user runs it."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

PATIENCE = 180  # seconds; only a failure waits this long
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}


@dataclass
class Server:
    process: subprocess.Popen
    address: str

    def end(self, how=signal.SIGINT):
        """The exit code and standard error. The worker shares that stream, so it closes only once both have ended."""
        self.process.send_signal(how)
        _, errors = self.process.communicate(timeout=PATIENCE)
        return self.process.returncode, errors


@contextmanager
def serving(**environment):
    command = [sys.executable, "-m", "exactsize", "serve", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a child of a background job would ignore it
    with subprocess.Popen(command, env=ENVIRONMENT | environment, **pipes) as process:
        signal.signal(signal.SIGINT, usual)
        try:
            greeting = process.stdout.readline()
            assert greeting, process.stderr.read()
            yield Server(process, greeting.split()[-1])
        finally:
            process.kill()
