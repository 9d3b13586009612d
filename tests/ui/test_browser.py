"""The course in real JupyterLab, launched by `rmf-edu` and driven in Chromium."""

import base64
import re
import subprocess
import sys

import nbformat
import pytest
from jupyter_lab import launch
from lab_window import PICTURE, Lab
from playwright.sync_api import expect

from rmf_edu.cli import FIRST, course_folder

pytestmark = [pytest.mark.browser, pytest.mark.slow, pytest.mark.xdist_group("browser")]
PATIENCE = 300_000  # milliseconds. It only bounds a hang: nothing here is timed.
EXPLORE = "rmf.explore(rmf.examples.seir(), N=10, steps=500)"
NO_THREADS = """import threading
def refuse(thread, start=threading.Thread.start):
    if type(thread) is not threading.Thread:  # the kernel's own
        return start(thread)
    raise RuntimeError("can't start new thread")
threading.Thread.start = refuse"""


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    expect.set_options(timeout=PATIENCE)
    with launch(tmp_path_factory.mktemp("jupyter")) as details:
        yield details


@pytest.fixture
def lab(browser, server):
    page = browser.new_page(viewport={"width": 1366, "height": 650})
    page.set_default_timeout(PATIENCE)
    page.on("dialog", lambda dialog: dialog.accept())  # "leave this page?"
    yield (lab := Lab(page, server))
    lab.stop_kernels()
    page.close()


def assert_in_view(*locators):
    """All at once, and not under the edge of anything that scrolls."""
    for each in (each for locator in locators for each in locator.all()):
        expect(each).to_be_in_viewport(ratio=0.99)
    assert all(locator.count() for locator in locators)


def assert_no_errors(page):
    assert (
        page.locator(
            "[data-mime-type='application/vnd.jupyter.stderr'], .jupyter-widgets-error-widget"
        ).count()
        == 0
    )
    assert not re.search("Error displaying widget|Loading widget|Traceback", page.inner_text(".jp-Notebook"))


@pytest.mark.versions
def test_the_first_screen(lab):
    page = lab.page
    lab.open()
    page.locator(".jp-CodeCell .cm-content").first.click()
    page.keyboard.press("Shift+Enter")
    expect(lab.widget).to_contain_text("Mean field: 0.165")
    assert_in_view(lab.picture, page.get_by_role("slider"), page.locator(".rmf-words:visible"))
    assert_in_view(page.locator(".jp-RenderedMarkdown").first)
    assert page.get_by_text("Jupyter news").count() == 0
    for label, caption in (("t", "Step 0: 2 in S"), ("N", "N = 5,")):
        before = lab.picture.get_attribute("src")
        lab.drag(label, 0.1, -0.1)
        page.mouse.up()
        expect(lab.widget).to_contain_text(caption)
        expect(lab.picture).not_to_have_attribute("src", before)

    cell = page.locator(".jp-CodeCell", has_text="rmf.explore(").first
    cell.locator(".cm-content").click()
    page.keyboard.press("Shift+Enter")
    lab.look_at(cell)
    expect(lab.widget).to_contain_text("Largest errors: mean field 0.028")
    lab.widget.scroll_into_view_if_needed()
    assert_in_view(lab.picture, cell.get_by_role("slider"), cell.locator(".rmf-words:visible"))
    expect(lab.picture).to_have_attribute("alt", re.compile(r"plot of E\[M_S\] against step t.*N = 10"))
    for label, caption in (("N", r"N = 5,.*mean field 0\.057"), ("α_i", "mean field 0, refined 0")):
        before = lab.picture.screenshot()
        lab.drag(label, 0.1, -0.1)
        page.mouse.up()
        expect(lab.widget).to_contain_text(re.compile(caption, re.S))
        assert lab.picture.screenshot() != before
    expect(lab.handle("N")).to_have_attribute("aria-valuetext", "5")
    assert_no_errors(page)


