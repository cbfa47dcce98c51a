"""The examples of docs/guides/notebook.md run exactly as printed."""

from tests.support.manual import joined, page
from trackfolio_app.cli.sample import sample_csv


def test_the_page(tmp_path, monkeypatch):
    (tmp_path / "prices.csv").write_bytes(sample_csv())
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(joined(page("notebook.md"), "python"), names)
    assert len(names["weights"]) <= 20
    assert "<html" in (tmp_path / "report.html").read_text("utf-8")
    assert len(names["study"].windows) == len(names["frontier"].points) == 2
    assert names["search"].best_params_ == {"max_assets": 30}
