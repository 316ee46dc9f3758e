"""Running a project: only the stages that are not yet done from the present inputs."""

import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from lulc_dl.errors import InputError, listing, recorded_warnings
from lulc_dl.io.atomic import exclusive, refuse_existing, remove, write_json
from lulc_dl.io.paths import relative_name
from lulc_dl.io.remote.cache import Cache
from lulc_dl.io.results.folder import RUN_FILE, RUN_FORMAT, publishable
from lulc_dl.pipeline.environment import versions
from lulc_dl.pipeline.mosaic.archive import despite_changed_files
from lulc_dl.pipeline.options import RunOptions
from lulc_dl.pipeline.project.checks import check_files_exist, check_inputs_apart, input_files
from lulc_dl.pipeline.project.layout import Layout, refreshing_cache
from lulc_dl.pipeline.project.log import LOG_FILE, details_to, time_left
from lulc_dl.pipeline.project.plan import plan_run
from lulc_dl.pipeline.project.published import remember_maps, report_revisions
from lulc_dl.pipeline.project.stage import Stage
from lulc_dl.pipeline.project.state import STATE_FORMAT, SUPERSEDED, RunState

REPORT_FILE = "report.html"
_IMAGES_SHOWN = 12
_log = logging.getLogger(__name__)


def run_project(
    path: Path, run: RunOptions, *, refresh: bool = False, retrain: bool = False
) -> Path:
    """Return the output folder. `run.overwrite` allows replacing files that no run made.

    With `refresh`, catalogues are searched again. With `retrain`, models learn from added years.
    """
    cache = refreshing_cache(path) if refresh else None
    return despite_changed_files(partial(_run_project, path, run, retrain, cache))


def _run_project(path: Path, run: RunOptions, retrain: bool, refreshed: Cache | None) -> Path:
    from lulc_dl.pipeline.report import write_report

    with recorded_warnings() as warnings:
        layout = Layout.of(path, progress=run.progress, cache=refreshed)
        check_files_exist(layout)
        project, state = layout.project, RunState(layout.project.output)
        stages = plan_run(layout, state, retrain)
    with exclusive(project.output):
        # Another run may have finished meanwhile.
        if (latest := RunState(project.output)).version == STATE_FORMAT:
            state = latest
        if not state.file.exists():
            refuse_existing(layout.path(LOG_FILE), run.overwrite)
        waiting = _prepare(layout, stages, state, run.overwrite)
        if refreshed:
            refreshed.keep_searches()
        with details_to(layout.path(LOG_FILE)):
            done = _run_all(stages, waiting, state, run)
        more = {"warnings": warnings, "revisions": report_revisions(layout, run)}
        write_json(layout.path(RUN_FILE), _summary(layout, done) | more)
        write_report(project.output, layout.path(REPORT_FILE), project.language, overwrite=True)
    return project.output


def run_stages(layout: Layout, stages: Sequence[Stage], run: RunOptions) -> None:
    """Bring only these stages up to date, and write no report or log."""
    with exclusive(layout.project.output):
        state = RunState(layout.project.output)
        _run_all(stages, _prepare(layout, stages, state, run.overwrite), state, run)


def _run_all(
    stages: Sequence[Stage], waiting: Sequence[str], state: RunState, run: RunOptions
) -> list[dict[str, Any]]:
    done: list[dict[str, Any]] = []
    for number, stage in enumerate(stages, 1):
        why = state.why(stage)
        waiting = [name for name in waiting if name != stage.name]
        told = "" if why == "new" else f": {why or 'up to date'}"
        left = time_left([stage.name, *waiting], done) if why else ""
        _log.info("[%d/%d] %s%s%s", number, len(stages), stage.name, told, left)
        if why:
            _run_stage(stage, state, run)
        notes = {key: state.stages[stage.name].get(key) for key in ("seconds", "warnings")}
        done.append({"name": stage.name, "reused": not why, **notes})
    return done


def _prepare(
    layout: Layout, stages: Sequence[Stage], state: RunState, overwrite: bool
) -> list[str]:
    """Find faults before anything is written, clear the way, and name the stages that are left."""
    check_inputs_apart(layout, state.outputs(stages))
    reasons = state.pending(stages)
    pending = [stage for stage in stages if stage.name in reasons]
    for stage in pending:
        stage.sketch()
    summaries = [state.folder / RUN_FILE, state.folder / REPORT_FILE]
    foreign = state.foreign_outputs(stages)
    if not state.file.exists():
        foreign += [path for path in summaries if path.exists()]
    if foreign and not overwrite:
        cause = "already exists, and no run of this project made it"
        raise InputError(foreign[0], cause, "Pass --overwrite, or set another 'output'.")
    if any(layout.raster("coverage") in stage.writes for stage in pending):
        remember_maps(layout)
    # Should this run fail, they would pass a folder of old and new results for one run.
    for path in summaries:
        remove(path)
    if moved := state.set_aside_all_but(stages, input_files(layout)):
        _log.info("No longer made, so moved to %s/: %s", SUPERSEDED, listing(moved))
    if moved := state.set_aside_altered(stages):
        _log.info("Changed since it was made, so moved to %s/: %s", SUPERSEDED, listing(moved))
    return list(reasons)


def _run_stage(stage: Stage, state: RunState, run: RunOptions) -> None:
    inputs, start = state.inputs_of(stage), time.perf_counter()
    state.begin(stage)
    with recorded_warnings() as warnings:
        stage.run(replace(run, overwrite=True))
    state.finish(stage, inputs, round(time.perf_counter() - start, 2), warnings)


def _summary(layout: Layout, stages: list[dict[str, Any]]) -> dict[str, Any]:
    project, shown = layout.project, layout.single_images[:_IMAGES_SHOWN]
    return {
        "format_version": RUN_FORMAT,
        "title": project.title,
        "simulated": project.simulated,
        "legend": project.legend.model_dump(mode="json"),
        "years": project.years,
        "years_without_scenes": layout.mosaics.years_without_scenes if layout.mosaics else [],
        "images": [relative_name(Path(image.name), project.output) for image in shown],
        "settings": publishable(layout.written),
        "credits": [credit.model_dump() for credit in layout.credits],
        "versions": versions(),
        "stages": stages,
    }
