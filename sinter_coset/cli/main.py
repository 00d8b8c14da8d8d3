"""The entry point of `sinter-coset`."""

import argparse
import contextlib
import io
import signal
import sys
import traceback
from collections.abc import Iterator

from sinter_coset import __version__
from sinter_coset._files.text import printable
from sinter_coset.cli import audit, collect, compile, estimate, fit, predict, report, rtl, signoff, weights

COMMANDS = {
    "audit": audit,
    "collect": collect,
    "compile": compile,
    "estimate": estimate,
    "fit": fit,
    "predict": predict,
    "report": report,
    "rtl": rtl,
    "signoff": signoff,
    "weights": weights,
}


def main(arguments: list[str] | None = None) -> int:
    """Returns 0 on success, 1 if sign-off finds a mismatch, and 2 if the command could not do its work."""
    parser = argparse.ArgumentParser(
        prog="sinter-coset", description="Tools around the coset ensemble decoder."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in COMMANDS.items():
        module.add_arguments(commands.add_parser(name, help=module.__doc__, description=module.__doc__))
    options = parser.parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _cleaning_up_on_sigterm():
            return int(COMMANDS[options.command].run(options))
    except KeyboardInterrupt as stop:
        return 128 + (signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT)
    except (ValueError, OSError, RuntimeError, ModuleNotFoundError) as error:
        message = str(error)
    except MemoryError:
        message = "There is not enough memory. Use a smaller model, or raise the limit on memory."
    except (Exception, SystemExit):
        # Python would exit with 1, which means a mismatch.
        message = f"Unexpected error.\n{traceback.format_exc()}"
    print(f"sinter-coset {options.command}:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    return 2


class _Terminated(KeyboardInterrupt):
    """SIGTERM ends a command as Ctrl-C does, so that its temporary files are removed."""


@contextlib.contextmanager
def _cleaning_up_on_sigterm() -> Iterator[None]:
    def stop(*_: object) -> None:
        raise _Terminated

    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ValueError):  # Only the main thread may set a handler.
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, stop))
        yield
