"""The kernels' cache where it cannot be written, as in a read-only container."""

import os
import subprocess
import sys

import pytest

from tests.support.service import environment
from trackfolio.solvers.jit.cache import _private_folder

KERNEL = """
import json, sys
from trackfolio.solvers.jit.compile import kernel

@kernel
def double(x):
    return 2 * x

assert double(json.loads(sys.argv[1])) == 2
print("compiled" if double.stats.cache_misses else "loaded")
"""
AS_OURS = "import trackfolio; trackfolio.__path__.append('.'); import trackfolio.probe"
# Root ignores a file's permissions unless it gives up that power.
OBEYING_PERMISSIONS = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


def test_a_read_only_cache_is_loaded_and_what_it_lacks_is_compiled_once(tmp_path):
    cache = tmp_path / "cache"
    (tmp_path / "probe.py").write_text(KERNEL)
    env = environment({"cache_dir": cache}, {"TMPDIR": str(tmp_path)})

    def call_in_new_process(argument):
        command = [*OBEYING_PERMISSIONS, sys.executable, "-c", AS_OURS, argument]
        return subprocess.check_output(command, env=env, cwd=tmp_path, text=True).strip()

    assert call_in_new_process("1") == "compiled"
    filled = sorted(cache.rglob("*"))
    for path in [cache, *filled]:
        path.chmod(0o555)
    assert call_in_new_process("1") == "loaded"
    assert call_in_new_process("1.0") == "compiled"
    assert call_in_new_process("1.0") == "loaded"
    assert sorted(cache.rglob("*")) == filled


@pytest.mark.parametrize("spoil", ["open to others", "a link"])
def test_a_spare_folder_that_another_user_could_fill_is_not_used(tmp_path, spoil):
    usual = _private_folder(tmp_path)
    assert _private_folder(tmp_path) == usual
    if spoil == "a link":
        usual.symlink_to(usual.rename(tmp_path / "elsewhere"))
    else:
        usual.chmod(0o777)
    other = _private_folder(tmp_path)
    assert other != usual
    assert other.is_dir()
