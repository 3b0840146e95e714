import signal

import pytest

pytest.importorskip("matplotlib")


@pytest.fixture(autouse=True, scope="session")
def heeding_ctrl_c():
    """A shell starts a job in the background with that signal ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_plot(monkeypatch):
    """It takes most of a small run's time."""
    monkeypatch.setattr("willmore_cli.results.plot", lambda *_: b"")
