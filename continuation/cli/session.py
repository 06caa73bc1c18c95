"""What surrounds every command: errors without a traceback, warnings, progress and Ctrl-C."""

import os
import signal
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

import typer

from continuation.errors import ContinuationError, ContinuationWarning, StorageError

if TYPE_CHECKING:
    from threading import Event

FAILED, DIFFERS, INTERRUPTED = 1, 3, 130  # 2 is for wrong usage


def tell(message: str, *, aside: bool = False) -> None:
    """Print to stdout, or aside to stderr. Text from a file cannot steer the terminal."""
    safe = "".join(char if char.isprintable() or char == "\n" else " " for char in message)
    try:
        print(safe, file=sys.stderr if aside else sys.stdout, flush=True)
    except BrokenPipeError:  # a reader such as `head` has seen enough, and typer ends quietly
        raise
    except OSError as error:
        raise StorageError(f"Cannot write the output: {error.strerror}.") from error


@contextmanager
def session() -> Iterator[None]:
    with warnings.catch_warnings(action="default", category=ContinuationWarning):
        warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}", aside=True)
        try:
            yield
        except ContinuationError as error:
            tell(f"Error: {error}", aside=True)
            raise typer.Exit(FAILED) from None
        except KeyboardInterrupt:
            tell("Interrupted.", aside=True)
            raise typer.Exit(INTERRUPTED) from None


@contextmanager
def working() -> Iterator["Event"]:
    """Show progress, and give an event that is set if Ctrl-C cut the work short."""
    from continuation.progress import noticing_interrupt, showing_progress

    with compile_notice(), showing_progress(), noticing_interrupt() as interrupted:
        yield interrupted


class _Abandoned(BaseException):
    """Ctrl-C, under a name that the library does not catch."""


@contextmanager
def working_to_the_end() -> Iterator[None]:
    """For work that would mislead if it were cut short: Ctrl-C leaves nothing of it."""

    def abandon(*_: object) -> None:
        raise _Abandoned

    previous = signal.getsignal(signal.SIGINT)
    if callable(previous):
        signal.signal(signal.SIGINT, abandon)
    try:
        with working():
            yield
    except _Abandoned:
        raise KeyboardInterrupt from None
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def compile_notice() -> Iterator[None]:
    """When the first kernel is compiled, say so, and share the work with a second process."""
    from numba.core import event

    class Notice(event.Listener):  # type: ignore[misc]
        given = False

        def on_start(self, _: Any) -> None:
            if not self.given:
                self.given = True
                tell("Compiling kernels on first use. Later runs will not wait.", aside=True)
                if (os.cpu_count() or 1) > 1:
                    with suppress(OSError):
                        cleanup.enter_context(_beside("continuation.cli.warm"))

        def on_end(self, _: Any) -> None:
            pass

    with ExitStack() as cleanup, event.install_listener("numba:compile", Notice()):
        yield


@contextmanager
def _beside(module: str) -> Iterator[None]:
    """Run a module in a silent process. -P keeps the user's own files off its import path."""
    command, nowhere = [sys.executable, "-P", "-m", module], subprocess.DEVNULL
    with subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere) as process:
        try:
            yield
        finally:
            process.kill()
