"""The pages of `serve`, in Chromium and over plain HTTP."""

import io
import os
import re
import shutil
import subprocess
import sys
import zipfile
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import httpx2
import numpy as np
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright
from processes import spawn
from tiled.client import from_uri

import kelvinlab
from kelvinlab.cli import execute

KEY = "secret1"
MARKUP = (
    "<img src=x onerror=\"document.title='hacked'\"><script>document.title='hacked'</script>{{7*7}}"
)
STORED = Path(__file__).parents[1] / "stored"
PAGES = ("/", "/runs/last", "/live", "/queue", "/calibrations")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


class Served(NamedTuple):
    address: str
    data: Path
    process: object
    calibration: str
    runs: list


def certify(folder, device, days):
    path = folder / "certificate.toml"
    path.write_text(
        f'experiment = "certificate"\ndevice = "{device}"\nvalid_from = 2020-01-01\n'
        f"valid_until = {date.today() + timedelta(days)}\n"
        "values.thermometer_error_K = { value = 0.1, u = 0.05 }\n"
    )
    kelvinlab.import_record(path, data=folder / "data")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    data = folder / "data"
    shutil.copytree(STORED / "format-1/journal", data / "journal")
    for device, days in (("<i>due</i>", 10), ("lasting", 400), ("lapsed", -3)):
        certify(folder, device, days)
    calibration = kelvinlab.run("ft-wavenumber-calibration", scans=2, data=data, seed=1).uid
    said = [{"sample": "cavity 2"}, {"sample": MARKUP, "operator": MARKUP, "note": MARKUP}]
    runs = [kelvinlab.run("ft-thermometry", scans=2, data=data, **one) for one in said]
    assert execute(["queue", "add", "coil-tuning", "--sample", MARKUP, "--data", str(data)]) == 0
    environment = os.environ | {"KELVINLAB_API_KEY": KEY}
    server = spawn("serve", "--port", 0, "--data", data, env=environment, cwd=folder)
    address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
    yield Served(address, data, server, calibration, runs)
    server.terminate()
    _, warned = server.communicate(timeout=60)
    assert (server.returncode, warned) == (0, "")


@pytest.fixture
def web(served):
    with httpx2.Client(base_url=served.address, trust_env=False, timeout=120) as client:
        yield client


@pytest.fixture
def page(served):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH; .ci/run installs it")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        # Without the page's own policy, which would hide a lapse in its escaping.
        phone = {"width": 360, "height": 740}
        tab = browser.new_page(base_url=served.address, viewport=phone, bypass_csp=True)
        tab.set_default_timeout(120_000)
        asked = []
        tab.on("request", lambda request: asked.append(request.url))
        tab.goto(f"/?api_key={KEY}")
        yield tab
        assert [url for url in asked if not url.startswith((served.address, "data:"))] == []
        browser.close()


def require_sound(page):
    assert "hacked" not in page.title().replace(MARKUP, "")
    assert page.locator("img[src=x], main script, main i:text('due')").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_without_the_key_nothing_is_shown_and_with_it_nothing_can_be_changed(served, web):
    for path in (*PAGES, "/runs/last/result.csv", "/runs/none"):
        for asked in (path, f"{path}?api_key=wrong", f"{path}?api_key=é"):
            refusal = web.get(asked)
            assert (refusal.status_code, "cavity" in refusal.text) == (401, False)
    moved = web.get(f"/?q=cavity&api_key={KEY}", headers={"X-Forwarded-Proto": "https"})
    assert (moved.status_code, moved.headers["location"]) == (303, "/?q=cavity")
    assert all(word in moved.headers["set-cookie"] for word in ("HttpOnly", "Secure", "SameSite"))
    web.get(f"/?api_key={KEY}")
    for path in PAGES:
        assert web.post(path).status_code == 405
    assert "default-src 'none'" in web.get("/").headers["content-security-policy"]
    assert web.get("/api/v1/search/").status_code == 200
    connections = psutil.Process(served.process.pid).net_connections()
    assert {one.laddr.ip for one in connections if one.status == "LISTEN"} == {"127.0.0.1"}


