"""One of this package's nodes as a child process."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence

from ..core.errors import InputError

EXIT_TIMEOUT = 30.0  # s


class NodeProcess:
    """`ros_arguments` are what follows --ros-args. Use it with `contextlib.closing`."""

    def __init__(
        self, executable: str, parameters: Mapping[str, object], ros_arguments: Sequence[str] = ()
    ) -> None:
        self._executable = executable
        command = [
            sys.executable,
            "-m",
            f"{__package__}.{executable}",
            "--ros-args",
            *ros_arguments,
        ]
        for name, value in parameters.items():
            command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False, default=str)}"]
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  closed by `close`
        self.process = subprocess.Popen(command, stdout=self._log, stderr=subprocess.STDOUT)

    def log(self) -> str:
        # The child writes at the file's offset, so reading must not move it.
        file = self._log.fileno()
        return os.pread(file, os.fstat(file).st_size, 0).decode(errors="replace")

    def failure(self, fault: str) -> InputError:
        return InputError(f"{self._executable} {fault}. Its log ends:\n{self.log()[-3000:]}")

    def require_running(self) -> None:
        if self.process.poll() is not None:
            raise self.failure("ended early")

    def stop(self, number: int = signal.SIGINT) -> int:
        self.process.send_signal(number)
        try:
            return self.process.wait(EXIT_TIMEOUT)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()

    def close(self) -> None:
        self.stop()
        self._log.close()


def private_namespace(name: str) -> list[str]:
    """ROS arguments under which a robot on this machine hears nothing of a node, not even TF."""
    rules = [f"__ns:=/{name}_{os.getpid()}"]
    rules += [f"/{topic}:={topic}" for topic in ("tf", "tf_static", "clock", "diagnostics")]
    return [word for rule in rules for word in ("-r", rule)]
