"""A project's stages, in the order in which they run."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from lulc_dl.io.maps.class_maps import ClassMaps
from lulc_dl.legend import Legend
from lulc_dl.pipeline.clean.filter_layers import check_given
from lulc_dl.pipeline.clean.integrate import Region, Theme, integrate_maps, integration_job
from lulc_dl.pipeline.options import RunOptions
from lulc_dl.pipeline.project.classifier_stages import ClassifierStages, Learnt
from lulc_dl.pipeline.project.cleaning_stages import (
    cleaning_of,
    decoding_stage,
    filtering_stage,
    final_chain,
)
from lulc_dl.pipeline.project.layout import Layout
from lulc_dl.pipeline.project.mosaic_stages import mosaic_stages
from lulc_dl.pipeline.project.product_stages import product_stages
from lulc_dl.pipeline.project.published import newest_maps, publishing_stages
from lulc_dl.pipeline.project.stage import Sketch, Stage
from lulc_dl.pipeline.project.state import RunState
from lulc_dl.pipeline.project.upgrade import adopt_first_version

_log = logging.getLogger(__name__)


def plan_run(layout: Layout, state: RunState, retrain: bool = False) -> list[Stage]:
    """As `plan_stages`, but a model that is still good is not trained again for added years."""
    adopt_first_version(layout, state, plan_stages)
    stages = plan_stages(layout)
    fewer_years = {
        stage.name: set(read)
        for stage in stages
        if stage.name.startswith("train ") and not retrain
        if (read := [path.resolve() for path in state.read_by(stage.name)])
        if set(read) < {path.resolve() for path in stage.reads}
    }
    if not fewer_years:
        return stages
    stages = plan_stages(layout, fewer_years)
    pending = state.pending(stages)
    kept = {name: read for name, read in fewer_years.items() if name not in pending}
    for name in kept:
        _log.info("%s: the model is kept, without the added years; --retrain adds them", name)
    return stages if kept == fewer_years else plan_stages(layout, kept)


def plan_stages(layout: Layout, learnt: Learnt | None = None) -> list[Stage]:
    project, stages = layout.project, list(mosaic_stages(layout))
    if project.images:
        for classifier in project.classifiers:
            stages += ClassifierStages(layout, classifier, for_decoding=False)
    elif project.regions:
        stages += [
            *coverage_stages(layout, learnt),
            *publishing_stages(layout),
            *product_stages(layout),
        ]
    return stages


def coverage_stages(layout: Layout, learnt: Learnt | None = None) -> Iterator[Stage]:
    """From each region's and theme's maps to the coverage, which the last stage writes."""
    project = layout.project
    cleaned: dict[str, Sequence[Path]] = {}
    last = final_chain(layout)
    chains = [last] if last else []
    for classifier in project.classifiers:
        decoding, chain = cleaning_of(classifier)
        classifying = ClassifierStages(layout, classifier, decoding is not None, learnt or {})
        yield from classifying
        maps = classifying.maps
        if decoding:
            stage = decoding_stage(layout, classifier, decoding, maps, classifying.probabilities)
            yield stage
            maps = [stage.writes[0]]
        if chain:
            output = layout.raster(f"filtered/{classifier.name}")
            yield filtering_stage(layout, classifier, chain, maps, output)
            chains.append(chain)
            maps = [output]
        cleaned[classifier.name] = maps
    check_given(chains, project.rasters)
    coverage = newest_maps(layout)
    integrated = layout.raster("integrated") if last else coverage
    yield _integration_stage(layout, cleaned, integrated)
    if last:
        yield filtering_stage(layout, None, last, [integrated], coverage)


def _integration_stage(
    layout: Layout, cleaned: Mapping[str, Sequence[Path]], output: Path
) -> Stage:
    project = layout.project

    def inputs(open_: Callable[[str, Legend], ClassMaps]) -> tuple[list[Region], list[Theme]]:
        maps = {
            classifier.name: open_(classifier.name, layout.legend_of(classifier))
            for classifier in project.classifiers
        }
        return (
            [Region(r.name, maps[r.name], r.area) for r in project.regions],
            [Theme(t.name, maps[t.name], t.classes, t.mask, t.include) for t in project.themes],
        )

    def integrate(run: RunOptions) -> None:
        regions, themes = inputs(lambda name, legend: layout.open(cleaned[name], legend))
        integrate_maps(regions, themes, project.integration, output, run)

    def sketch() -> list[Sketch]:
        ready = {
            classifier.name: classifier.maps
            for classifier in project.classifiers
            if classifier.maps
        }
        regions, themes = inputs(
            lambda name, legend: (
                layout.open(ready[name], legend) if name in ready else layout.blank_maps(legend)
            )
        )
        return [Sketch.of(integration_job(regions, themes, project.integration, output))]

    settings = (
        [(region.name, region.area) for region in project.regions],
        [(theme.classes, theme.mask, theme.include) for theme in project.themes],
        (project.integration, project.legend, project.years),
    )
    reads = [path for paths in cleaned.values() for path in paths]
    return Stage("integrate", settings, reads, [output], integrate, sketch)
