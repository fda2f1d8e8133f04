import shutil
import signal
import sys

import pytest

from hetreport.cli.main import main
from hetreport.data.tables.bundled import EXAMPLES


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command in a folder that holds engel.csv. Gives its status, output and errors."""
    shutil.copy(EXAMPLES["engel"].path, tmp_path)
    monkeypatch.chdir(tmp_path)
    handler = signal.getsignal(signal.SIGTERM)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["hetreport", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    yield run
    signal.signal(signal.SIGTERM, handler)
