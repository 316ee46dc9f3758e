"""The stages from scenes to each year's mosaic: one pass, which stores all features or few."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from lulc_dl.errors import listing
from lulc_dl.pipeline.mosaic.encoder_fit import write_encoder
from lulc_dl.pipeline.mosaic.jobs import MosaicJob, ReadyMadeMosaic
from lulc_dl.pipeline.mosaic.plan import MosaicPlan, write_mosaic, write_scene_table
from lulc_dl.pipeline.options import RunOptions
from lulc_dl.pipeline.project.encoding import ProjectEncoding
from lulc_dl.pipeline.project.layout import Layout
from lulc_dl.pipeline.project.stage import Sketch, Stage
from lulc_dl.pipeline.tiles import is_current


def mosaic_stages(layout: Layout) -> Iterator[Stage]:
    """The project's own mosaics, then those of each region or theme with a season of its own."""
    if not (plan := layout.mosaics):
        return
    project, encoding = layout.project, ProjectEncoding.of(layout)
    if encoding:
        encoding.check_trained_models()
        if not encoding.settings.encoder:
            yield _encoder_stage(layout, plan, encoding)
    for year in project.years:
        yield _mosaic_stage(f"mosaic {year}", plan, year, layout.mosaic(year), encoding)
    for name, seasonal in layout.seasons.items():
        for year in project.years:
            path = layout.mosaic(year, name)
            yield _mosaic_stage(f"mosaic {name} {year}", seasonal, year, path, encoding)


def _encoder_stage(layout: Layout, plan: MosaicPlan, encoding: ProjectEncoding) -> Stage:
    years = [year for year in layout.project.years if year not in plan.years_without_scenes]
    jobs, codes = [plan.job(year, layout.mosaic(year)) for year in years], encoding.settings.codes
    # Not the years or scenes: a new encoder would outdate every mosaic.
    inputs = plan.bands, codes, plan.grid
    write = partial(write_encoder, jobs, codes, encoding.encoder)
    return Stage("encode", inputs, [], [encoding.encoder], write)


def _mosaic_stage(
    name: str, plan: MosaicPlan, year: int, path: Path, encoding: ProjectEncoding | None
) -> Stage:
    job = plan.job(year, path)

    def write(run: RunOptions) -> None:
        final = plan.adapted(encoding=encoding.open()) if encoding else plan
        if is_current(final.job(year, path)):
            write_scene_table(final, year, path)
        else:
            write_mosaic(final, year, path, run)

    sketch, writes = Sketch.of(job), [output.path for output in job.outputs.values()]
    stage = Stage(name, (job, plan.scenes(year)), [], writes, write, lambda: [sketch])
    if _guesses_fill(job):
        stage = replace(stage, revision=2)
    if not encoding:
        return stage
    saved = len(plan.bands) - len(encoding.kept) - encoding.settings.codes
    size = sketch.stored_bytes_per_pixel - saved * (2 if job.layout.dtype == "int16" else 4)
    lacking = [band for band in encoding.kept if band not in encoding.layout.stored_features]
    return replace(
        stage,
        settings=(stage.settings, encoding.kept),
        reads=[encoding.encoder],
        sketch=lambda: [replace(sketch, stored_bytes_per_pixel=size)],
        reason=f"its scenes are read again, to store {listing(lacking, 3)}"
        if lacking and path.exists()
        else "",
    )


def _guesses_fill(job: MosaicJob) -> bool:
    """Revision 1 kept an untagged fill value, and an alpha band's transparent pixels."""
    sheets = job.sheets if isinstance(job, ReadyMadeMosaic) else ()
    return any(
        sheet.has_alpha or (sheet.nodata is None and sheet.dtype != "float32")
        for sheet, _ in sheets
    )
