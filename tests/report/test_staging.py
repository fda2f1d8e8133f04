import json
import os
import stat
import subprocess
import sys
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from hetreport.report.staging import staging, unstaged

HOLD = """
import pathlib, sys
from hetreport.report.staging import staging
with staging(pathlib.Path(sys.argv[1])) as stage:
    (stage / "report.html").touch()
    print(stage, flush=True)
    input()
"""


def stage_once(folder):
    with staging(folder):
        pass


def test_a_killed_run_s_folder_is_removed_and_a_running_one_s_is_not(tmp_path):
    command, pipe = [sys.executable, "-c", HOLD, tmp_path], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as other:
        theirs = tmp_path / other.stdout.readline().strip()
        with staging(tmp_path) as ours:
            stage_once(tmp_path)
            assert ours.is_dir()
        assert (theirs / "report.html").exists()
        other.kill()
    stage_once(tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_folder_without_a_lock_goes_only_if_it_is_ours_and_old(tmp_path):
    modes = {"x8k_2mqa": 0o700, "0123456789abcdef": 0o755, "settings": 0o755, "notes": 0o700}
    for name, mode in modes.items():
        (tmp_path / f".hetreport-{name}").mkdir(mode)
    stage_once(tmp_path)
    assert len(list(tmp_path.iterdir())) == 4
    for path in tmp_path.iterdir():
        os.utime(path, (0, 0))
    stage_once(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {".hetreport-settings", ".hetreport-notes"}


def test_files_are_not_made_in_a_private_folder(tmp_path):
    """Windows turns mode 700 into an access list that a file keeps when it is moved out."""
    (usual := tmp_path / "usual").mkdir()
    with staging(usual) as stage:
        modes = {stat.S_IMODE(path.stat().st_mode) for path in (usual, stage.parent, stage)}
    assert len(modes) == 1


@pytest.mark.parametrize("out", [PureWindowsPath(r"C:\new\out"), PurePosixPath("/new/out")])
def test_a_staged_path_becomes_the_final_one_with_either_separator(out):
    def notebook(path):
        return json.dumps({"data": str(path), "source": f"data = {str(path)!r}"}).encode()

    stage = out / ".hetreport-0123456789abcdef" / "files"
    assert unstaged(notebook(stage / "a.json"), stage, "a.json") == notebook(out / "a.json")
