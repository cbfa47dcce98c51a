from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.support.service"]

NO_SHARED_DATA = "needs the market data in ../shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    about = "Fail if a test is skipped for any reason but the lack of ../shared."
    parser.addoption("--no-skips", action="store_true", help=about)


def pytest_sessionfinish(session):
    if not session.config.getoption("--no-skips"):
        return
    terminal = session.config.pluginmanager.get_plugin("terminalreporter")
    for report in terminal.stats.get("skipped", []):
        if NO_SHARED_DATA not in str(report.longrepr):
            terminal.write_line(f"\n{report.nodeid} was skipped, which --no-skips forbids.")
            session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def shared():
    """The folder of real market data and benchmark cases that stands beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip(NO_SHARED_DATA)
    return folder
