"""Starts a fresh kernel for each notebook, quickly, and sees that none outlives the build.

All that leans on undocumented parts of jupyter_client is here, hence the upper bound on it: a
provisioner set on its manager, and given a stand-in for the process that it would have started.
"""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning.local_provisioner import LocalProvisioner

from lowdim.publish._run import fork_server

_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
# One thread each, whatever the number of jobs, so that it cannot change the order of a sum.
_SETTINGS = {f"{pool}_NUM_THREADS": "1" for pool in _POOLS} | {
    "LOWDIM_COMPILE": "always",  # so that no result depends on what was compiled before
    "VECLIB_MAXIMUM_THREADS": "1",
    "JE_ARROW_MALLOC_CONF": "background_thread:false",  # pandas loads pyarrow, if it is there
    "PYDEVD_DISABLE_FILE_VALIDATION": "1",  # advice for users of the debugger
    # A kernel is ended before its idle workers, and joblib would announce that it tidied up.
    "PYTHONWARNINGS": "ignore:resource_tracker",
    # glibc would hand each large temporary array back to the system, and fault it in again.
    # The first value is the greatest that it accepts.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
}
# What ipykernel would set, had Matplotlib not been loaded before it.
_BACKEND = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
_LINUX = sys.platform == "linux"
_LAUNCHER = [sys.executable, "-m", "ipykernel_launcher"]
_LONGEST_SOCKET_FOLDER = 80  # bytes; the whole path of a Unix socket must fit in about 100
# Open files: a kernel's client holds 23 on Linux, and about 34 on macOS, which has no eventfd.
_FILES_EACH, _FILES_BESIDE = 40, 32
_MOST_FILES = 10_240  # all that macOS is sure to grant


class Kernels:
    """A source of kernels for any thread. Leaving the ``with`` block ends them and their workers.

    On Linux they are forked from `fork_server`, and elsewhere they are started in the usual way.
    With ``warm``, the server first loads what most notebooks use, which pays from the third on.
    ``env`` is added to their environment, and ``room`` is how many the limit on open files allows.
    """

    def __init__(self, env: Mapping[str, str], *, warm: bool = False, fork: bool = _LINUX) -> None:
        self.env = {**_SETTINGS, **env}
        self._warm, self._fork = warm, fork
        self._server: subprocess.Popen[bytes] | None = None
        self._handler: Any = None
        self._lock = threading.Lock()
        self.closed = False
        self.unforked: set[subprocess.Popen[bytes]] = set()

    def __enter__(self) -> "Kernels":
        self.room = max(1, (_raise_file_limit() - _FILES_BESIDE) // _FILES_EACH)
        if self._fork:
            self._channel, theirs = socket.socketpair()
            self._answers = self._channel.makefile("rb")
            mode = "warm" if self._warm else "cold"
            with theirs:
                self._server = subprocess.Popen(
                    [sys.executable, "-P", fork_server.__file__, str(theirs.fileno()), mode],
                    stdin=subprocess.DEVNULL,
                    env=_BACKEND | dict(os.environ) | self.env,
                    pass_fds=[theirs.fileno()],
                    start_new_session=True,
                )
        in_main = threading.current_thread() is threading.main_thread()
        if in_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            self._handler = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        return self

    def __exit__(self, *_: object) -> None:
        self.closed = True
        for process in list(self.unforked):
            _end(process)
        if self._server:
            self._server.terminate()
            self._server.wait()
            with self._lock:
                self._answers.close()
                self._channel.close()
        if self._handler is not None:
            signal.signal(signal.SIGTERM, self._handler)

    def ask(self, otherwise: int | None, **request: Any) -> int | None:
        """The server's answer, or ``otherwise`` if there is no server, or no longer one."""
        with self._lock, suppress(OSError, ValueError):
            if self._server:
                self._channel.sendall(json.dumps(request).encode() + b"\n")
                return json.loads(self._answers.readline())
        return otherwise

    def manager(self, cwd: Path, private: Path, env: Mapping[str, str]) -> type[AsyncKernelManager]:
        """The class with which papermill starts a kernel in ``cwd``, with ``env`` added.

        Its sockets go in the folder ``private``, where two kernels cannot race for a port.
        """
        kernels = self

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                if os.name == "posix" and len(os.fsencode(private)) <= _LONGEST_SOCKET_FOLDER:
                    options |= {"transport": "ipc", "ip": str(private / "kernel")}
                super().__init__(**options)
                self.client_factory = _Client
                provisioner = _Provisioner(kernel_spec=self.kernel_spec, parent=self)
                provisioner.kernels, provisioner.folder, provisioner.env = kernels, cwd, dict(env)
                self.provisioner = provisioner

        return Manager


def _raise_file_limit() -> int:
    """Let this process open as many files as it may, and return the number. macOS starts at 256."""
    if sys.platform == "win32":
        return _MOST_FILES
    import resource

    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    soft, hard = (_MOST_FILES if limit == resource.RLIM_INFINITY else limit for limit in limits)
    if soft < (wanted := min(hard, _MOST_FILES)):
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, limits[1]))
            return wanted
    return soft


