"""What the site changes in its sources: the menu, each notebook's links, and what needs a kernel."""

import base64
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

import nbformat
from site_frames import described
from site_prompts import is_widget
from site_widgets import caption, controls, for_reading
from sphinx.application import Sphinx

PARTS = {  # by the number of the first notebook
    0: "Part 1, The method",
    7: "Part 2, Where it works and where it fails",
    11: "Part 3, Your own models",
    18: "Supplement",
    19: "Part 3, Your own models",
}
SETS, TEXTBOOK = "notebooks/problem_sets", "docs/website/textbook"
LONGEST_UNFOLDED = 8  # lines of a widget's code. More would push it a phone's screen away from its Try line.
WAITING = re.compile(r"Exercise [\d.]+, waiting\.")  # what `check` says to no answer
LINK_TO_TESTS = re.compile(r"(?<!!)\[([^][]*)\]\((?:\.\.?/)*tests/[^)]*\)")
ANCHOR = re.compile(r"(\]\([\w./-]*#)([\w-]+\))")  # JupyterLab needs a heading's capitals, and MyST none
LINK_TO_TEXTBOOK = re.compile(r"\]\((?:\.\.?/)*rmf_edu/textbook\.py(#[^)]*)?\)")


def menu(pages: list[str]) -> str:
    sections: dict[str, list[str]] = {"": ["Home <self>"]}
    for page in in_folder("notebooks", pages):
        number = int(Path(page).name[:2])
        sections.setdefault(PARTS[max(first for first in PARTS if first <= number)], []).append(page)
    sections["Problem sets"] = in_folder(SETS, pages)
    sections["Docs"] = sorted(in_folder("docs", pages), key=lambda page: page != "docs/reference")
    sections[""] += [page for page in pages if page == TEXTBOOK]
    text = ""
    for title, entries in sections.items():
        if entries:
            options = [":hidden:", f":caption: {title}"] if title else [":hidden:"]
            text += "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])
    return text


def in_folder(folder: str, pages: list[str]) -> list[str]:
    return [page for page in pages if page.rpartition("/")[0] == folder]


def problem_sets(pages: list[str]) -> str:
    lines = [
        f"- {{doc}}`{page}` ({{download}}`download <{page}.ipynb>`)\n" for page in in_folder(SETS, pages)
    ]
    return f"\n## Download the problem sets\n\n{''.join(lines)}" if lines else ""


def links(page: str, repository: str) -> str:
    """The line under a notebook's title."""
    choices = [f"{{download}}`Download this notebook </{page}.ipynb>`"]
    if repository:
        address = repository.rstrip("/")
        github = re.fullmatch(r"https://github\.com/(.+?)(\.git)?", address)
        source = f"gh/{github[1]}" if github else f"git/{quote(address, safe='')}"
        launch = f"https://mybinder.org/v2/{source}/HEAD?urlpath=lab/tree/{quote(page)}.ipynb"
        choices.append(f"[Launch it on Binder]({launch})")
    choices.append("[Install the course](/README.md)")
    return f"{{.how-to-run}}\n{' · '.join(choices)}\\\nThe code and the exercises' checks run in JupyterLab."


def search_terms(page: str) -> str:
    """Sphinx's search passes over numbers in the text, but finds them among the entries of the index."""
    number = re.fullmatch(r"notebooks/(\d\d)_.*", page)
    return f"```{{index}} ! {number[1]}, ! notebook {number[1]}\n```\n\n" if number else ""


def add_to_source(app: Sphinx, page: str, source: list[str]) -> None:
    for file in Path(__file__).parent.glob("*.py"):
        app.env.note_dependency(str(file))
    source[0] = LINK_TO_TESTS.sub(r"\1", source[0])  # or Sphinx would copy the file, which may be an answer
    source[0] = LINK_TO_TEXTBOOK.sub(f"](/{TEXTBOOK}.md)", source[0])
    source[0] = ANCHOR.sub(lambda link: link[1] + link[2].lower(), source[0])
    if page == app.config.root_doc:
        pages = sorted(app.env.found_docs)
        source[0] += problem_sets(pages) + menu(pages)
        app.env.note_reread()  # a page may have been added
    elif Path(app.env.doc2path(page)).suffix == ".ipynb":
        notebook = for_reading(source[0])
        notebook.metadata.setdefault("language_info", {"name": "python"})["pygments_lexer"] = "ipython3"
        opening = next(cell for cell in notebook.cells if cell.cell_type == "markdown")
        title, _, rest = opening.source.strip().partition("\n")
        opening.source = f"{title}\n\n{search_terms(page)}{links(page, app.config.repository)}\n\n{rest}"
        frames = f"../_frames/{quote(Path(page).name)}"
        forms = (controls(widget, f"{frames}/{k}.js") for k, widget in enumerate(described(app, page)))
        for cell in notebook.cells:
            if cell.cell_type == "code":
                alt = cell.metadata.get("alt", "The figure that the code above draws")
                cell.metadata["mystnb"] = {"image": {"alt": alt}}
                if any(map(is_widget, cell.outputs)) and len(cell.source.splitlines()) > LONGEST_UNFOLDED:
                    cell.metadata["tags"] = sorted({*cell.metadata.get("tags", []), "hide-input"})
                cell.outputs = [shown for output in cell.outputs for shown in on_the_page(output, forms)]
        source[0] = nbformat.writes(notebook)


def on_the_page(output: nbformat.NotebookNode, forms: Iterator[str]) -> list[nbformat.NotebookNode]:
    """`forms` gives the controls of each widget in turn."""
    if WAITING.match(output.get("data", {}).get("text/plain", "")):
        return []
    if not is_widget(output):
        return [output]
    return [output, nbformat.v4.new_output("display_data", {"text/html": next(forms, "") + caption(output)})]


def finish(app: Sphinx, error: Exception | None) -> None:
    """Write index.html, where a web server opens a folder, and each download as a script for downloads.js."""
    if error is None:
        shutil.copyfile(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")
        for _, name in app.env.dlfiles.values():
            file = app.outdir / "_downloads" / name
            packed = base64.b64encode(file.read_bytes()).decode()
            Path(f"{file}.js").write_text(f'document.currentScript.packed = "{packed}";\n')


def setup(app: Sphinx) -> None:
    app.add_config_value("repository", "", "env")
    app.connect("source-read", add_to_source)
    app.connect("build-finished", finish)
