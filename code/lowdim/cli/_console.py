"""How the commands for a user's own data speak: short messages, flags, and no traceback."""

import io
import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

import click

_INTERRUPTED, _PIPE_CLOSED = 130, 141  # what a shell reports for SIGINT and SIGPIPE


class Command(click.Command):
    """A command whose every error and warning is a line or two on standard error.

    With the environment variable ``LOWDIM_TRACEBACK`` set, errors are raised instead.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.UsageError as error:
            hint = f"See '{ctx.command_path} --help'."
            raise Misuse(f"{error.format_message()}\n{hint}") from None

    def invoke(self, ctx: click.Context) -> None:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("default", UserWarning)
                super().invoke(ctx)
            for warning in caught:  # after the report, where they are seen
                click.echo(f"Warning: {with_flags(str(warning.message))}", err=True)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except BrokenPipeError:
            # Python flushes standard output once more as it exits.
            with suppress(OSError), open(os.devnull, "w", encoding="utf-8") as nowhere:
                os.dup2(nowhere.fileno(), sys.stdout.fileno())
            ctx.exit(_PIPE_CLOSED)
        except (Exception, KeyboardInterrupt) as error:
            if os.environ.get("LOWDIM_TRACEBACK"):
                raise
            if _was_interrupted(error):
                click.echo("Interrupted.", err=True)
                ctx.exit(_INTERRUPTED)
            raise click.ClickException(explain(error)) from None


class Misuse(click.ClickException):
    """A command line that makes no sense, reported without the usage text."""

    exit_code = 2


def explain(error: BaseException) -> str:
    """The message for an error, with flags for arguments."""
    if command_line := getattr(error, "command_line", None):
        return str(command_line())
    text = " ".join(str(error).split())
    if isinstance(error, MemoryError):
        return f"not enough memory{': ' if text else ''}{text}"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else text
    if isinstance(error, ValueError):
        return with_flags(text)
    if text.startswith("cannot cache function"):  # numba's words
        return "there is nowhere to keep compiled code: set NUMBA_CACHE_DIR to a writable folder"
    return f"unexpected {type(error).__name__}: {text}\nSet LOWDIM_TRACEBACK=1 to see where."


def with_flags(text: str) -> str:
    """A library message in which ``name=value`` and a leading ``name must`` name our flags."""
    for option in click.get_current_context().command.params:
        if isinstance(option, click.Option):
            flag = max(option.opts, key=len)
            text = re.sub(rf"^{option.name}(\[\d\])?(?= must | has )", flag, text)
            text = re.sub(rf"\b{option.name}=(True|\.\.\.)", flag, text)
            text = re.sub(rf"\b{option.name}=(?:'(\w+)'|(?=[-\d]))", rf"{flag} \1", text)
    return text


def tell(heading: str, lines: Iterable[str]) -> None:
    """Print lines of a report, the first beside the heading, as in the results' summaries."""
    for number, line in enumerate(lines):
        click.echo(f"{'' if number else heading + ':':16}{line}")


@contextmanager
def progress() -> Iterator[None]:
    """On a terminal, show how far the solver has come."""
    if not sys.stderr.isatty():
        yield
        return
    from lowdim._core.progress import show_progress

    with show_progress():
        yield


def _was_interrupted(error: BaseException | None) -> bool:
    """Whether Ctrl-C lies behind an error; compiled code wraps it in a SystemError."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
