"""The report's page in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import procuregym

NAME = '<img src=x onerror="document.title=1"></td><b>&amp; $\\bad$ 需要'

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--allow-file-access-from-files",  # lets the probe look into its frames
]

# The page allows no script, so another page looks at it, at a laptop's width and at a phone's.
PROBE = """<!doctype html>
<iframe src="report.html" width="1100"></iframe><iframe src="report.html" width="380"></iframe>
<pre></pre>
<script>
onload = () => {
  const facts = [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => {
    page.querySelectorAll("details").forEach(part => { part.open = true; });
    const texts = selector => [...page.querySelectorAll(selector)].map(node => node.textContent);
    return {
      title: page.title,
      names: texts(".numbers td:first-child"),
      summaries: texts("summary"),
      foreign: page.querySelectorAll("script, b, link, [onerror]").length,
      drawn: [...page.images].map(image => image.src.startsWith("data:") && image.naturalWidth > 0),
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    };
  });
  document.querySelector("pre").textContent = JSON.stringify(facts);
};
</script>
"""


def open_in_chromium(path):
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert program, "install Chromium, or name it in the variable CHROMIUM"
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # it will not start its sandbox then
    command = [program, *FLAGS, *["--no-sandbox"] * as_root, f"--user-data-dir={path.parent}/user"]
    command += ["--dump-dom", path.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()


def test_the_page_shows_every_picture_and_names_as_text(tmp_path):
    policies = {NAME: "mean_lead_time", "optimal": "optimal"}
    procuregym.Report(policies, "OrderOrWaitHard", episodes=50).save(tmp_path / "report.html")
    (tmp_path / "probe.html").write_text(PROBE)

    found = re.search("<pre>(.+)</pre>", open_in_chromium(tmp_path / "probe.html"))
    wide, narrow = json.loads(html.unescape(found[1]))
    assert wide == narrow
    assert wide["title"] == "procuregym: procuregym/OrderOrWaitHard-v0"
    assert wide["names"] == ["optimal", NAME]
    assert NAME in wide["summaries"]
    assert wide["drawn"] == [True] * 5
    assert wide["foreign"] == wide["overflow"] == 0
