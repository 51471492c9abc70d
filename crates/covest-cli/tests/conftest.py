"""A real browser, for the report and the figure. It needs Chromium and Selenium."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
COVEST = Path(os.environ.get("COVEST", ROOT / "target/debug/covest")).resolve()
OFFLINE = "--disable-background-networking --disable-component-update --disable-sync --disable-quic"


@pytest.fixture(scope="session")
def chromium():
    webdriver = pytest.importorskip("selenium.webdriver")
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver and COVEST.exists()):
        pytest.skip("needs a browser, and the command, which COVEST names")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in f"--headless --disable-gpu --no-first-run --window-size=1300,1400 {OFFLINE}".split():
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    yield chromium
    assert not chromium.get_log("browser")


@pytest.fixture
def covest(tmp_path):
    """Runs the command into a folder of this name, and gives that folder."""

    def run(*arguments, out="out"):
        subprocess.run([COVEST, *arguments, "--quiet", "--out", tmp_path / out], check=True, timeout=120)
        return tmp_path / out

    return run
