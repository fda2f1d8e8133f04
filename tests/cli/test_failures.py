import subprocess
import sys

import pytest
from pandas.errors import ParserError

from hetreport.data.tables.files import body
from hetreport.errors import ReportError
from hetreport.run.failures import Failure

RUN = ("run", "engel.csv", "--formula", "FoodExp ~ income")


class Panic(BaseException):
    """As a library in Rust raises it."""


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (MemoryError(), 2, "not enough memory"),
        (ParserError("Error tokenizing data. C error: out of memory"), 2, "not enough memory"),
        (OSError(12, "Cannot allocate memory"), 2, "not enough memory"),
        (ImportError("x.so: failed to map segment from shared object"), 2, "not enough memory"),
        (Panic("index out of bounds"), 3, "index out of bounds"),
        (EOFError("ran out of input"), 3, "ran out of input"),
    ],
)
def test_no_failure_has_the_status_of_a_gate(command, monkeypatch, error, status, message):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(body.pd, "read_csv", fail)
    outcome = command(*RUN)
    assert outcome[0] == status
    assert message in outcome[2]
    assert ("Traceback" in outcome[2]) == (status == 3)


def test_lack_of_memory_is_known_behind_another_error():
    error = ReportError("The PDF could not be made.")
    error.__cause__ = MemoryError()
    assert Failure.of(error).exit_status == 2


@pytest.mark.skipif(sys.platform != "linux", reason="It limits the address space.")
def test_blas_does_not_end_a_run_whose_data_have_taken_the_memory():
    code = (
        "import resource, numpy, psutil, scipy.linalg\n"
        "from hetreport.numerics.threads import one_thread, reserve_workspace\n"
        "with one_thread():\n"
        "    reserve_workspace()\n"
        "    left = psutil.Process().memory_info().vms + 10**7\n"
        "    resource.setrlimit(resource.RLIMIT_AS, (left, left))\n"
        "    matrix = numpy.ones((300, 300))\n"
        "    scipy.linalg.qr(matrix @ matrix)\n"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False, timeout=120).returncode == 0


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_settings_in_another_encoding_are_read_or_the_remedy_is_named(command, tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes('alpha = 7\nauthor = "Zoë"'.encode(encoding))
    status, _, errors = command(*RUN, "--settings", "s.toml")
    assert status == 2
    expected = "alpha" if encoding == "utf-16" else "Line 2 of the settings file 's.toml' is not"
    assert expected in errors
