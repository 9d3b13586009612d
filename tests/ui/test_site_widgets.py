"""The website's widgets in Chromium, opened as a file, beside the real widgets."""

import io
import os
import re
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell
from PIL import Image
from playwright.sync_api import expect
from small_site import ROOT, build, read, write

import rmf_edu as rmf

pytest.importorskip("myst_nb", reason="`make site` installs what builds the site")
pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("site_widgets")]
expect.set_options(timeout=30_000)

SLIDERS = """
def draw(panel, power, t):
    panel.curve([0, 1, 2], [0, t, t ** {"square": 2, "cube": 3}[power]], "refined")
    if t == 3:
        raise ValueError("3 is <too> far.")
    return f"The {power} of {t}."

widget = rmf.ui.sliders(draw, power=(["square", "cube"], "square"), t=(range(5), 1))
"""
EXPLORER = """
moves = {("S", "I"): "beta*m_I", ("I", "S"): "gamma"}
sis = rmf.Model(["S", "I"], moves, {"beta": 0.4, "gamma": 0.1}, [0.5, 0.5])
widget = rmf.explore(sis, N=4, steps=10)
"""
STEPPER = "widget = rmf.step_through(rmf.examples.two_state(), steps=3)"
WIDGETS = [SLIDERS, EXPLORER, STEPPER]
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    source = tmp_path_factory.mktemp("course")
    (source / "README.md").write_text("# Course\n")
    cells = [new_markdown_cell("# Widgets" + "\n\nProse." * 60), new_code_cell("import rmf_edu as rmf")]
    cells += [new_code_cell(f"{code}\nwidget", metadata={"alt": "A figure."}) for code in WIDGETS]
    cells.insert(3, new_markdown_cell(r"## The explorer" "\n\n" r"**Try** $\beta$ = 0.123."))
    write(source / "notebooks" / "00_widgets.ipynb", *cells, run=True)
    built = build(source)
    assert built.returncode == 0, built.stderr
    return (source / "build" / "html" / "notebooks" / "00_widgets.html").as_uri()


@contextmanager
def opened(browser, address, **device):
    """A page whose `requested` lists the frames' files that it has asked for."""
    with browser.new_page(**{"viewport": {"width": 1366, "height": 650}} | device) as page:
        errors, page.requested = [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: "/_frames/" in request.url and page.requested.append(request.url))
        page.route(re.compile("mathjax"), lambda route: route.abort())  # it takes most of a page's time
        page.goto(address)
        yield page
        assert errors == []


class OnPage:
    def __init__(self, page, k):
        self.page, self.form = page, page.locator(".widget-controls").nth(k)
        self.view, self.caption = page.locator(".widget-view").nth(k), page.locator(".widget-caption").nth(k)
        self.picture = self.view.locator("img")
        self.form.evaluate("form => form.scrollIntoView({block: 'center', behavior: 'instant'})")
        expect(self.picture).to_have_attribute("src", re.compile("/_frames/"))

    def control(self, name):
        return self.form.locator(f'[data-name="{name}"]')

    def reading(self, name):
        return self.control(name).get_attribute("aria-valuetext")

    def place_of(self, name, stop):
        """Where the thumb stands at this stop, on the screen."""
        stops = self.control(name).evaluate("control => JSON.parse(control.dataset.stops)")
        box, share = self.control(name).bounding_box(), stops.index(str(stop)) / (len(stops) - 1)
        return box["x"] + 8 + share * (box["width"] - 16), box["y"] + box["height"] / 2

    def drag(self, name, stop):
        self.page.mouse.move(*self.place_of(name, self.reading(name)))
        self.page.mouse.down()
        self.page.mouse.move(*self.place_of(name, stop), steps=8)
        self.page.mouse.up()

    def press(self, button):
        self.form.get_by_role("button", name=button).click()

    def wait(self):
        expect(self.view).to_have_attribute("aria-busy", "false")

    def assert_shows(self, code, **setting):
        """The picture, the words and the tables are those of a new widget that is moved to this setting."""
        exec(code, namespace := {"rmf": rmf})
        real = namespace["widget"]
        for name, value in setting.items():
            real.controls[name].value = value
        real.settle()
        self.wait()
        for name, control in real.controls.items():
            assert not hasattr(control, "stops") or self.reading(name) == str(control)
        assert self.caption.locator(".rmf-words").inner_text().split() == (
            f"{real.caption} {real.message}".split()
        )
        assert self.picture.get_attribute("alt").endswith(real._alt)
        file = url2pathname(urlparse(self.picture.get_attribute("src")).path)
        shown, drawn = (
            np.array(Image.open(x).convert("RGB"), int) for x in (file, io.BytesIO(real.image.value))
        )
        assert np.abs(shown - drawn).max() < 32  # the palette's rounding; a misplaced curve differs by 255
        return real


