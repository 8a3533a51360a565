"""Follows the Superset recipe on 127.0.0.1, checks the chart's numbers, and saves docs/images/superset.png.

Run it from the checkout's root, with chromium on the PATH: python -m tests.clients.superset
"""

import contextlib
import json
import os
import re
import secrets
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

import duckcop
from duckcop.importer.sample_data import load_sample_data
from tests.clients.installs import environment
from tests.clients.recipes import blocks, section
from tests.support import ROOT, duckcop_command
from tooling.draw_readme_picture import CHROMIUM_FLAGS, find_chromium

PICTURE = ROOT / "docs" / "images" / "superset.png"
TITLE = "Daily P&L and live 99% VaR, USD (simulated positions, real prices)"
MEASURES = {"pnl": "P&L", "var_99": "99% VaR"}
PATIENCE_SECONDS = 300
# Superset's pages hold a tracking pixel, which only its content security policy can turn off.
CONFIGURATION = """
SQLALCHEMY_DATABASE_URI = {metadata!r}
SECRET_KEY = {secret!r}
TALISMAN_CONFIG = {{
    "content_security_policy": {{"default-src": "'self' 'unsafe-inline' 'unsafe-eval' blob: data:"}},
    "content_security_policy_nonce_in": [],
    "force_https": False,
    "session_cookie_secure": False,
}}
"""
CHART = {
    "viz_type": "echarts_timeseries_line",
    "x_axis": "date",
    "time_grain_sqla": "P1D",
    "metrics": [
        {"expressionType": "SQL", "sqlExpression": f"sum({c})", "label": MEASURES[c]} for c in MEASURES
    ],
    "show_legend": True,
    "y_axis_format": "SMART_NUMBER",
}


def wait_for(server, port):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        assert server.poll() is None and time.monotonic() < deadline, "Superset did not start"
        with contextlib.suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.5)


@contextlib.contextmanager
def running_superset(folder, password):
    """Gives its address."""
    requirements = re.search(r"`(apache-superset==[^`]+)`", section("Superset"))[1]
    superset, configuration = (
        environment("superset", *requirements.split()) / "superset",
        folder / "superset_config.py",
    )
    configuration.write_text(
        CONFIGURATION.format(metadata=f"sqlite:///{folder}/superset.db", secret=secrets.token_hex())
    )
    variables = os.environ | {"SUPERSET_CONFIG_PATH": str(configuration), "SUPERSET_HOME": str(folder)}
    variables |= {"PYTHONPATH": "", "DO_NOT_TRACK": "1", "SCARF_ANALYTICS": "false"}
    options = {"cwd": folder, "env": variables}
    user = "--username admin --firstname admin --lastname admin --email admin@localhost --password"
    for arguments in (["db", "upgrade"], ["fab", "create-admin", *user.split(), password], ["init"]):
        finished = subprocess.run([superset, *arguments], capture_output=True, text=True, **options)
        assert finished.returncode == 0, finished.stderr[-3000:]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with subprocess.Popen([superset, "run", "--host", "127.0.0.1", "--port", str(port)], **options) as server:
        try:
            wait_for(server, port)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def log_in(page, password):
    page.goto("/login/")
    page.fill("#username", "admin")
    page.fill("#password", password)
    with page.expect_response("**/login/") as answer:
        page.press("#password", "Enter")
    assert answer.value.status < 400, "Superset could not log in"
    page.wait_for_url("**/welcome/")


def create_chart(page, uri, engine_parameters, query):
    token = page.request.get("/api/v1/security/csrf_token/").json()["result"]

    def create(kind, **fields):
        response = page.request.post(
            f"/api/v1/{kind}/", data=fields, headers={"X-CSRFToken": token}, timeout=0
        )
        assert response.ok, response.text()
        return response.json()["id"]

    extra = json.dumps({"engine_params": json.loads(engine_parameters)})
    database = create("database", database_name="market", sqlalchemy_uri=uri.strip(), extra=extra)
    dataset = create("dataset", database=database, schema="main", table_name="book_var", sql=query)
    return create(
        "chart",
        slice_name=TITLE,
        datasource_id=dataset,
        datasource_type="table",
        viz_type=CHART["viz_type"],
        params=json.dumps(CHART | {"datasource": f"{dataset}__table"}),
    )


def draw(page, chart):
    """The rows that the browser was sent."""
    with page.expect_response("**/api/v1/chart/data*") as answer:
        page.goto(f"/explore/?slice_id={chart}")
    assert answer.value.ok, answer.value.text()
    page.wait_for_selector(".chart-container canvas")
    page.wait_for_timeout(3000)  # the lines are animated
    return sorted(answer.value.json()["result"][0]["data"], key=lambda row: row["date"])


def main(folder):
    recipe = [text.replace("/path/to", folder.as_posix()) for text in blocks("Superset")]
    duckcop_command("build-extension", "-o", folder / "ext")
    with duckcop.connect(folder / "market.duckdb") as con:
        load_sample_data(con)
        expected = con.sql(recipe[-1]).order("date").select(*MEASURES).fetchall()
    password = secrets.token_hex()
    with running_superset(folder, password) as address, sync_playwright() as playwright:
        only_local = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(
            executable_path=find_chromium(), args=[*CHROMIUM_FLAGS, only_local]
        )
        page = browser.new_page(base_url=address, viewport={"width": 1400, "height": 760})
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        outside = []
        page.route(
            lambda url: not url.startswith(address),
            lambda route: (outside.append(route.request.url), route.abort()),
        )
        log_in(page, password)
        rows = draw(page, create_chart(page, *recipe))
        page.screenshot(path=folder / "page.png")
    assert outside == []
    np.testing.assert_allclose(
        [[row[label] for label in MEASURES.values()] for row in rows], expected, rtol=1e-9
    )
    Image.open(folder / "page.png").convert("RGB").quantize(128).save(PICTURE, optimize=True)
    print(f"Superset drew {len(rows)} days, with duckcop's numbers. Wrote {PICTURE.name}.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
