import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=500,800 --dump-dom"
)
USER = """<script>addEventListener("load", () => {
  const box = [...document.querySelectorAll("#scan .sortable")]
    .find((table) => table.textContent.includes("Background p")), seen = {};
  const shown = (at) => [...box.querySelectorAll("tbody tr")]
    .filter((row) => row.offsetHeight).map((row) => row.cells[at].firstChild.textContent.trim());
  for (const [at, button] of box.querySelectorAll("th button").entries()) {
    seen[button.textContent] = [0, 1].map(() => (button.click(), shown(at)));
  }
  const input = box.querySelector("input");
  input.value = "KINASES north";
  input.dispatchEvent(new Event("input"));
  seen.filtered = [shown(0), box.querySelector("output").value];
  seen.overflow = document.documentElement.scrollWidth - innerWidth;
  seen.broken = [...document.images].filter((image) => !image.naturalWidth).length;
  document.documentElement.innerHTML = "<samp></samp>";
  document.querySelector("samp").textContent = JSON.stringify(seen);
});</script>"""


@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")
def test_a_scan_sorts_and_filters_in_a_narrow_window(mixed_report, tmp_path):
    page = tmp_path / "page.html"
    page.write_text(mixed_report.read_text(encoding="utf-8") + USER, encoding="utf-8")
    command = [CHROMIUM, *FLAGS.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(unescape(re.search(r"<samp>(\{.*)</samp>", dom)[1]))

    for column in ("q-value", "Effect", "Permutations"):
        up, down = ([float(text.replace(",", "")) for text in order] for order in seen[column])
        assert len(set(up)) > 1
        assert up == sorted(up) == down[::-1]
    assert seen["Gene set"][0][::2] == ["set8", "set9", "set10", "set11"]
    assert seen["filtered"] == [["set8"], "1 of 8 rows"]
    assert seen["overflow"] <= 0
    assert seen["broken"] == 0
