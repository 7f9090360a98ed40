"""The command line. Nothing heavy is imported until a command runs."""

import os
import sys
import warnings
from collections.abc import Sequence

from torchsimplex.cli._arguments import build_parser
from torchsimplex.cli._terminal import Terminal, in_flags

__all__ = ["main"]

_INTERRUPTED, _PIPE_CLOSED = 130, 141  # As a shell reports SIGINT and SIGPIPE.


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line.

    Args:
        arguments: the words after ``torchsimplex``; by default those of this process.

    Returns:
        The exit status: 0, or 1 after bad input, whose cause is one line on standard error.

    Raises:
        SystemExit: after ``--help`` or ``--version``, and with the status 2 if the arguments are bad.

    Example:
        >>> main(["cluster", "karate", "-o", "clusters.csv"])  # doctest: +SKIP
        0
    """
    options = build_parser().parse_args(arguments)
    try:
        with warnings.catch_warnings(), Terminal() as terminal:
            warnings.showwarning = lambda message, *_: terminal.note(str(message))
            terminal.stage("starting")
            from torchsimplex.cli._commands import run

            run(options, terminal)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more at exit.
        return _PIPE_CLOSED
    except (ValueError, TypeError, OSError, ImportError, MemoryError, RuntimeError) as error:
        message = " ".join(str(error).splitlines()) or type(error).__name__
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        print("torchsimplex: error:", in_flags(message), file=sys.stderr)
        return 1
    return 0
