"""The page in a real browser. CLONOSHARE_CHROMIUM names one that is not on PATH."""

import csv
import io
import os
import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image
from support.reports import quiet_report, table, write_cohort

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
CHARTS = {
    "spectrum", "private", "pairs", "overlap", "overlap_distribution", "group_richness",
    "group_sharing", "rarefaction", "richness", "depths", "clonality", "sharing_rate",
}  # fmt: skip
NAMES = [
    "<b id=x>bold</b>",
    "</script><!--",
    'it\'s "so" &amp;',
    r"$x$ $\oops{$",
    "=cmd()",
    "../a/b\\c",
    "样本 Ω עברית",
    "_{{ 7 * 7 }}",
]
GROUPS = ["<i id=x>$a$", "@SUM(1)"] * 4
GROUP_COLUMN = "=<u id=x>$g$"


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("CLONOSHARE_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, filter(None, names))), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("needs chromium on PATH, or its path in CLONOSHARE_CHROMIUM")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    random = np.random.default_rng(0)
    samples = {
        name: {int(clone): int(random.integers(1, 9)) for clone in random.choice(300, size)}
        for name, size in zip(NAMES, [400, 150, 900, 200, 130, 600, 300, 5], strict=True)
    }
    columns = {"donor": NAMES, GROUP_COLUMN: GROUPS}
    sheet = write_cohort(folder / "files", samples, **columns)
    return quiet_report(sheet, folder / "out", group=GROUP_COLUMN)


@contextmanager
def opened(browser, report, width=1200):
    """Whatever is done with the page, it must log nothing and ask for nothing."""
    page = browser.new_page(viewport={"width": width, "height": 900})
    trouble, requests = [], []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.path.as_uri())
    yield page
    page.close()
    assert trouble == []
    assert [url for url in requests if not url.startswith("data:")] == [report.path.as_uri()]


@pytest.fixture
def page(browser, report):
    with opened(browser, report) as page:
        yield page


def column(page, name, title):
    titles = page.locator(f"#table-{name} th").all_text_contents()
    return page.locator(
        f"#table-{name} td:nth-child({titles.index(title) + 1})"
    ).all_text_contents()


def bring_into_view(page, chart):
    page.locator(f"#chart-{chart} svg").scroll_into_view_if_needed()
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def tip_at(page, x, y):
    page.mouse.move(0, 0)
    page.mouse.move(x, y)
    page.locator("#tip").wait_for(timeout=5000)
    return page.locator("#tip > *").all_text_contents()


def test_every_chart_is_drawn_with_marks_in_view(page):
    assert {each.get_attribute("id") for each in page.locator("figure").all()} == {
        f"chart-{name}" for name in CHARTS
    }
    for name in CHARTS:
        svg = page.locator(f"#chart-{name} svg")
        assert svg.bounding_box()["height"] > 100
        pixels = np.asarray(Image.open(io.BytesIO(svg.screenshot())).convert("RGB"), dtype=int)
        # Axes and labels are grey; only marks have colour.
        assert (np.ptp(pixels, axis=2) > 100).sum() > 20, name


def test_pointing_at_a_dot_gives_that_samples_value(page, report):
    samples = table(report, "samples")
    bring_into_view(page, "depths")
    dots = page.locator("#chart-depths g[clip-path] use").all()
    boxes = sorted((dot.bounding_box() for dot in dots), key=lambda box: box["x"])
    tips = [tip_at(page, box["x"] + box["width"] / 2, box["y"]) for box in boxes]
    assert tips == [
        [row.sample_id, f"{row.total:,} UMIs"]
        for row in samples.sort_values("total", ascending=False).itertuples()
    ]
    page.mouse.move(0, 0)
    assert page.locator("#tip").is_hidden()


def test_pointing_at_a_square_gives_the_pair_that_the_axes_name(page, report):
    pairs = table(report, "pairs").dropna()
    bring_into_view(page, "pairs")
    places = {}
    for name in NAMES[:-1]:
        labels = page.locator("#chart-pairs text").get_by_text(name, exact=True).all()
        below, beside = (label.bounding_box() for label in labels)
        places[name] = below["x"] + below["width"] / 2, beside["y"] + beside["height"] / 2
    for pair in pairs.itertuples():
        title, values = tip_at(page, places[pair.sample_b][0], places[pair.sample_a][1])
        assert title == f"{pair.sample_a} and {pair.sample_b}"
        shown = [float(number) for number in re.findall(r"[\d.]+", values)]
        assert shown[0] == pytest.approx(pair.expected, abs=0.5 if pair.expected > 100 else 0.05)
        for limit, saved in zip(
            shown[1:3], (pair.confidence_lower, pair.confidence_upper), strict=True
        ):
            assert limit == pytest.approx(saved, abs=0.5 if saved > 100 else 0.05)
        assert shown[3] == pair.observed


def test_pointing_at_the_map_of_rates_gives_that_pairs_rate(page, report):
    pair = table(report, "pairs").iloc[0]
    bring_into_view(page, "sharing_rate")
    labels = page.locator("#chart-sharing_rate text")
    below = labels.get_by_text(pair.sample_b, exact=True).first.bounding_box()
    beside = labels.get_by_text(pair.sample_a, exact=True).last.bounding_box()
    _, values = tip_at(page, below["x"] + below["width"] / 2, beside["y"] + beside["height"] / 2)
    shown = float(re.match(r"Sharing rate: ([\d,.]+)", values)[1].replace(",", ""))
    assert shown == float(f"{pair.sharing_rate:.2g}")


def test_tables_sort_by_number_with_blanks_last(page, report):
    totals = table(report, "samples")["total"].sort_values()
    heading = page.locator("#table-samples").get_by_role("button", name="Total UMIs")
    for order in (totals[::-1], totals):
        heading.click()
        assert column(page, "samples", "Total UMIs") == [f"{total:,}" for total in order]
    heading = page.locator("#table-samples").get_by_role("button", name="Clones at equal depth")
    for _ in range(2):
        heading.press("Enter")
        assert column(page, "samples", "Sample")[-1] == NAMES[-1]


def test_names_stay_text_in_tables_charts_and_legends(page):
    assert page.locator("#x").count() == 0
    assert column(page, "samples", "Sample") == NAMES
    assert column(page, "samples", GROUP_COLUMN) == GROUPS
    assert set(NAMES) <= set(page.locator("#chart-depths text").all_text_contents())
    assert set(page.locator("#chart-depths .legend span").all_text_contents()) == set(GROUPS)


def test_the_page_fits_a_phone(browser, report):
    with opened(browser, report, width=375) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_names_stay_text_in_a_spreadsheet_and_out_of_file_names(report):
    folder = report.path.parent / "tables"
    assert table(report, "samples")["sample_id"].tolist() == NAMES
    assert all(re.fullmatch(r"[a-z_]+\.[a-z]+", path.name) for path in folder.iterdir())
    cells = set()
    for path in folder.glob("*.tsv"):
        with path.open(newline="", encoding="utf-8") as stream:
            cells.update(cell for row in csv.reader(stream, delimiter="\t") for cell in row)
    assert {"'=cmd()", "'@SUM(1)", f"'{GROUP_COLUMN}", NAMES[2]} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]
