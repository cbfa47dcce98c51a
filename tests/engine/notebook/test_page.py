"""The examples of docs/guides/notebook.md run exactly as printed."""

import re

from tests.support.service import ROOT
from trackfolio_app.cli.sample import sample_csv


def test_the_page(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "guides" / "notebook.md").read_text("utf-8")
    (tmp_path / "prices.csv").write_bytes(sample_csv())
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("".join(re.findall(r"^```python\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)), names)
    assert len(names["weights"]) <= 20
    assert "<html" in (tmp_path / "report.html").read_text("utf-8")
    assert len(names["study"].windows) == len(names["frontier"].points) == 2
    assert names["search"].best_params_ == {"max_assets": 30}
