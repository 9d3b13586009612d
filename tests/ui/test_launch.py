"""`rmf-edu` opens the course, whatever else is in its folder and in Jupyter's configuration."""

import json
import shutil

import nbformat
import pytest
from jupyter_lab import fetch, launch
from playwright.sync_api import expect

from rmf_edu import cli
from rmf_edu.cli import FIRST

PATIENCE = 300_000  # milliseconds. It only bounds a hang.


@pytest.mark.slow
@pytest.mark.versions
@pytest.mark.parametrize(
    "setting",
    [
        "ServerApp.root_dir",
        "ServerApp.notebook_dir",
        "ServerApp.preferred_dir",
        "NotebookApp.notebook_dir",
        "FileContentsManager.root_dir",
    ],
)
def test_it_serves_the_course(setting, tmp_path):
    for folder in ("course", "elsewhere"):
        (tmp_path / folder).mkdir()
    (tmp_path / "course" / "random.py").write_text("raise SystemExit('a student\\'s own random.py')")
    section, name = setting.split(".")
    with launch(tmp_path, {section: {name: str(tmp_path / "elsewhere")}}) as server:
        assert FIRST in [entry["name"] for entry in json.loads(fetch(server, "api/contents"))["content"]]
        assert server["root_dir"] == str(tmp_path / "course")


@pytest.mark.slow
def test_pop_ups_are_off_by_default_and_no_setting_is_written(tmp_path):
    with launch(tmp_path) as server:
        plugin = json.loads(fetch(server, "lab/api/settings/@jupyterlab/apputils-extension:notification"))
    defaults = {name: about["default"] for name, about in plugin["schema"]["properties"].items()}
    assert defaults["fetchNews"] == "false" and defaults["checkForUpdates"] is False
    assert plugin["settings"] == {}  # the user's own, which would outrank the defaults
    assert not (tmp_path / "config" / "labconfig").exists()


@pytest.mark.browser
@pytest.mark.versions
@pytest.mark.parametrize("layout", ["folder", "checkout"])
def test_one_click_opens_a_page_or_a_set(layout, browser, tmp_path):
    """Binder, like `make lab`, serves a checkout."""
    repository = tmp_path / "repository"
    for name in ("notebooks", "docs"):
        shutil.copytree(cli.course_folder().with_name(name), repository / name)
    (repository / "pyproject.toml").touch()
    links = "[the page](../docs/hosts.md#Handing-work-in), [the set](problem_sets/set_1_the_method.ipynb)"
    notebook = nbformat.read(repository / "notebooks" / FIRST, as_version=4)
    notebook.cells = [nbformat.v4.new_markdown_cell(links)]
    nbformat.write(notebook, repository / "notebooks" / FIRST)
    hosts = repository / "docs" / "hosts.md"
    hosts.write_text("Far above the heading.\n\n" * 50 + hosts.read_text("utf-8"), "utf-8")
    if layout == "checkout":
        (tmp_path / "course").symlink_to(repository / "notebooks")
    else:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(cli, "course_folder", lambda: repository / "notebooks")
            cli.copy_course(tmp_path / "course")

    with launch(tmp_path) as server, browser.new_page(viewport={"width": 1366, "height": 650}) as page:
        page.set_default_timeout(PATIENCE)
        page.goto(f"{server['url']}?token={server['token']}")
        page.get_by_role("link", name="the page").click()
        heading = page.locator(".jp-MarkdownViewer h2", has_text="Handing work in")
        expect(heading).to_be_in_viewport(timeout=PATIENCE)

        page.locator(".lm-TabBar-tabLabel", has_text=FIRST).click()
        page.get_by_role("link", name="the set").click()
        page.locator(".jp-Notebook h1:visible", has_text="Problem set 1").wait_for()

        docs = page.evaluate("jupyterapp.docRegistry.defaultWidgetFactory('glossary.md').name")
        assert docs == "Markdown Preview"  # what a double click in the file browser opens
