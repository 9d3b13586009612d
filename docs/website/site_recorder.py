"""Run one notebook, move its widgets through their stops, and store the frames in a folder.

    python site_recorder.py NOTEBOOK FOLDER all|few

After each frame it prints the percentage done. No kernel runs, so a widget does nothing in the background.
"""

import base64
import gzip
import hashlib
import io
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ipywidgets
import matplotlib.pyplot as plt
import nbformat
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from PIL import Image
from site_prompts import prompts
from site_stops import Plan, plan
from site_widgets import RECORD, for_reading, has_tag
from traitlets.config import Config

from rmf_edu.ui.live import Live

PLAY, SLOWEST = 8000, 1000  # milliseconds from end to end, at least; and for a frame, at most


def run(notebook: nbformat.NotebookNode) -> list[tuple[Live, dict[str, Any]]]:
    """The widgets that the page shows, in order, each with its setting at that point."""
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.enable_gui = lambda gui=None: None  # for %matplotlib
    shown = []

    def note(widget: Live) -> None:
        if not has_tag(cell, "live-only"):
            shown.append((widget, {name: control.value for name, control in widget.controls.items()}))

    shell.display_formatter.ipython_display_formatter.for_type(Live, note)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            with capture_output(display=False):
                result = shell.run_cell(cell.source, store_history=True)
            plt.close("all")
            if not result.success and not has_tag(cell, "raises-exception"):
                error = result.error_before_exec or result.error_in_exec
                sys.exit(f"{type(error).__name__}: {error}\nin the cell\n{cell.source}")
    return shown


def move(widget: Live, setting: dict[str, Any]) -> None:
    for name, value in setting.items():
        widget.controls[name].value = value


def parts(widget: ipywidgets.Widget, kind: type) -> Iterator[Any]:
    for child in getattr(widget, "children", ()):
        yield from [child] if isinstance(child, kind) else parts(child, kind)


def beside(widget: Live) -> str:
    """The HTML that the widget shows with its picture: the caption, the warning, and any tables."""
    texts = parts(widget, ipywidgets.HTML)
    return "".join(each.value for each in texts if "rmf-head" not in each.get_state()["_dom_classes"])


def compress(png: bytes) -> bytes:
    """A plot has few colours. With a palette, lossless WebP is half the size of lossy WebP, and sharper."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    palette = picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    palette.save(file := io.BytesIO(), "webp", lossless=True, method=1, quality=30)
    return file.getvalue()


def frames(widget: Live, chosen: Plan, folder: Path, labels: dict[str, list[str]]) -> Iterator[list[Any]]:
    """Store each picture, and give [its place on each control, its file, the HTML beside it].

    `labels` is filled with how the controls write their stops.
    """
    for setting in chosen.settings():
        move(widget, setting)
        widget.settle()
        png = bytes(widget.image.value)
        file = folder / f"{hashlib.sha256(png).hexdigest()[:12]}.webp"
        if not file.exists():
            file.write_bytes(compress(png))
        places = {name: chosen.stops[name].index(value) for name, value in setting.items()}
        for name, control in widget.controls.items():
            labels[name][places[name]] = str(control) if hasattr(control, "stops") else control.label
        yield [list(places.values()), file.name, beside(widget)]


def describe(widget: Live, chosen: Plan, labels: dict[str, list[str]]) -> dict[str, Any]:
    """What the page needs to lay out the controls."""
    controls = [
        {
            "name": name,
            "label": control.description,
            "is_menu": not hasattr(control, "stops"),
            "stops": labels[name],
            "start": chosen.stops[name].index(chosen.start[name]),
            "is_alone": name in chosen.alone,
        }
        for name, control in widget.controls.items()
    ]
    paces = [play.interval for play in parts(widget, ipywidgets.Play)]
    interval = max([*paces, min(PLAY // len(labels.get("t", [""])), SLOWEST)])
    return {"controls": controls, "interval": interval}


def as_script(stored: list[list[Any]]) -> str:
    """A page that is opened as a file can load a script, but cannot fetch data. Tables shrink 30-fold."""
    packed = base64.b64encode(gzip.compress(json.dumps(stored).encode(), mtime=0)).decode()
    return f'document.currentScript.packed = "{packed}";\n'


def record(path: Path, folder: Path, few: bool) -> None:
    report, text = sys.stdout, path.read_text("utf-8")
    shown, lines = run(nbformat.reads(text, as_version=4)), prompts(for_reading(text))
    if len(shown) != len(lines):
        sys.exit(f"It shows {len(shown)} widgets, and stores pictures of {len(lines)}: run `make notebooks`.")
    plans = []
    for (widget, start), its_lines in zip(shown, lines, strict=True):
        move(widget, start)
        try:
            plans.append(plan(widget.controls, its_lines, few))
        except ValueError as error:
            sys.exit(str(error))

    done, total, described = 0, sum(1 for each in plans for _ in each.settings()), []
    for k, ((widget, _), chosen) in enumerate(zip(shown, plans, strict=True)):
        stored, labels = [], {name: [""] * len(stops) for name, stops in chosen.stops.items()}
        with capture_output(display=False):
            for frame in frames(widget, chosen, folder, labels):
                stored.append(frame)
                done += 1
                print(f"done {100 * done // total}", file=report, flush=True)
        (folder / f"{k}.js").write_text(as_script(stored))
        described.append(describe(widget, chosen, labels))
    (folder / RECORD).write_text(json.dumps(described))


if __name__ == "__main__":
    record(Path(sys.argv[1]), Path(sys.argv[2]), few=sys.argv[3] == "few")
