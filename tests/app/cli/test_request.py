"""Spec files and flags."""

import json

import pytest

from trackfolio_app.cli.commands import backtest, solve
from trackfolio_app.cli.exits import Stop
from trackfolio_app.cli.request import build_request

SPEC = {
    "objective": {"type": "rms"},
    "constraints": {"max_assets": 5, "exclude": ["Nestlé"]},
    "data": {"start": "2024-01-02"},
}
TOML = """objective = "rms"
data.start = 2024-01-02
[constraints]
max_assets = 5
exclude = ["Nestlé"]
"""


@pytest.fixture
def request_of(tmp_path):
    def build(*specs, flags=""):
        words = ["-", *flags.split()]
        for number, content in enumerate(specs):
            path = tmp_path / f"spec{number}"
            path.write_bytes(
                content if isinstance(content, bytes) else json.dumps(content).encode()
            )
            words += ["--spec", str(path)]
        return build_request(solve.make_context("solve", words).params)

    return build


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [TOML, json.dumps(SPEC, ensure_ascii=False, indent=1)])
def test_a_spec_reads_the_same_however_it_was_saved(request_of, text, encoding):
    assert request_of(text.replace("\n", "\r\n").encode(encoding)) == SPEC


def test_later_files_and_then_flags_win_and_holdings_are_never_mixed(request_of):
    first = {"constraints": {"max_assets": 5, "min_weight": 0.1}, "holdings": {"A": 1}}
    second = {"constraints": {"max_assets": 6, "min_assets": 2}, "holdings": {"B": 1}}
    assert request_of(first, second, flags="--min-weight 0 --holdout 20") == {
        "constraints": {"max_assets": 6, "min_assets": 2, "min_weight": 0},
        "holdings": {"B": 1},
        "holdout": 20,
    }


def test_a_schedule_by_the_calendar():
    words = ["-", "--window", "60", "--step", "month", "--lag", "1", "--threshold", "0.02"]
    request = build_request(backtest.make_context("backtest", words).params)
    assert request == {"schedule": {"window": 60, "step": "month", "lag": 1, "threshold": 0.02}}


def test_a_flag_adds_to_the_names_that_a_file_excludes(request_of):
    assert request_of(SPEC, flags="--exclude A")["constraints"]["exclude"] == ["Nestlé", "A"]


@pytest.mark.parametrize(
    ("flags", "cap"), [("", 0.1), ("--max-weight 0.08", 0.08), ("--max-weight 1", 0.1)]
)
def test_ucits_only_tightens(request_of, flags, cap):
    assert request_of(flags=f"--ucits {flags}")["constraints"] == {
        "max_weight": cap,
        "concentration": {"threshold": 0.05, "limit": 0.4},
    }


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b'{"holdings": {"A": 0.5, "A": 0.2}}', "'A' is given 2 times"),
        (b'{"constraints": \n{,}}', "line 2"),
        (b'{"constraints": 5}', "must be an object"),
        (b'{"data": {"returns": [[0]]}}', "comes from FILE"),
        (TOML.encode("cp1252"), "UTF-8"),
        (b"", "is empty"),
        (b'{"constraints": {"max_weight": {"A": 0.5}}}', "--ucits"),
    ],
)
def test_a_bad_spec_is_refused_with_its_cause(request_of, content, reason):
    with pytest.raises(Stop, match=reason):
        request_of(content, flags="--ucits")


def test_ucits_caps_each_issuer_too(request_of):
    request = request_of(b'{"issuers": {"A": "Twin", "B": "Twin"}}', flags="--ucits")
    assert request["constraints"]["max_issuer_weight"] == 0.1
