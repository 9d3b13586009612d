"""A widget on a page: its still, and the controls with which static/widgets.js brings it to life."""

import json
from html import escape
from typing import Any

import nbformat
from site_prompts import WIDGET

from rmf_edu import stills

RECORD = "widgets.json"  # among a notebook's frames: the controls of each widget


def has_tag(cell: nbformat.NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])


def for_reading(text: str) -> nbformat.NotebookNode:
    """The notebook, as `make notebooks` or JupyterLab saved it, without what needs a kernel."""
    notebook = nbformat.reads(text, as_version=4)
    stills.drop_widgets(notebook)
    notebook.cells = [cell for cell in notebook.cells if cell.source and not has_tag(cell, "live-only")]
    return notebook


def caption(still: nbformat.NotebookNode) -> str:
    """A still's caption and tables go under its picture, since the prose may quote their numbers."""
    about = still.metadata.get(stills.ABOUT, {})
    setting = escape(about.get("setting", "its starting position"))
    below = about.get("below") or escape(still.data["text/plain"].removeprefix(WIDGET).removesuffix(">"))
    return f'<div class="widget-caption"><b>A widget, at {setting}.</b> {below}</div>'


def controls(widget: dict[str, Any], frames: str) -> str:
    """The controls, hidden until a script shows them. `frames` is the address of the widget's script."""
    movable = [each for each in widget["controls"] if len(each["stops"]) > 1]
    plays = any(each["name"] == "t" for each in movable)
    names = ["back", "play", "next"] * plays + ["reset", "enlarge"]
    buttons = "".join(f'<button type="button" name="{name}">{name}</button>' for name in names)
    return (
        f'<form class="widget-controls" hidden autocomplete="off" aria-label="The widget\'s controls" '
        f'data-frames="{escape(frames)}" data-interval="{widget["interval"]}">'
        f"{''.join(map(_control, widget['controls']))}"
        f'<div class="widget-buttons">{buttons}</div>{_note(movable)}</form>'
    )


def _control(control: dict[str, Any]) -> str:
    label, stops, start = escape(control["label"]), control["stops"], control["start"]
    common = f'data-name="{escape(control["name"])}" data-stops="{escape(json.dumps(stops))}"'
    common += f' aria-label="{label}"'
    if control["is_menu"]:
        options = "".join(
            f'<option value="{k}"{" selected" * (k == start)}>{escape(stop)}</option>'
            for k, stop in enumerate(stops)
        )
        return f"<label><span>{label}</span><select {common}>{options}</select></label>"
    track = f'<input type="range" max="{len(stops) - 1}" value="{start}" {common}>'
    reading = f'<span class="widget-reading" style="min-width: {max(4, *map(len, stops))}ch"></span>'
    return f"<label><span>{label}</span>{track}{reading}</label>"


def _note(movable: list[dict[str, Any]]) -> str:
    alone = [f"<i>{escape(each['label'])}</i>" for each in movable if each["is_alone"]]
    free = [f"<i>{escape(each['label'])}</i>" for each in movable if not each["is_alone"]]
    if len(alone) < 2:
        return ""
    others = f" {' and '.join(free)} can move with any of them." if free else ""
    return (
        f'<div class="widget-note">On this page, change <b>one at a time</b> of {", ".join(alone[:-1])} and '
        f"{alone[-1]}: moving one puts the others back.{others}</div>"
    )
