"""Signs of life on standard error, by a clock that the tests set."""

import logging
import sys

import pytest

from crowdopt.cli.session import Progress


@pytest.fixture
def shown_until(capsys):
    """Runs a step for so many seconds, and returns what was shown in them."""

    def run(seconds):
        now = 0.0
        progress = Progress(lambda: now)
        for level, text in ((logging.INFO, "milp on demo"), (logging.DEBUG, "best 7")):
            progress.handle(logging.makeLogRecord({"levelno": level, "msg": text}))
        while now < seconds:
            now += 0.5
            progress.tick()
        progress.wipe()
        return capsys.readouterr().err

    return run


def test_a_short_run_writes_nothing_to_a_pipe(shown_until):
    assert shown_until(25) == ""


def test_a_long_run_writes_a_line_now_and_then(shown_until):
    assert shown_until(100).splitlines() == [f"milp on demo: {s} s, best 7" for s in (30, 60, 90)]


def test_a_terminal_gets_one_line_early_which_is_wiped_at_the_end(shown_until, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert shown_until(0.5) == ""
    assert shown_until(1) == "\r\x1b[Kmilp on demo: 1 s, best 7\r\x1b[K"
