import pytest

from follower.cli import main
from tests.takes import write_score


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, which holds tune.mid, with a home of its own."""
    monkeypatch.setenv("FOLLOWER_HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    write_score(tmp_path / "tune.mid")
    return tmp_path / "home"


@pytest.fixture
def run(capfd):
    """Gives a command line's status, stdout and stderr."""
    return lambda line: (main(line.split()), *capfd.readouterr())
