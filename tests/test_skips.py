"""`--no-skips`, with which CI runs every test."""

import shutil
import subprocess
import sys

import pytest

from tests.support.service import ROOT, environment

NEEDS_DATA = "def test_it(shared): assert shared.is_dir()"
NEEDS_TOOL = "import pytest\ndef test_it(): pytest.skip('needs a tool')"


@pytest.mark.parametrize(("test", "code"), [(NEEDS_DATA, 0), (NEEDS_TOOL, 1)])
def test_a_plain_clone_may_skip_only_what_needs_the_market_data(tmp_path, test, code):
    folder = tmp_path / "clone" / "checks"
    folder.mkdir(parents=True)
    shutil.copy(ROOT / "tests" / "conftest.py", folder)
    (folder / "test_one.py").write_text(test)
    env = environment({}, {"PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"})
    command = [sys.executable, "-m", "pytest", "--no-skips", folder]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert "1 skipped" in done.stdout
    assert done.returncode == code
