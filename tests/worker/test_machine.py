import os
import subprocess
import sys

import pytest

from trackfolio_worker.machine import cpu_quota, memory_bytes


@pytest.mark.parametrize(
    ("membership", "files", "quota"),
    [
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/a/b", {"a/b/cpu.max": "400000 100000", "a/cpu.max": "200000 100000"}, 2),
        ("3:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": "300", "cpu/cpu.cfs_period_us": "100"}, 3),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"}, None),
        ("", {}, None),
    ],
)
def test_the_tightest_cpu_quota_counts(tmp_path, membership, files, quota):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path, membership) == quota


def test_a_container_has_the_memory_of_its_limit(tmp_path):
    (tmp_path / "memory.max").write_text("1048576\n")
    assert memory_bytes(tmp_path, "0::/") == 2**20
    (tmp_path / "memory.max").write_text("max\n")
    assert memory_bytes(tmp_path, "0::/") > 2**28


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_affinity_limits_the_cores():
    program = (
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]);"
        "from trackfolio_worker.machine import this_host; print(this_host().cores)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "1\n"
