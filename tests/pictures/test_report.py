import html
import os
import re
import shutil
from importlib import metadata
from pathlib import Path

import attrs
import pytest

import deleve

SPECS = Path(__file__).parents[2] / "specs"
SHOWN = r"<script>alert(1)</script> $x^$ [bold] \x1b[31m"


def page_of(solution, folder):
    solution.save(folder / "report.html")
    return (folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (executable := next(found, None)) is None:
        (pytest.fail if "CI" in os.environ else pytest.skip)("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        yield browser
        browser.close()


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_in_a_browser(browser, awkward, tmp_path, width):
    awkward.save(path := tmp_path / "report.html")
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    complaints, requests = [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda complaint: complaints.append(complaint))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())

    assert page.title() == page.inner_text("h1") == SHOWN
    assert page.locator(".headlines .value").all_inner_texts() == ["4.4", "5", "0.6"]
    assert "12.0% of the present cost" in page.inner_text(".headlines")
    assert page.evaluate("document.images[0].naturalWidth") > 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("script").count() == 0
    assert page.pdf().startswith(b"%PDF")
    assert complaints == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    page.close()


def test_the_page_has_the_inputs_the_evidence_and_the_version(awkward, tmp_path):
    page = page_of(awkward, tmp_path)
    assert "<code>price</code><small>what the work costs</small></th><td>12</td>" in page
    assert "The least cost lies between" in page
    assert 'src="data:image/svg+xml' in page
    assert f"deleve {metadata.version('deleve')}" in page
    assert "was not reached" not in page


def test_the_inputs_are_those_that_were_given_and_each_help_text_stands_once(tmp_path):
    page = page_of(deleve.solve(SPECS / "admission_control.toml"), tmp_path)
    keys, meanings = zip(*re.findall("<code>(.*)</code><small>(.*)</small>", page), strict=True)
    assert "state.queue.max" in keys
    assert "must_intervene" not in keys
    assert len(set(meanings) - {""}) == len(list(filter(None, meanings))) > 3


def test_a_cheaper_present_rule_is_no_saving(awkward, tmp_path):
    page = page_of(attrs.evolve(awkward, optimal_among="simple rules", present_cost=4), tmp_path)
    assert '<dt>Extra cost</dt><dd class="value">0.4</dd>' in page


def test_a_tolerance_that_was_not_reached_is_said_before_the_decision(awkward, tmp_path):
    page = page_of(attrs.evolve(awkward, converged=False), tmp_path)
    assert page.index("The tolerance was not reached") < page.index("What to do")


def test_a_bare_model_in_rewards_is_reported_in_rewards(tmp_path):
    model = deleve.Model(["a"], lambda _: deleve.Step("a", time=1, cost=-3), in_rewards=True)
    page = page_of(deleve.solve(model), tmp_path)
    assert '<dt>Average reward</dt><dd class="value">3</dd>' in page


def test_a_notebook_shows_solutions_and_simulations_with_text_as_text(awkward):
    shown = awkward._repr_html_()
    assert "<script>" not in shown
    assert SHOWN in html.unescape(shown)
    assert "Average cost 4.4" in shown
    assert "±" in deleve.simulate(awkward.problem)._repr_html_()


def test_a_rule_that_breaks_a_constraint_is_no_saving(tmp_path):
    def natural(scale):
        return deleve.Step(scale + 1, time=1, cost={"heat": scale}) if scale < 9 else None

    def interventions(scale):
        return {"descale": deleve.Step(0, cost=12)} if scale else {}

    boiler = deleve.Model(range(10), natural, interventions, firm=True)
    limit = {"heat": {"at_most": 1}}
    found = deleve.solve(boiler, strategy=deleve.solve(boiler), constraints=limit)
    assert "costs 4.4 (12.0% less), but breaks a constraint." in str(found)
    page = page_of(found, tmp_path)
    assert "Extra cost" in page
    assert "Saving" not in page


def test_an_indented_rule_wraps_and_only_columns_keep_their_font(tmp_path):
    found = deleve.solve(SPECS / "taxicab.toml")
    page = page_of(attrs.evolve(found, summary="Do:\n  this\nBy:\n  a  b\n  12345"), tmp_path)
    assert "<li>this</li>" in page
    assert "<pre>  a  b\n  12345\n</pre>" in page


def test_the_parts_of_a_reward_are_not_called_cost():
    objective = {"horizon": 8, "final_cost": {"A": -30}}
    text = str(deleve.solve(SPECS / "taxicab.toml", objective=objective))
    assert "In periods 1 to 6:" in text
    assert "Parts of the reward\n  reward  95.9537" in text


def test_a_figure_that_rounds_up_keeps_its_number_of_digits():
    found = attrs.evolve(deleve.solve(SPECS / "maintenance.toml"), average_cost=9.9999999)
    assert "Average cost 10.0000 per" in str(found)


def test_a_column_that_the_first_row_lacks_keeps_its_place(tmp_path):
    reset = {"reset": deleve.Move(point=0, cost=7)}
    gauge = deleve.Mode(-9, 9, volatility=1, cost_rate=lambda x: x * x, interventions=reset)
    page = page_of(deleve.solve(deleve.ContinuousModel({"on": gauge}), tolerance=1e-3), tmp_path)
    assert re.findall('scope="col">(\\w+)', page) == ["mode", "from", "to", "intervention"]
