"""The entry point: it turns errors and warnings into messages and exit codes."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence

from emulator.cli.commands import app
from emulator.common.errors import BeamcastWarning, InputError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(arguments: Sequence[str] | None = None) -> None:
    if arguments is None:  # our own process; collecting garbage would slow its start and end
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # node names may not fit the terminal's encoding
    told: set[str] = set()

    def tell(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in told:
            told.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", BeamcastWarning)
        warnings.showwarning = tell
        try:
            app(arguments, prog_name="beamcast")
        except InputError as error:
            print(f"error: {_sentence(error)}", *getattr(error, "__notes__", ()), file=sys.stderr)
            sys.exit(BAD_INPUT)
        except OSError as error:
            print(f"error: {error}.", *getattr(error, "__notes__", ()), file=sys.stderr)
            sys.exit(FAILED)
        except MemoryError:
            print("error: out of memory. Take fewer nodes, or less of the trace.", file=sys.stderr)
            sys.exit(FAILED)
        except SystemExit as exit_:
            if exit_.code == INTERRUPTED:
                interrupt = _interrupt_behind(exit_)
                print(f"Interrupted. {interrupt}".strip(), file=sys.stderr)
            raise


def _sentence(error: InputError) -> str:
    """The words of a user's own exception may lack their full stop."""
    needs_stop = hasattr(error, "__notes__") and not str(error).endswith((".", "?", "!"))
    return f"{error}." if needs_stop else str(error)


def _interrupt_behind(error: BaseException | None) -> str:
    """What the KeyboardInterrupt said, which typer has turned into an exit."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return str(error or "")
