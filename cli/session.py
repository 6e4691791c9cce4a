"""Around every command: progress on standard error, and errors as one line with exit 2."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import typer

_PIPE_CLOSED = 141
_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LINES = 5.0


class _Progress(logging.Handler):
    """Shows the library's log. INFO names the step, DEBUG adds its figures, warnings stay."""

    def __init__(self) -> None:
        super().__init__(logging.DEBUG)
        self._step, self._figures = "starting", ""
        self._since = time.monotonic()
        self._on_screen = False
        self._ended = threading.Event()
        self._ticker = threading.Thread(target=self._tick, daemon=True)
        self._ticker.start()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self._say(f"warning: {record.getMessage()}")
        elif getattr(record, "keep", False):
            self._say(record.getMessage())
        elif record.levelno == logging.INFO:
            self._step, self._figures, self._since = record.getMessage(), "", time.monotonic()
        else:
            self._figures = record.getMessage()

    def _say(self, line: str) -> None:
        self.wipe()
        print(line, file=sys.stderr, flush=True)

    def wipe(self) -> None:
        if self._on_screen:
            self._on_screen = False
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def _tick(self) -> None:
        terminal, pause = sys.stderr.isatty(), _QUIET_SECONDS
        while not self._ended.wait(pause / 2 if terminal else pause):
            pause = 0.5 if terminal else _SECONDS_BETWEEN_LINES
            line = f"{self._step}: {time.monotonic() - self._since:.0f} s"
            line += f", {self._figures}" if self._figures else ""
            with _screen:
                self._on_screen = terminal
                text = f"\r\x1b[K{line[:78]}" if terminal else f"{line}\n"
                print(text, end="", file=sys.stderr, flush=True)

    def end(self) -> None:
        self._ended.set()
        self._ticker.join()
        self.wipe()


_screen = threading.Lock()
_shown: list[_Progress] = []


@contextmanager
def printing() -> Iterator[None]:
    """Clears the progress line while results are printed."""
    with _screen:
        for progress in _shown:
            progress.wipe()
        try:
            yield
            sys.stdout.flush()
        except OSError as error:
            # What is still buffered would fail again when Python exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(error, BrokenPipeError):
                raise typer.Exit(_PIPE_CLOSED) from None
            print(f"error: cannot print the results: {error.strerror}", file=sys.stderr)
            raise typer.Exit(2) from None


@contextmanager
def session() -> Iterator[None]:
    from ..models.common.errors import InputError

    log, progress = logging.getLogger("crowdopt"), _Progress()
    level = log.level
    log.setLevel(logging.DEBUG)
    log.addHandler(progress)
    _shown.append(progress)
    try:
        try:
            yield
        finally:
            progress.end()
    except (InputError, MemoryError) as error:
        cause = error if isinstance(error, InputError) else "there is not enough memory for this"
        print(f"error: {cause}", file=sys.stderr)
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        raise typer.Exit(130) from None
    finally:
        _shown.remove(progress)
        log.removeHandler(progress)
        log.setLevel(level)
