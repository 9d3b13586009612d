"""Driving JupyterLab, and the widgets in it, through Playwright."""

import re
import uuid
from pathlib import Path

import nbformat
from playwright.sync_api import expect

from rmf_edu.cli import FIRST

WIDGET, PICTURE = ".jp-OutputArea .rmf-widget", ".jp-OutputArea .rmf-picture"
IMPORTS = "import rmf_edu as rmf"


class Lab:
    """A laptop's browser window, with the file browser open."""

    def __init__(self, page, server):
        self.page, self.server, self.folder = page, server, Path(server["root_dir"])
        self.look_at(page)

    def look_at(self, part):
        """From now on, find the widget and its sliders in this part of the page."""
        self.part, self.widget, self.picture = part, part.locator(WIDGET), part.locator(PICTURE)

    def open(self, name=None):
        """A notebook, or whatever the server opens by itself."""
        place = f"lab/tree/{name}?reset&" if name else "?"
        self.page.goto(f"{self.server['url']}{place}token={self.server['token']}")
        panel = "window.jupyterapp?.shell.currentWidget"
        self.page.wait_for_function(f"{panel}?.sessionContext?.session?.kernel?.status === 'idle'")
        assert self.page.evaluate(f"{panel}.context.path") == (name or FIRST)

    def read(self, name):
        """Open a notebook with no kernel, in place of whatever is open. Gives it on the page."""
        self.page.evaluate("void jupyterapp.shell.currentWidget.dispose()")
        options = {"path": name, "kernelPreference": {"shouldStart": False, "canStart": False}}
        self.page.evaluate("x => jupyterapp.commands.execute('docmanager:open', x).then(() => null)", options)
        self.page.wait_for_function(
            "name => jupyterapp.shell.currentWidget?.context?.path === name", arg=name
        )
        return self.page.locator(".jp-Notebook")

    def command(self, name):
        self.page.evaluate("name => jupyterapp.commands.execute(name).then(() => null)", name)

    def run_all(self, name):
        self.open(name)
        self.command("notebook:clear-all-cell-outputs")
        self.command("notebook:run-all-cells")
        last = self.page.locator(".jp-Cell.jp-CodeCell").last
        expect(last.locator(".jp-OutputArea-output").first).to_be_attached()
        expect(last).to_contain_text(re.compile("waiting|def "))  # an exercise, or a piece of the page

    def run(self, *code):
        """A new notebook of these cells. Gives its path."""
        path = self.folder / f"{uuid.uuid4().hex[:8]}.ipynb"
        cells = [nbformat.v4.new_code_cell(source) for source in (f"{IMPORTS}\n{code[0]}", *code[1:])]
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), path)
        self.open(path.name)
        self.command("notebook:run-all-cells")
        self.picture.first.wait_for()
        return path

    def stop_kernels(self):
        self.page.evaluate("window.jupyterapp?.serviceManager.sessions.shutdownAll()")

    def handle(self, label):
        return self.part.get_by_role("slider", name=label, exact=True).first

    def track(self, label):
        handle = self.page.get_by_role("slider", name=label, exact=True)
        return self.part.locator(".noUi-base, .ui-slider", has=handle).first.bounding_box()

    def drag(self, label, *fractions):
        """Take hold of a slider and move it through these fractions of its track, without letting go."""
        self.handle(label).hover()
        track = self.track(label)
        self.page.mouse.down()
        for fraction in fractions:
            self.page.mouse.move(track["x"] + fraction * track["width"], track["y"] + track["height"] / 2)
            self.page.wait_for_timeout(20)

    def drag_to_stop(self, label, stop):
        """Go to the left end, then creep up to this stop. In ipywidgets 7 the handle trails the mouse."""
        place = self.page.locator(".widget-slider", has=self.handle(label)).locator(".widget-readout")
        track = self.track(label)
        self.drag(label, 0.8, 0.5, 0)
        for pixel in range(100):
            if place.text_content() == str(stop):
                break
            self.page.mouse.move(track["x"] + pixel, track["y"])
        self.page.mouse.up()
        assert place.text_content() == str(stop)

    def box(self, label):
        return self.page.get_by_role("textbox", name=f"value of {label}", exact=True)

    def type(self, label, text):
        self.box(label).fill(text)
        self.box(label).press("Enter")

    def sharp_picture(self, words):
        """The picture's bytes, once the caption has these words and the controls have rested."""
        expect(self.widget).to_contain_text(words)
        expect(self.picture).to_have_js_property("naturalWidth", 1360)
        return self.picture.evaluate(
            "async img => [...new Uint8Array(await (await fetch(img.src)).arrayBuffer())]"
        )
