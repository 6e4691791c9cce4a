"""Around every command: progress on standard error, and errors as one line with exit 2."""

import errno
import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import typer

_PIPE_CLOSED = 141
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_TICK_SECONDS = 0.5
# A terminal's line is wiped afterwards. In a pipe or a log it stays, so a short run writes none.
_QUIET_SECONDS_ON_A_TERMINAL, _SECONDS_BETWEEN_LINES = 1.0, 30.0


class Progress(logging.Handler):
    """Shows the library's log. INFO names the step, DEBUG adds its figures, warnings stay."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        super().__init__(logging.DEBUG)
        self._now, self._since = now, now()
        self._step, self._figures = "starting", ""
        self._terminal, self._on_screen = sys.stderr.isatty(), False
        quiet = _QUIET_SECONDS_ON_A_TERMINAL if self._terminal else _SECONDS_BETWEEN_LINES
        self._due = self._since + quiet

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self._say(f"warning: {record.getMessage()}")
        elif getattr(record, "keep", False):
            self._say(record.getMessage())
        elif record.levelno == logging.INFO:
            self._step, self._figures, self._since = record.getMessage(), "", self._now()
        else:
            self._figures = record.getMessage()

    def _say(self, line: str) -> None:
        self.wipe()
        print(line, file=sys.stderr, flush=True)

    def wipe(self) -> None:
        if self._on_screen:
            self._on_screen = False
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def tick(self) -> None:
        """Shows the present step, if that is due."""
        if (now := self._now()) < self._due:
            return
        self._due = now if self._terminal else now + _SECONDS_BETWEEN_LINES
        line = f"{self._step}: {now - self._since:.0f} s"
        line += f", {self._figures}" if self._figures else ""
        with _screen:
            self._on_screen = self._terminal
            text = f"\r\x1b[K{line[:78]}" if self._terminal else f"{line}\n"
            print(text, end="", file=sys.stderr, flush=True)

    @contextmanager
    def ticking(self) -> Iterator[None]:
        ended = threading.Event()

        def keep_ticking() -> None:
            while not ended.wait(_TICK_SECONDS):
                self.tick()

        (ticker := threading.Thread(target=keep_ticking, daemon=True)).start()
        try:
            yield
        finally:
            ended.set()
            ticker.join()
            self.wipe()


_screen = threading.Lock()
_shown: list[Progress] = []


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

    log, progress = logging.getLogger("crowdopt"), Progress()
    level = log.level
    log.setLevel(logging.DEBUG)
    log.addHandler(progress)
    _shown.append(progress)
    try:
        with progress.ticking():
            yield
    except (InputError, MemoryError) as error:
        cause = error if isinstance(error, InputError) else "there is not enough memory for this"
        print(f"error: {cause}", file=sys.stderr)
        raise typer.Exit(2) from None
    except OSError as error:
        # Scratch files and caches are written in many places, and by libraries too.
        if error.errno not in _NO_ROOM:
            raise
        file = error.filename or "a temporary file"
        print(f"error: cannot write {file}: {os.strerror(error.errno).lower()}", file=sys.stderr)
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        raise typer.Exit(130) from None
    finally:
        _shown.remove(progress)
        log.removeHandler(progress)
        log.setLevel(level)
