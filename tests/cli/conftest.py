import warnings

import pytest

from sklearn_ordnet._cli import main


@pytest.fixture(autouse=True)
def _warnings_are_output():
    """A command prints its warnings, and these tests read them there."""
    with warnings.catch_warnings(action="always", category=UserWarning):
        yield


@pytest.fixture
def ordnet(capsys):
    """Run a command, check its exit status, and return what it said."""

    def run(line, *more, status=0):
        found, (out, err) = main([*line.split(), *more]), capsys.readouterr()
        assert found == status, err
        return out + err

    return run