@pytest.mark.versions
def test_a_quick_drag(lab):
    page = lab.page
    lab.run(EXPLORE, "'below'")
    lab.picture.evaluate(
        """picture => {
            const widget = picture.closest('.rmf-widget'), below = picture.closest('.jp-Cell').nextSibling;
            window.frames_seen = [];
            picture.addEventListener('load', () => frames_seen.push({
                text: widget.querySelector('.rmf-words').innerText,
                places: [picture, below].map(node => node.getBoundingClientRect().top).join(),
            }));
        }"""
    )
    lab.drag("N", *(k / 30 for k in range(2, 32)))
    expect(lab.widget).to_contain_text("N = 1000,")  # the button is still down
    page.mouse.up()
    lab.sharp_picture("a simulation of")

    frames = page.evaluate("frames_seen")
    sizes = [int(re.search(r"N = (\d+)", frame["text"])[1]) for frame in frames]
    assert len(set(sizes)) > 1 and sizes == sorted(sizes) and sizes[-1] == 1000
    assert len({frame["places"] for frame in frames}) == 1
    assert page.locator(".jp-OutputArea img:visible").count() == 1
    assert_no_errors(page)


def test_without_threads_the_truth_still_follows(lab):
    lab.run(f"{NO_THREADS}\n{EXPLORE}")
    lab.drag("N", 0.1, -0.1)
    lab.page.mouse.up()
    lab.sharp_picture("mean field 0.057")
    assert_no_errors(lab.page)


def test_a_drag_there_and_back_gives_the_same_picture(lab):
    lab.run(EXPLORE)
    first = lab.sharp_picture("mean field 0.028")
    for label, home, away in (("N", 1, "N = 1000,"), ("α_e", 10, "mean field 0.00")):
        lab.drag(label, 0.5, 0.8, 1.1)
        lab.page.mouse.up()
        assert lab.sharp_picture(away) != first
        lab.drag_to_stop(label, home)
        assert lab.sharp_picture("mean field 0.028") == first
    assert_no_errors(lab.page)


@pytest.mark.versions
def test_a_typed_value(lab):
    lab.run(EXPLORE)
    first = lab.sharp_picture("N = 10,")
    lab.type("N", "37")
    lab.sharp_picture("N = 37, from the rounded counts (8, 7, 7, 15). The truth is a simulation")
    lab.type("α_e", "0.0125")
    expect(lab.picture).to_have_attribute("alt", re.compile("N = 37, α_e = 0.0125,"))
    lab.type("N", "2.5")
    expect(lab.widget).to_contain_text("N must be a whole number")
    expect(lab.box("N")).to_have_value("37")

    expect(lab.box("steps")).to_be_hidden()
    lab.page.get_by_role("button", name="more…").click()
    lab.type("steps", "60")
    lab.page.get_by_label("start", exact=True).fill("S=36, I=1")
    lab.page.keyboard.press("Enter")
    expect(lab.widget).to_contain_text("from the counts (36, 0, 1, 0)")
    assert_in_view(lab.picture, lab.box("steps"))
    lab.page.get_by_role("button", name="reset").click()
    assert lab.sharp_picture("mean field 0.028") == first


@pytest.mark.versions
def test_save_restart_and_reopen(lab):
    page = lab.page
    path = lab.run(EXPLORE)
    lab.type("N", "5")
    live = bytes(lab.sharp_picture("mean field 0.057"))
    expect(page.locator(".rmf-still")).to_contain_text("mean field 0.057")
    assert page.locator(".jp-OutputArea img:visible").count() == 1
    lab.command("docmanager:save")
    lab.stop_kernels()

    exported = subprocess.check_output([sys.executable, "-m", "nbconvert", "--to=html", "--stdout", path])
    assert base64.b64encode(live) in exported and b"stood at N = 5," in exported
    assert b"this cell" not in exported[exported.index(b"<body") : exported.index(b"</main>")].lower()
    assert b"mean field 0.057" in exported and b"0.028" not in exported[exported.index(b"<body") :]

    lab.open(path.name)
    output = page.locator(".jp-OutputArea")
    expect(output).to_contain_text("model not found")  # JupyterLab has given up on the widget
    shown = output.inner_text()
    assert "A saved picture" in shown and "mean field 0.057" in shown and "model not found" not in shown
    assert_in_view(page.get_by_alt_text("N = 5,"))

    lab.command("notebook:run-all-cells")
    expect(lab.widget).to_contain_text("mean field 0.028")
    assert "A saved picture" not in output.inner_text()
    assert page.locator(".jp-OutputArea img:visible").count() == 1


