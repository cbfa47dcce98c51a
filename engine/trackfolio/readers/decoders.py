"""Run a native decoder in a process of its own, so that a damaged file cannot end ours.

The decoders import this module, and as little else as they can, to start quickly.
"""

import os
import resource
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import astuple

from trackfolio.data.errors import InputError
from trackfolio.readers.limits import Limits, TooLargeError

UNREADABLE = 3
TOO_LARGE = 4
"""A decoder's exit codes. Its output is then the reason, as text."""

_CPU_SECONDS = 300
_RUNNING = threading.Semaphore(2)


def decode(module: str, data: bytes, limits: Limits, format_name: str) -> bytes:
    """What the program `module` writes when it is given `data`."""
    command = [sys.executable, "-P", "-m", module, *map(str, astuple(limits))]
    # The decoder needs no key or password. Arrow's own allocator reserves gigabytes of addresses.
    env = {name: value for name, value in os.environ.items() if not name.startswith("TRACKFOLIO_")}
    env |= {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    with (
        _RUNNING,
        subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=env
        ) as child,
    ):
        assert child.stdin
        assert child.stdout
        # It takes all its input before it answers. `communicate` would copy the answer once more,
        # holding the GIL.
        with suppress(BrokenPipeError), child.stdin:
            child.stdin.write(data)
        output = child.stdout.read()
    code = child.returncode
    if code == 0:
        return output
    reason = output[:200].decode(errors="replace").strip().rstrip(".")
    if code == TOO_LARGE:
        raise TooLargeError(f"{reason}.")
    if code != UNREADABLE:
        reason = f"it is damaged, or memory ran out (the decoder ended with status {code})"
    raise InputError(f"The {format_name} file cannot be read: {reason}.")


def confined_input() -> tuple[bytes, Limits]:
    """In a decoder: take the file and the limits, and cap this process's memory and time.

    The caps are a backstop to the decoder's own checks. A lower one that is in force stays.
    """
    limits = Limits(*map(int, sys.argv[1:]))
    data = sys.stdin.buffer.read()
    caps = {
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_AS: (2 << 30) + len(data) + 4 * limits.unpacked_bytes,
        resource.RLIMIT_CPU: _CPU_SECONDS,
    }
    for kind, cap in caps.items():
        current, ceiling = resource.getrlimit(kind)
        if current == resource.RLIM_INFINITY or current > cap:
            # macOS refuses a limit on the address space.
            with suppress(ValueError, OSError):
                resource.setrlimit(kind, (cap, ceiling))
    return data, limits