def _end(process: "subprocess.Popen[bytes] | _Forked") -> None:
    if isinstance(process, _Forked):
        process.kill()
    elif os.name == "posix":
        fork_server.end_group(process.pid)
    else:
        _end_tree(process)
    process.wait()


def _end_tree(process: "subprocess.Popen[bytes]") -> None:
    """Windows has no process groups to signal, and there a venv's Python only launches the kernel.

    The descendants are waited for, since a folder in which one works cannot be removed.
    """
    family = []
    with suppress(psutil.NoSuchProcess):
        family = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    for member in family:
        with suppress(psutil.NoSuchProcess, psutil.AccessDenied):  # either, if it is ending
            member.kill()
    psutil.wait_procs(family, timeout=3)


class _Forked:
    """As much of `subprocess.Popen` as a provisioner uses, for a child of the fork server."""

    stdin = stdout = stderr = None

    def __init__(self, kernels: Kernels, pid: int) -> None:
        self.kernels, self.pid, self.stopped = kernels, pid, False

    def poll(self) -> int | None:
        return 0 if self.stopped else self.kernels.ask(1, poll=self.pid)

    def kill(self) -> None:
        self.kernels.ask(None, stop=self.pid)
        self.stopped = True

    def wait(self) -> int:
        return 0


class _Provisioner(LocalProvisioner):
    kernels: Kernels
    folder: Path
    env: dict[str, str]
    process: Any = None

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        start = {"arguments": cmd[len(_LAUNCHER) :], "cwd": str(self.folder), "env": self.env}
        if cmd[: len(_LAUNCHER)] == _LAUNCHER and (pid := self.kernels.ask(None, start=start)):
            self.process, self.pid = _Forked(self.kernels, pid), pid
        elif not self.kernels.closed:
            env = dict(options.get("env") or os.environ) | self.kernels.env | self.env
            await super().launch_kernel(cmd, **options | {"cwd": str(self.folder), "env": env})
            self.kernels.unforked.add(self.process)
        if self.kernels.closed:
            await self.kill()
            raise RuntimeError("the build was stopped")
        return self.connection_info

    async def send_signal(self, signum: int) -> None:
        """Skip the interrupt that comes before a shutdown: the kernel is about to be ended."""

    async def kill(self, restart: bool = False) -> None:
        if self.process:
            _end(self.process)
            self.kernels.unforked.discard(self.process)
            await self.wait()

    async def cleanup(self, restart: bool = False) -> None:
        await self.kill()  # a kernel that died may have left workers
        await super().cleanup(restart)


class _Client(AsyncKernelClient):
    def start_channels(self, *_: bool, **__: bool) -> None:
        super().start_channels(hb=False)  # no heartbeat: the provisioner knows if the kernel lives
