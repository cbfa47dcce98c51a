"""`trackfolio serve` on an install so broken that a child can never start."""

import subprocess

import pytest

from tests.support.service import TRACKFOLIO, environment

BROKEN = {
    "api": ("fastapi", "raise ImportError('too old')", "api died", "exit code 1"),
    "worker": ("celery", "raise ImportError('too old')", "worker-0 died", "exit code 1"),
    "pool child": (
        "numba",
        "import os, time; os.write(2, b'too old'); time.sleep(0.3); os._exit(1)",
        "worker-0 died",
        "loaded the solvers",
    ),
}


@pytest.mark.parametrize("child", BROKEN)
def test_a_child_that_dies_at_every_start_stops_serve_with_its_error(child, tmp_path):
    package, source, who, how = BROKEN[child]
    (tmp_path / f"{package}.py").write_text(source)
    command = [*TRACKFOLIO, "serve", "--port", "0", "--workers", "1", "--data-dir", tmp_path]
    env = environment({}, {"PYTHONPATH": str(tmp_path)})
    # Its output ends only when every process that it started has gone.
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1
    *log, last = done.stderr.splitlines()
    assert who in last
    assert how in last
    assert "too old" in "".join(log)
