"""While a first fit waits for the compiler, which keeps to one core, a second process compiles other kernels."""

import os
import subprocess
import sys
import threading
from contextlib import suppress

from citymds.running.compilation import compilation

_started = threading.Lock()  # held for good: once in a process is enough


class SpareCore:
    """Runs a module from the time that `watch` first sees a compilation, until the `with` block ends at the latest."""

    def __init__(self, module: str, *arguments: str) -> None:
        self._command = [sys.executable, "-P", "-m", module, *arguments]
        self._compiles_before = compilation.compiles
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> "SpareCore":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._process is not None:
            with self._process:
                self._process.kill()  # the cache takes only whole entries

    def watch(self) -> None:
        if compilation.compiles == self._compiles_before or not _started.acquire(blocking=False):
            return
        import numba

        from citymds.kernels.compiling.cache import writable_place

        # Where Python is embedded in another program, `sys.executable` may be that program.
        if writable_place() is None or not os.path.basename(sys.executable or "").lower().startswith(
            "python"
        ):
            return
        settings = {
            "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
            "NUMBA_CACHE_DIR": numba.config.CACHE_DIR,
        }
        with suppress(OSError):  # it only saves time
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | settings,
            )


def exit_with_parent() -> None:
    """For the second process: its standard input closes even if the first is killed."""
    threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
