"""Record the widgets' frames before Sphinx reads the pages. A notebook runs again only if that may matter."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryFile
from threading import Event

import nbformat
from site_prompts import prompts
from site_widgets import RECORD, for_reading
from sphinx.application import Sphinx
from sphinx.config import ENUM
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from tqdm import tqdm

import rmf_edu

HERE, LIBRARY = Path(__file__).parent, Path(rmf_edu.__file__).parent
RECORDER = [HERE / f"site_{name}.py" for name in ("recorder", "stops", "prompts")]
DRAWN_WITH = ("numpy", "scipy", "sympy", "matplotlib", "pillow")
ONE_CORE = {"OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg", "TQDM_DISABLE": "1", "PYTHONUTF8": "1"}


class NotebookError(SphinxError):
    category = "A notebook failed"


def notebooks(env: BuildEnvironment) -> list[str]:
    """The pages that run. The problem sets wait for their answers, and do not."""
    return sorted(page for page in env.found_docs if Path(page).parent.name == "notebooks")


def folder(app: Sphinx, page: str) -> Path:
    """Where a notebook's frames stay between builds."""
    return Path(app.doctreedir).parent / "frames" / app.config.stops / Path(page).name


def fingerprint(path: Path) -> str:
    """Of all that the frames depend on: the code, the Predict and Try lines, and the libraries."""
    text = path.read_text("utf-8")
    cells = [cell for cell in nbformat.reads(text, as_version=4).cells if cell.cell_type == "code"]
    code = [(cell.source, cell.metadata.get("tags")) for cell in cells]
    digest = hashlib.sha256(repr([code, prompts(for_reading(text)), *map(version, DRAWN_WITH)]).encode())
    for file in [*RECORDER, *sorted(LIBRARY.rglob("*.py"))]:
        if file.parent.name != "exercises":
            digest.update(file.read_bytes())
    return digest.hexdigest()


def record(path: Path, target: Path, stops: str, bar: tqdm, failed: Event) -> None:
    """In a process of its own, as a notebook has a kernel of its own."""
    mark, percent = fingerprint(path), 0
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir(parents=True)
    command = [sys.executable, RECORDER[0], path, target, stops]
    with TemporaryFile() as errors:
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": errors}
        with subprocess.Popen(command, cwd=path.parent, env=os.environ | ONE_CORE, **streams) as process:
            for line in process.stdout:
                if failed.is_set():
                    return process.kill()
                if line.startswith(b"done "):
                    bar.update(int(line[5:]) - percent)
                    percent = int(line[5:])
        if process.returncode or not (target / RECORD).exists():
            errors.seek(0)
            reason = errors.read().decode(errors="replace") or f"It stopped with code {process.returncode}."
            raise NotebookError(f"{path.name}: {reason}")
    bar.update(100 - percent)
    (target / "fingerprint").write_text(mark)


def record_changed(app: Sphinx, env: BuildEnvironment, *_: set[str]) -> list[str]:
    """Gives the pages that Sphinx must read again."""
    paths = {page: Path(env.doc2path(page)) for page in notebooks(env)}
    marks = {page: folder(app, page) / "fingerprint" for page in paths}
    changed = [x for x in paths if not marks[x].exists() or marks[x].read_text() != fingerprint(paths[x])]
    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
    label = f"Widgets' frames, for {len(changed)} of {len(paths)} notebooks"
    failed = Event()
    with (
        tqdm(
            desc=label, total=100 * len(changed), bar_format=layout, disable=not changed, mininterval=1
        ) as bar,
        ThreadPoolExecutor(int(app.config.workers)) as pool,
    ):
        jobs = [pool.submit(record, paths[x], folder(app, x), app.config.stops, bar, failed) for x in changed]
        try:
            for job in as_completed(jobs):
                job.result()
        finally:  # after a failure or Ctrl-C, the others stop too
            failed.set()
            pool.shutdown(cancel_futures=True)
    return changed


def described(app: Sphinx, page: str) -> list[dict]:
    """The controls of each widget on a page that is being read."""
    if page not in notebooks(app.env):
        return []
    app.env.note_dependency(str(folder(app, page) / RECORD))
    return json.loads((folder(app, page) / RECORD).read_text())


def copy_frames(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.rmtree(app.outdir / "_frames", ignore_errors=True)
        for page in notebooks(app.env):
            private = shutil.ignore_patterns(RECORD, "fingerprint")
            shutil.copytree(folder(app, page), app.outdir / "_frames" / Path(page).name, ignore=private)


def setup(app: Sphinx) -> None:
    app.add_config_value("stops", "all", "env", ENUM("all", "few"))
    app.add_config_value("workers", min(os.cpu_count() or 1, 8), "")
    app.connect("env-get-outdated", record_changed)
    app.connect("build-finished", copy_frames)
