import shutil
import sys

import pytest
from playwright.sync_api import expect, sync_playwright

import pipelines
import registry

pytestmark = pytest.mark.slow

CHROMIUM = shutil.which("chromium")
LOOPBACK_ONLY = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
STUDY = """
name: square-study
variables: {x: {dist: uniform, low: 0, high: 1}}
surrogates:
  square: {of: [{formula: {y: x**2}}], family: polynomial, trials: 2, design: {train: 40}}
model: [{surrogate: square}]
analyses: {spread: {kind: distribution, of: y, samples: 1000}}
"""


@pytest.fixture
def address(store, write, serve):
    pipelines.run(write("study.yaml", STUDY), store=store)
    return f"http://127.0.0.1:{serve(lambda port: [sys.executable, '-m', 'pipelines', 'ui', '--port', port])}"


@pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on the PATH")
def test_the_ui_shows_the_study_its_trials_figures_and_version(store, address):
    run = f"{address}/#/experiments/1/runs/{registry.load('square', store).run_id}"
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=LOOPBACK_ONLY).new_page()
        page.goto(run)
        expect(page.get_by_text("square trial 1").first).to_be_visible()
        page.goto(f"{run}/artifacts/figures/spread.density.png")
        figure = page.get_by_role("img", name="figures/spread.density.png")
        expect(figure).to_be_visible()
        expect(figure).not_to_have_js_property("naturalWidth", 0)  # a broken image is visible too
        page.goto(f"{address}/#/models/square/versions/1")
        expect(page.get_by_text("became champion")).to_be_visible()
        expect(page.get_by_text("Inputs (1)")).to_be_visible()
