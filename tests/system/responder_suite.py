"""OLA's RDM responder tests, which only Debian 13 has. ./dev test-rdm runs this in a root of that."""

import pathlib
import re

from harness.ola import Ola
from harness.rigs import rig
from harness.waiting import wait_for


def repair_debians_package():
    """Its tests are installed off Python's path, and one module that they import is left out."""
    package = pathlib.Path("/usr/lib/python3/dist-packages/ola")
    if not (package / "testing").exists():
        (package / "testing").symlink_to(next(pathlib.Path("/usr/lib").glob("python3.*/site-packages/ola/testing")))
    if not (package / "StringUtils.py").exists():
        (package / "StringUtils.py").write_text("def StringEscape(text):\n    return ascii(text)[1:-1]\n")


def test_no_responder_test_fails(start, peer, stack, tmp_path):
    repair_debians_package()
    start(rig(artnet={"remote_programming": True}))
    ola = stack.enter_context(Ola(tmp_path / "ola", peer, artnet="ip = eth0"))
    ola.patch_output("ArtNet", universe=0)
    uid = wait_for(lambda: ola.run("ola_rdm_discover", "--full", "--universe", 0).split(), timeout_s=40)[0]
    log = pathlib.Path("build/responder-suite.log")
    log.write_text(ola.run("sh", "-c", f"rdm_responder_test.py --skip-check --debug --universe 0 {uid} 2>&1", timeout_s=900))

    summary = re.search(r"\d+ / \d+ tests run, (\d+) passed, (\d+) failed, (\d+) broken", log.read_text())
    print(summary[0])
    assert int(summary[1]) > 0 and summary.group(2, 3) == ("0", "0")
