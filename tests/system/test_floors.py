"""An include that does not go down the floors of daemon/ fails the build, and what the build lists exists."""

import json
import pathlib
import re
import shlex
import shutil
import subprocess

import pytest

from harness.gateway import BINARY, ROOT

FLOORS = [["base"], ["output"], ["light"], ["input", "show", "health"], ["control"], ["api", "mqtt", "state", "export"], ["gateway"], ["commands"]]
FLOOR_OF = {folder: number for number, folders in enumerate(FLOORS) for folder in folders}


def test_every_folder_is_on_a_floor():
    assert {path.name for path in (ROOT / "daemon").iterdir() if path.is_dir()} == set(FLOOR_OF)


@pytest.mark.parametrize("folder", FLOOR_OF)
def test_a_folder_sees_only_itself_and_the_floors_below(folder):
    commands = json.loads((pathlib.Path(BINARY).parent / "compile_commands.json").read_text())
    compiler, *flags = shlex.split(next(entry["command"] for entry in commands if f"/daemon/{folder}/" in entry["file"]))
    headers = {other: next((ROOT / "daemon" / other).glob("*.h")).relative_to(ROOT) for other in FLOOR_OF}
    probe = "".join(f'#if __has_include("{header}")\n{other}\n#endif\n' for other, header in headers.items())
    command = [compiler, "-E", "-P", *(flag for flag in flags if flag.startswith("-I")), "-"]
    seen = subprocess.run(command, input=probe, text=True, capture_output=True, check=True, cwd="/").stdout.split()
    assert set(seen) == {folder} | {other for other in FLOOR_OF if FLOOR_OF[other] < FLOOR_OF[folder]}


@pytest.mark.parametrize("header, is_allowed", [("../gateway/gateway.h", False), ("daemon/output/internal.h", False), ("daemon/light/internal.h", True)])
def test_there_is_no_way_round(tmp_path, header, is_allowed):
    shutil.copy(ROOT / "daemon/check_includes.cmake", tmp_path)
    (tmp_path / "light").mkdir()
    (tmp_path / "light/new.c").write_text(f'#include "{header}"\n')
    result = subprocess.run(["cmake", "-P", tmp_path / "check_includes.cmake"], capture_output=True, text=True)
    assert (result.returncode == 0, "light/new.c" in result.stderr) == (is_allowed, not is_allowed)


def test_the_linker_is_told_of_no_function_that_has_gone():
    listed = re.search(r"set\(FRAME_PATH([^)]+)\)", (ROOT / "daemon/frame_path.cmake").read_text())[1].split()
    sources = "".join(path.read_text() for folder in ("backends", "daemon", "protocols") for path in (ROOT / folder).rglob("*.c"))
    assert set(listed) - set(re.findall(r"^\w[^(\n]*?(\w+)\(", sources, re.MULTILINE)) == set()
