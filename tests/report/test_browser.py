"""The page as Chromium builds it, from a local file."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

import trajcore as tc
from simulated import crossings, legendre, metered

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")

RUN = '<script>document.title = "run"</script>'
LEFT_OUT = "</table><iframe src=left.html>{{ 7 * 7 }}"
COLUMN = '"><img src=column.png onerror=alert(1)>'
METER = "<u>meter</u>"
UNIT = "<i>$ &amp; $</i>"
LIMIT = "<link rel=stylesheet href=limit.css><!--"
TITLE = "</title><object data=title.html>"

# The report allows no script of its own, so a page around it looks in.
PROBE = """<!DOCTYPE html><meta charset="utf-8">
<iframe src="report.html" width="360" height="800"></iframe><pre></pre>
<script>
onload = () => {
  const page = frames[0].document, all = (s) => [...page.querySelectorAll(s)];
  all("details").forEach((details) => (details.open = true));
  document.querySelector("pre").textContent = JSON.stringify({
    title: page.title,
    text: page.body.innerText,
    tags: all("*").map((element) => element.localName),
    attributes: all("*").flatMap((element) => element.getAttributeNames()),
    addresses: all("[src], [href]").map(
      (element) => (element.getAttribute("src") ?? element.getAttribute("href")).slice(0, 22)),
    styles: all("style").map((style) => style.textContent).join(""),
    policy: all("meta[http-equiv=Content-Security-Policy]")[0].content,
    images: all("img").map((image) => ({alt: image.alt, width: image.naturalWidth})),
    headlineEnd: page.getElementById("headline").getBoundingClientRect().bottom,
    width: page.documentElement.scrollWidth,
  });
};
</script>"""


@pytest.fixture(scope="module")
def solution():
    tables = metered(crossings(), lambda run: 1 + run["y"] ** 2, bias=0.01)
    runs = {
        f"{RUN}{i}": run | {COLUMN: run["x"], METER: run["fuel"]} for i, run in enumerate(tables)
    }
    runs[LEFT_OUT] = {name: values[:1] for name, values in runs[f"{RUN}0"].items()}
    problem = tc.Problem(
        references=tc.ReferenceSet.from_tables(runs, time="t"),
        bases=legendre(**{COLUMN: 4, "y": 4}),
        cost=tc.cost("polynomial", measured=f"`{METER}`", inputs=["y"]),
        constraints={LIMIT: "y <= 0.8"},
        unit=UNIT,
    )
    return tc.optimise(problem)


@pytest.fixture(scope="module")
def seen(solution, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    tc.write_results(solution, folder, title=TITLE)
    (folder / "probe.html").write_text(PROBE)
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    command = [
        CHROMIUM,
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        *["--no-sandbox"] * is_root,
        f"--user-data-dir={folder / 'profile'}",
        "--allow-file-access-from-files",
        "--dump-dom",
        (folder / "probe.html").as_uri(),
    ]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", done.stdout, re.DOTALL)[1]))


def test_the_verdict_comes_first(seen, solution):
    title, sentence = [line for line in seen["text"].splitlines() if line][:2]
    assert title == seen["title"] == TITLE
    assert sentence.lower().startswith(solution.verdict.performable)
    assert seen["headlineEnd"] < 800


def test_the_page_names_nothing_to_request_and_forbids_any_request(seen):
    assert set(seen["addresses"]) == {"data:,", "data:image/png;base64,"}
    assert not re.search(r"url\(|@import", seen["styles"])
    assert seen["policy"] == "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def test_every_picture_decodes_and_is_described(seen):
    assert len(seen["images"]) >= 5  # two components, the accrual, the savings, the cost model
    assert all(image["width"] > 500 and len(image["alt"]) > 20 for image in seen["images"])


def test_hostile_names_stay_text(seen):
    for name in (RUN, LEFT_OUT, COLUMN, METER, UNIT, LIMIT):
        assert name in seen["text"]
    assert seen["images"][0]["alt"].startswith(COLUMN)
    assert not {"script", "iframe", "object", "i", "u"} & set(seen["tags"])
    assert seen["tags"].count("link") == 1  # the empty icon
    assert not [name for name in seen["attributes"] if name.startswith("on")]


def test_it_fits_a_phone(seen):
    assert seen["width"] <= 360
