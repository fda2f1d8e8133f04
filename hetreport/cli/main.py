"""The entry point: every outcome becomes an exit status."""

import gc
import io
import signal
import sys
import warnings

from hetreport.cli.batch import batch
from hetreport.cli.commands import app
from hetreport.cli.compare import compare
from hetreport.cli.console import complain
from hetreport.cli.flags import check_quoting
from hetreport.cli.pipes import tolerating_closed_pipes
from hetreport.cli.predict import predict
from hetreport.errors import HetreportWarning, ReportError
from hetreport.run.failures import Failure

app.command()(batch)
app.command()(compare)
app.command()(predict)


def _run() -> None:
    check_quoting(sys.argv[1:])
    try:
        # On Windows typer would expand the * of a formula, and the % and $ of a title.
        app(prog_name="hetreport", windows_expand_args=False)
    except SystemExit as stop:
        # typer takes any EOFError for a prompt that was broken off, and exits with a gate's status.
        cause = getattr(stop.__context__, "__cause__", None)
        if isinstance(cause, EOFError):
            raise cause from None
        raise


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console may lack a character of the summary
    # Exiting unwinds the stack, which removes the staging folder and stops the kernel.
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, lambda received, _: sys.exit(128 + received))
    with tolerating_closed_pipes(), warnings.catch_warnings():
        warnings.simplefilter("default", HetreportWarning)
        warnings.showwarning = lambda message, *_, **__: complain("Warning", message)
        try:
            _run()
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # the panic of a library in Rust is no Exception
            failure = Failure.of(error)
            if failure.trace:
                complain("Please report this fault", f"\n{failure.trace}")
            folder = error.folder if isinstance(error, ReportError) else None
            complain("Error", ReportError(failure.reason, folder))
            sys.exit(failure.exit_status)
        finally:
            gc.freeze()  # or the exit would search everything for garbage, several times over