def test_a_drag_shows_the_real_widgets_frame_and_warning(browser, address):
    with opened(browser, address) as page:
        widget = OnPage(page, 0)
        widget.assert_shows(SLIDERS)
        assert widget.picture.get_attribute("alt").startswith("A figure.")
        widget.drag("t", 4)
        widget.drag("power", "cube")
        widget.assert_shows(SLIDERS, t=4, power="cube")
        widget.drag("t", 3)
        assert widget.assert_shows(SLIDERS, t=3, power="cube").message == "3 is <too> far."
        widget.press("reset")
        widget.assert_shows(SLIDERS)


def test_the_explorer_moves_n_and_one_parameter(browser, address):
    with opened(browser, address) as page:
        widget = OnPage(page, 1)
        assert "one at a time" in widget.form.inner_text()
        widget.drag("beta", 0.123)  # between the real slider's stops, but named in the prose
        widget.drag("N", 8)
        assert "exact chain" in widget.assert_shows(EXPLORER, beta=0.123, N=8).caption
        widget.drag("gamma", 0.2)
        widget.assert_shows(EXPLORER, gamma=0.2, N=8)
        widget.control("show h").select_option(label="m_I")
        widget.assert_shows(EXPLORER, N=8, **{"show h": "m_I"})


def test_the_stepper_plays_and_its_tables_follow_the_keyboard(browser, address):
    with opened(browser, address) as page:
        widget = OnPage(page, 2)
        widget.control("t").focus()
        page.keyboard.press("ArrowRight")
        real = widget.assert_shows(STEPPER, t=1)
        assert f"{real.terms['V′'][0]:.5f}" in widget.caption.locator(".rmf-tables").inner_text()
        widget.press("back")
        widget.assert_shows(STEPPER)
        widget.press("play")
        expect(widget.control("t")).to_have_value("2")
        expect(widget.form.locator("[name=play]")).to_have_text("play")
        widget.assert_shows(STEPPER, t=2)


def test_a_finger_drags_on_a_phone(browser, address):
    with opened(browser, address, **PHONE) as page:
        widget, screen = OnPage(page, 0), page.context.new_cdp_session(page)
        for kind, t in [("touchStart", 1), ("touchMove", 2), ("touchMove", 3), ("touchMove", 4)]:
            x, y = widget.place_of("t", t)
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        expect(widget.control("t")).to_have_value("4")
        widget.assert_shows(SLIDERS, t=4)
        widget.press("enlarge")
        assert widget.picture.bounding_box()["width"] == 680
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_frames_load_near_the_screen_and_a_late_one_leaves_no_blank(browser, address):
    with opened(browser, address) as page:
        page.wait_for_timeout(500)
        assert page.requested == []
        routes = []

        def hold_all_but_the_first(route):
            routes.append(route)
            if len(routes) == 1:
                route.continue_()

        page.route("**/_frames/*/1.js", lambda route: route.abort())  # or the next widget might load first
        page.route("**/*.webp", hold_all_but_the_first)
        widget = OnPage(page, 0)
        widget.drag("t", 4)
        assert widget.reading("t") == "4" and widget.caption.inner_text() == "The square of 1."
        assert widget.picture.evaluate("picture => picture.complete && picture.naturalWidth") == 1360
        page.route("**/*.webp", lambda route: route.continue_())
        for route in reversed(routes[1:]):
            route.continue_()
        widget.assert_shows(SLIDERS, t=4)


def test_a_widgets_long_code_is_folded(address):
    page = read(Path(url2pathname(urlparse(address).path)))
    assert [bool(cell.select("details")) for cell in page.select(".cell")] == [False, True, False, False]


def test_with_scripts_off_the_still_shows(browser, address):
    with opened(browser, address, java_script_enabled=False) as page:
        expect(page.locator(".widget-controls:visible")).to_have_count(0)
        expect(page.locator(".cell_output > img:visible")).to_have_count(len(WIDGETS))
        expect(page.locator(".widget-caption").first).to_contain_text("The square of 1.")


@pytest.mark.course
def test_every_widget_of_the_built_course_moves(browser):
    """It takes the site that `make site` has left, as in .ci/run."""
    pages = sorted((ROOT / "build" / "site" / "html" / "notebooks").glob("*.html"))
    if not pages:
        (pytest.fail if os.environ.get("RMF_REQUIRE_BROWSER") else pytest.skip)("Run `make site` first.")
    for path in pages:
        with opened(browser, path.as_uri()) as page:
            for k in range(len(read(path).select(".widget-caption"))):
                widget = OnPage(page, k)
                slider = widget.form.locator("input").first
                before = widget.picture.get_attribute("alt")
                slider.press("End" if slider.input_value() == "0" else "Home")
                widget.wait()
                reading = f"{slider.get_attribute('aria-label')} = {slider.get_attribute('aria-valuetext')}"
                assert reading in widget.picture.get_attribute("alt") != before, path.name