@pytest.mark.versions
def test_a_move_after_a_reload_is_exported_and_saved(lab):
    path = lab.run(EXPLORE)
    lab.sharp_picture("mean field 0.028")
    lab.command("docmanager:save")
    lab.open(path.name)
    lab.type("N", "5")
    live = base64.b64encode(bytes(lab.sharp_picture("mean field 0.057"))).decode()
    export = f"{lab.server['url']}nbconvert/html/{path.name}?token={lab.server['token']}"
    for _ in range(PATIENCE // 1000):  # the still follows the picture, and this page cannot see when
        if live in (exported := lab.page.request.get(export).text()):
            break
        lab.page.wait_for_timeout(1000)
    assert live in exported and "stood at N = 5," in exported

    lab.command("docmanager:save")
    still = nbformat.read(path, as_version=4).cells[0].outputs[-1].data
    assert still["image/png"] == live and "mean field 0.057" in still["text/plain"]


def test_ctrl_s_saves_from_a_sliders_box_and_save_as_follows_a_reload(lab):
    page, path = lab.page, lab.run(EXPLORE)
    lab.sharp_picture("mean field 0.028")
    with page.expect_response(lambda reply: reply.request.method == "PUT" and path.name in reply.url):
        lab.box("N").press("Control+s")
    assert "mean field 0.028" in path.read_text()

    lab.open(path.name)
    lab.type("N", "5")
    lab.sharp_picture("mean field 0.057")
    export = f"{lab.server['url']}nbconvert/html/{path.name}?token={lab.server['token']}"
    for _ in range(PATIENCE // 1000):  # the still follows the picture, and this page cannot see when
        if "mean field 0.057" in page.request.get(export).text():
            break
        page.wait_for_timeout(1000)
    page.evaluate("void jupyterapp.commands.execute('docmanager:save-as')")
    page.locator(".jp-Dialog input").fill(f"other-{path.name}")
    with page.expect_response(lambda reply: reply.request.method == "PUT" and "contents/other-" in reply.url):
        page.keyboard.press("Enter")
    assert "mean field 0.057" in path.with_name(f"other-{path.name}").read_text()


def test_more_brings_its_controls_into_view(lab):
    lab.run("rmf.explore(rmf.examples.wsn(), N=6, steps=10)")
    more = lab.page.get_by_role("button", name="more…")
    for _ in range(2):
        more.click()
        assert_in_view(more, lab.box("steps"), lab.page.get_by_label("start", exact=True), lab.picture)
        more.click()
        assert_in_view(more, lab.box("N"))


@pytest.mark.versions
def test_watch_plays_until_it_is_paused_or_reset(lab):
    page, log = lab.page, lab.folder.parent / "log"
    lab.run("rmf.watch(rmf.examples.seir(), steps=300)")
    first, logged = lab.sharp_picture("Step 300:"), len(log.read_text())
    assert_in_view(lab.picture, page.get_by_role("slider"), page.locator(".rmf-words:visible"))
    play = page.get_by_role("button", name="play").first
    for stop in (page.get_by_role("button", name="pause").first, page.get_by_role("button", name="reset")):
        before = lab.picture.get_attribute("src")
        play.click()
        expect(lab.widget).not_to_contain_text("Step 300:")
        expect(lab.picture).not_to_have_attribute("src", before)
        stop.click()
        lab.sharp_picture("Step")
    assert lab.sharp_picture("Step 300:") == first
    page.wait_for_timeout(500)  # five steps, if it were still playing
    assert "Step 300:" in lab.widget.inner_text() and "No such comm" not in log.read_text()[logged:]
    assert_no_errors(page)


def test_presentation_mode_enlarges_a_widget(lab):
    lab.run("rmf.step_through(rmf.examples.seir())")
    lab.sharp_picture("From step 0")
    parts = lab.picture, lab.box("t"), lab.widget.locator("table").first, lab.widget.locator("button").first
    before = [part.bounding_box()["height"] for part in parts]
    lab.command("application:toggle-presentation-mode")
    expect(lab.widget.locator(".rmf-words")).to_have_css("font-size", "16.25px")
    assert all(part.bounding_box()["height"] > 1.15 * old for part, old in zip(parts, before, strict=True))
    assert lab.widget.evaluate("node => node.scrollWidth <= node.clientWidth")
    assert lab.page.locator(".rmf-bar").evaluate("node => node.scrollHeight <= node.clientHeight")
    lab.drag("t", 0.5, 1.05)
    lab.page.mouse.up()
    expect(lab.widget).to_contain_text("From step 39")


@pytest.mark.parametrize("model", ["seir", "wsn"])
def test_the_whole_stepper_is_on_the_screen(lab, model):
    lab.run(f"rmf.step_through(rmf.examples.{model}(), steps=200)")
    for _ in range(3):
        lab.page.get_by_role("button", name="next").click()
    expect(lab.widget).to_contain_text("From step 3 to step 4")
    lab.widget.scroll_into_view_if_needed()
    assert_in_view(lab.picture, lab.widget.locator("table"), lab.widget.locator("button:visible"))
    assert lab.widget.locator("table").count() >= 12


@pytest.mark.versions
def test_running_a_cell_again_retires_its_widget(lab):
    count = "print('open:', len(getattr(ipywidgets.widget, '_instances', None) or ipywidgets.Widget.widgets))"
    lab.run("rmf.step_through(rmf.examples.seir(), steps=200)", f"import ipywidgets\n{count}")
    counter = lab.page.locator(".jp-OutputArea").last
    expect(counter).to_contain_text("open:")
    before = counter.inner_text()
    lab.page.get_by_role("button", name="play").click()
    expect(lab.widget).not_to_contain_text("From step 0 ")
    lab.page.get_by_role("button", name="reset").click()
    expect(lab.widget).to_contain_text("From step 0 ")
    lab.page.wait_for_timeout(1000)  # two steps, if it were still playing
    assert "From step 0 " in lab.widget.inner_text()
    lab.page.get_by_role("button", name="play").click()
    expect(lab.widget).not_to_contain_text("From step 0 ")
    lab.command("notebook:run-all-cells")
    expect(lab.widget).to_contain_text("From step 0 ")
    expect(lab.page.locator(".jp-InputPrompt").last).to_contain_text("[4]")
    assert counter.inner_text() == before
    assert_no_errors(lab.page)


@pytest.mark.parametrize(("width", "height"), [(911, 433), (800, 650)], ids=["at 150% zoom", "narrow"])
def test_a_small_window(lab, width, height):
    lab.run(EXPLORE)
    lab.page.set_viewport_size({"width": width, "height": height})
    lab.page.wait_for_function("document.querySelector('.rmf-widget').offsetWidth < 700")
    lab.page.locator(".rmf-main").scroll_into_view_if_needed()
    assert_in_view(lab.picture, lab.page.get_by_role("slider", name="N", exact=True))
    assert lab.widget.evaluate("node => node.scrollWidth <= node.clientWidth")
    shape = lab.picture.bounding_box()
    assert shape["width"] / shape["height"] == pytest.approx(680 / 240, rel=0.01)


UNRENDERED = """notebook => [...notebook.querySelectorAll('.jp-RenderedMarkdown, .jp-RenderedLatex')]
    .flatMap(node => {
        const copy = node.cloneNode(true);
        copy.querySelectorAll('mjx-container, code').forEach(part => part.remove());
        return copy.textContent.match(/.{0,30}(\\$|\\\\[a-z]+|\\*\\*).{0,30}/g) ?? [];
    })"""


def test_every_notebook_renders(lab):
    """As it is stored, with no kernel. nbval shows that a run gives these outputs."""
    lab.open(FIRST)
    for path in sorted(course_folder().glob("*.ipynb")):
        notebook, cells = lab.read(path.name), nbformat.read(path, as_version=4).cells
        prose = notebook.locator(".jp-MarkdownOutput > :first-child")
        expect(prose).to_have_count(sum(cell.cell_type == "markdown" for cell in cells))
        for _ in range(300):  # MathJax works through the page in the background
            if not notebook.evaluate(UNRENDERED):
                break
            lab.page.wait_for_timeout(200)
        assert notebook.evaluate(UNRENDERED) == [], path.name
        assert notebook.locator("mjx-container").count() > 5, path.name
        assert notebook.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0, path.name


@pytest.mark.course
@pytest.mark.parametrize("name", ["01_population.ipynb", "04_recursion.ipynb"])
def test_a_whole_notebook_runs_and_its_widgets_move(lab, name):
    """These have `sliders` and the stepper. tests/exercises moves the widgets of all the others."""
    lab.run_all(name)
    source = (course_folder() / name).read_text("utf-8")
    expect(lab.page.locator(PICTURE)).to_have_count(source.count('"<widget: '))
    for widget in lab.widget.all():
        handle, picture = widget.get_by_role("slider").first, widget.locator(".rmf-picture")
        before = picture.get_attribute("src")
        is_at_its_end = handle.get_attribute("aria-valuenow") == handle.get_attribute("aria-valuemax")
        handle.press("ArrowLeft" if is_at_its_end else "ArrowRight")
        expect(picture).not_to_have_attribute("src", before)
    assert_no_errors(lab.page)
