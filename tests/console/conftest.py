import json
import subprocess
import sys
from urllib.parse import quote

import pytest

from tests.support.browser import chromium
from tests.support.server import Server


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Server(f"sqlite:///{tmp_path_factory.mktemp('console')}/db") as server:
        yield server


@pytest.fixture
def anaheim(shared, tmp_path):
    files = [shared / f"data/networks/tntp/Anaheim_{part}.tntp" for part in ("net", "trips")]
    options = ["--stochastic", "0.2", "-o", tmp_path / "city.json"]
    subprocess.run(
        [sys.executable, "-m", "charway", "import", "tntp", *files, *options], check=True
    )
    document = json.loads((tmp_path / "city.json").read_text())
    return document | {"mechanism": "myopic", "clock": "manual"}


@pytest.fixture
def page(browser, service):
    """Fails its test on a script error, a blocked resource or a request that leaves loopback."""
    faults = []
    with browser.new_context(viewport={"width": 1280, "height": 900}, locale="en-US") as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
        yield page
    for network in service.http.get("/v1/networks").json()["networks"]:
        service.http.delete(f"/v1/networks/{quote(network['id'])}")
    assert faults == []
