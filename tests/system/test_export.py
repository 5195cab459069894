"""ledgate export: files for QLC+, for GDTF consoles and for spreadsheets."""

import csv
import io
import os
import re
import subprocess
import zipfile
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import pytest
import websocket

from harness.gateway import Gateway, ledgate
from harness.network import accepts
from harness.rigs import edit, rig
from harness.users import as_ordinary_user
from harness.waiting import wait_for

NAME = '=SUM(A1) <b> & "Küche"'


@pytest.fixture
def config():
    config = edit(rig(), "fixtures", "ring", name=NAME)
    edit(config, "fixtures", "panel", layout="wc", name="2024-01")
    edit(config, "fixtures", "cove", dmx={"artnet_universe": 3, "bits": 16, "mode": "single"})
    return edit(edit(config, "devices", "wall", count=50), "fixtures", "wall", dmx={"artnet_universe": 1})


@pytest.fixture
def exported(config, tmp_path):
    result = ledgate("export", "--config", Gateway(tmp_path, config).path, "--output", tmp_path / "out")
    assert len(result.stdout.splitlines()) == 11
    return tmp_path / "out"


def test_the_patch_is_csv_in_which_names_stay_text(exported):
    rows = list(csv.DictReader(io.StringIO((exported / "ledgate-lobby-patch.csv").read_text("utf-8-sig"))))
    assert [row["name"] for row in rows[:3]] == ["'" + NAME, "Tail", "'2024-01"]
    assert [(row["artnet_universe"], row["first_address"], row["last_address"]) for row in rows if row["fixture"] == "wall"] == [("1", "1", "510"),
                                                                                                                                 ("2", "1", "90")]


def test_gdtf_modes_match_the_patch_and_every_reference_resolves(exported):
    footprints = {}
    for path in exported.glob("*.gdtf"):
        fixture = ElementTree.fromstring(zipfile.ZipFile(path).read("description.xml")).find("FixtureType")
        assert re.fullmatch(r"[0-9A-F]{8}(-[0-9A-F]{4}){3}-[0-9A-F]{12}", fixture.get("FixtureTypeID"))
        geometries = {node.get("Name") for node in fixture.find("Geometries").iter()}
        attributes = {node.get("Name") for node in fixture.iter("Attribute")}
        for mode in fixture.iter("DMXMode"):
            channels = list(mode.iter("DMXChannel"))
            offsets = [int(offset) for channel in channels for offset in channel.get("Offset").split(",")]
            assert offsets == list(range(1, len(offsets) + 1))
            assert all(channel.get("Geometry") in geometries and channel[0].get("Attribute") in attributes for channel in channels)
            footprints.setdefault(fixture.get("LongName"), []).append((mode.get("Name"), len(offsets)))
    assert footprints[NAME] == [("Pixels 8 bit", 36), ("Pixels 16 bit", 72), ("Single colour 8 bit", 3), ("Single colour 16 bit", 6)]
    assert footprints["Cove"][0] == ("Single colour 16 bit", 6)
    assert footprints["Wall"][:2] == [("Pixels 0 to 169 8 bit", 510), ("Pixels 170 to 199 8 bit", 90)]


def test_qlcplus_loads_the_definitions(exported, tmp_path, stack):
    (tmp_path / ".qlcplus").mkdir()
    (tmp_path / ".qlcplus/fixtures").symlink_to(exported)
    patched = [(f"{NAME} (lobby ring)", "Pixels 16 bit", 72), ("Wall (lobby wall)", "Pixels 170 to 199 8 bit", 90),
               ("Tail (lobby tail)", "Single colour 8 bit", 1)]
    fixtures = "".join(
        f"<Fixture><Manufacturer>ledgate</Manufacturer><Model>{escape(model)}</Model><Mode>{mode}</Mode><ID>{i}</ID><Name>F{i}</Name>"
        f"<Universe>0</Universe><Address>{100 * i}</Address><Channels>{channels}</Channels></Fixture>"
        for i, (model, mode, channels) in enumerate(patched))
    (tmp_path / "show.qxw").write_text(f'<?xml version="1.0"?><!DOCTYPE Workspace><Workspace><Engine>{fixtures}</Engine></Workspace>')

    log = stack.enter_context(open(tmp_path / "log", "w"))
    # As root QLC+ looks for definitions only in the system's folder.
    command = as_ordinary_user(tmp_path, "qlcplus", "--web", "--debug", "0", "--open", "show.qxw")
    environment = {**os.environ, "HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
    qlcplus = subprocess.Popen(command, cwd=tmp_path, stdout=log, stderr=log, env=environment)
    stack.callback(qlcplus.wait)
    stack.callback(qlcplus.kill)
    wait_for(lambda: accepts(9999), timeout_s=60)
    desk = websocket.create_connection("ws://127.0.0.1:9999/qlcplusWS", timeout=30)
    stack.callback(desk.shutdown)

    def channel_types(address, count):
        desk.send(f"QLC+API|getChannelsValues|1|{address}|{count}")
        return desk.recv().split("|")[4::3]

    # A fixture whose definition did not load would be plain dimmers, with no colours.
    wait_for(lambda: channel_types(1, 6) == ["0.#FF0000"] * 2 + ["0.#00FF00"] * 2 + ["0.#0000FF"] * 2)
    assert channel_types(188, 3) == ["0.#FF0000", "0.#00FF00", "0.#0000FF"]


def test_the_dashboard_offers_the_same_files(start, config, exported):
    gateway = start(config)
    for route, name in [("/fixtures/ring/qlcplus", "ledgate-lobby-ring.qxf"), ("/patch.csv", "ledgate-lobby-patch.csv")]:
        response = gateway.request("GET", "/api" + route)
        assert response.body == (exported / name).read_bytes() and name in response.headers["Content-Disposition"]
    assert zipfile.ZipFile(io.BytesIO(gateway.request("GET", "/api/fixtures/ring/gdtf").body)).namelist() == ["description.xml"]
