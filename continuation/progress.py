"""Telling a waiting user what is going on, and noticing when they press Ctrl-C."""

import logging
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from rich.console import Console
from rich.text import Text

_QUIET_SECONDS = 5.0  # between lines where there is no terminal to redraw


class _Progress(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.console = Console(stderr=True)
        self.status = self.console.status("Working")
        self.live = self.console.is_terminal
        self._last = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        text = Text(record.getMessage())
        if self.live:
            self.status.update(text)
        elif time.monotonic() - self._last > _QUIET_SECONDS:
            self._last = time.monotonic()
            self.console.print(text, soft_wrap=True)


@contextmanager
def showing_progress(logger_name: str = "continuation") -> Iterator[None]:
    """Show on stderr what is logged at INFO: in place on a terminal, else a line now and then."""
    logger, handler = logging.getLogger(logger_name), _Progress()
    with ExitStack() as stack:
        stack.callback(logger.setLevel, logger.level)
        stack.callback(logger.removeHandler, handler)
        logger.setLevel(min(logger.getEffectiveLevel(), logging.INFO))
        logger.addHandler(handler)
        if handler.live:
            stack.enter_context(handler.status)
        yield


@contextmanager
def noticing_interrupt() -> Iterator[threading.Event]:
    """An event that Ctrl-C sets, even where the library catches it to keep a partial result."""
    pressed, previous = threading.Event(), signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield pressed
        return

    def notice(number: int, frame: object) -> None:
        pressed.set()
        previous(number, None)

    signal.signal(signal.SIGINT, notice)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, previous)