def test_bad_addresses_get_a_plain_answer_and_downloads_are_the_commands_files(served, web):
    web.get(f"/?api_key={KEY}")
    for path, code, cause in (
        ("/runs/zz<b>", 404, "matches no run"),
        ("/runs/last/simulation.json", 404, "downloads are"),
        ("/runs/last?revision=9", 400, "has no revision 9"),
        ("/?where=<b>", 400, "is not a condition"),
        ("/?since=<b>", 400, "is not a date"),
        ("/?where=sample.temperature>900&where=sample.temperature<999", 200, "No runs found"),
        ("/?page=-1", 400, "not the number of a page"),
        ("/?q=%00%ff'", 200, "No runs found"),
    ):
        answer = web.get(path)
        assert (answer.status_code, cause in answer.text, "<b>" in answer.text) == (
            code,
            True,
            False,
        )
    uid = served.runs[0].uid
    written = kelvinlab.export(uid, "run.csv", data=served.data)
    assert web.get(f"/runs/{uid}/result.csv").content == written.read_bytes()
    assert web.get(f"/runs/{uid}/result.json").json() == served.runs[0].to_json()
    assert web.get(f"/runs/{uid}/run.nxs").content.startswith(b"\x89HDF")
    assert "attachment" in web.get(f"/runs/{uid}/report.html").headers["content-disposition"]
    zipfile.ZipFile(io.BytesIO(web.get(f"/runs/{uid}/record.zip").content)).extractall("record")
    assert kelvinlab.import_record("record/record.toml").copy_of == uid


def test_a_stock_client_reads_the_spectra_of_a_released_run(served):
    from kelvinlab.journal.store import Journal

    stored = Journal(STORED / "format-1").runs()[0]
    key = "spectrometer_interferogram"
    scans = np.array([event.data[key] for event in stored.events() if key in event.data])
    run = from_uri(served.address, api_key=KEY)[stored.uid]
    np.testing.assert_array_equal(run["primary"][key].read(), scans, strict=True)


def test_each_page_keeps_markup_as_text_and_fits_a_phone(served, page):
    assert page.url == f"{served.address}/"
    expect(page.get_by_alt_text("The trend of sample.temperature")).to_be_visible()
    page.get_by_label("Search").fill(MARKUP.upper())
    page.get_by_role("button", name="Search").click()
    row = page.locator("tbody tr")
    expect(row).to_have_count(1)
    expect(row).to_contain_text(MARKUP)
    expect(row).to_contain_text(str(served.runs[1]["sample.temperature"]))
    expect(row).to_contain_text("simulated")
    require_sound(page)

    row.get_by_role("link").click()
    expect(page.locator("h1")).to_have_text(f"ft-thermometry: {MARKUP}", timeout=120_000)
    require_sound(page)
    page.locator(".beside").get_by_role("link", name=served.calibration[:8]).click()
    expect(page.locator(".beside")).to_contain_text(served.runs[0].uid[:8], timeout=120_000)

    page.goto("/queue")
    expect(page.locator("tbody tr")).to_contain_text("waiting")
    require_sound(page)
    page.goto("/calibrations")
    for heading, device in (
        ("soon", "<i>due</i>"),
        ("not replaced", "lapsed"),
        ("In force", "lasting"),
    ):
        expect(page.locator(f"h2:has-text('{heading}') + table").first).to_contain_text(device)
    require_sound(page)


def test_the_live_page_follows_a_run_by_itself(served, page, lab_file):
    page.goto("/live")
    expect(page.locator("h1")).to_have_text("Nothing is running")
    lab = lab_file(speed=10**5)
    Path("slow.py").write_text(
        "import bluesky.preprocessors as bpp, kelvinlab, sys\n"
        "lab = kelvinlab.start()\n"
        "def hold(message):\n"
        "    if message.command == 'close_run':\n"
        "        sys.stdin.readline()\n"
        "    return message\n"
        "lab.RE(bpp.msg_mutator(lab.ft_thermometry(scans=4, sample=sys.argv[1]), hold))\n"
    )
    environment = os.environ | {"KELVINLAB_DATA": str(served.data), "KELVINLAB_LAB": str(lab)}
    with subprocess.Popen(
        [sys.executable, "slow.py", MARKUP], env=environment, stdin=-1, stdout=subprocess.DEVNULL
    ) as run:
        main = page.locator("main")
        expect(main).to_contain_text("12 of 12 readings", timeout=120_000)
        expect(page.locator(".estimate")).to_contain_text(re.compile(r"temperature = 75\d\.\d+ ±"))
        expect(main).to_contain_text("SIMULATED")
        expect(page.locator("h1")).to_have_text(f"ft-thermometry: {MARKUP}")
        assert page.get_by_alt_text("Spectra").evaluate("image => image.naturalWidth") > 0
        require_sound(page)
        assert "running" in page.request.get("/").text()
        assert "under way" in page.request.get("/runs/last", timeout=120_000).text()
        run.communicate(b"\n", timeout=120)
    expect(page.locator("h1")).to_have_text("Nothing is running", timeout=120_000)
    kelvinlab.amend("last", hidden=True, data=served.data)
