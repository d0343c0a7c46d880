"""Remakes merger-map.png from the demo's report. Needs Chromium on the PATH."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
    demo = Path(scratch, "demo")
    subprocess.run([sys.executable, "-m", "tradearea", "demo", demo], check=True)
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 960, "height": 900}, device_scale_factor=1.25)
    page.goto((demo / "report.html").as_uri())
    figure = page.locator(".merger-map").first
    figure.locator("figcaption, .controls").evaluate_all("nodes => nodes.forEach(node => node.remove())")
    figure.evaluate("figure => figure.style.padding = '10px'")
    figure.screenshot(path=Path(__file__).with_name("merger-map.png"))
