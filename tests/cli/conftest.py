import pytest

pytest.importorskip("matplotlib")


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_plot(monkeypatch):
    """It takes most of a small run's time."""
    monkeypatch.setattr("willmore_cli.results.plot", lambda *_: b"")
