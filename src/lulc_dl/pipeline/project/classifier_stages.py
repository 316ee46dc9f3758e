"""The stages from samples to unfiltered maps, for one region or theme."""

import logging
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from lulc_dl.datasets.label_settings import LabelSettings
from lulc_dl.errors import InputError, listing, warn
from lulc_dl.io.atomic import write_json
from lulc_dl.io.models.bundles import read_card
from lulc_dl.io.rasters.raster import open_raster
from lulc_dl.io.rasters.search import RASTER_SUFFIXES
from lulc_dl.io.samples.labels import remap_ids
from lulc_dl.io.tables.files import read_table
from lulc_dl.io.vectors.areas import Area
from lulc_dl.legend import Legend
from lulc_dl.pipeline.infer.images import InferSettings, infer_images
from lulc_dl.pipeline.infer.job import PROBABILITIES, companion
from lulc_dl.pipeline.infer.stored import kind_of
from lulc_dl.pipeline.kinds import model_kinds
from lulc_dl.pipeline.mosaic.plan import MosaicPlan
from lulc_dl.pipeline.options import RunOptions
from lulc_dl.pipeline.project.classifiers import RegionSettings, ThemeSettings
from lulc_dl.pipeline.project.corrections import corrections_of, with_corrections
from lulc_dl.pipeline.project.encoding import ProjectEncoding
from lulc_dl.pipeline.project.layout import Layout
from lulc_dl.pipeline.project.stage import Sketch, Stage
from lulc_dl.pipeline.sample.stable import write_samples
from lulc_dl.pipeline.train.settings import TrainSettings
from lulc_dl.settings import validate
from lulc_dl.years import format_years

Labelled = TypeVar("Labelled", bound=LabelSettings)
# By the name of a training stage, the resolved files that its model is to go on standing for.
Learnt = Mapping[str, Set[Path]]
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ClassifierStages:
    layout: Layout
    settings: RegionSettings | ThemeSettings
    # Whether decoding follows, which needs the probabilities.
    for_decoding: bool
    learnt: Learnt = field(default_factory=dict)

    def __iter__(self) -> Iterator[Stage]:
        classifier = self.settings
        taught = () if classifier.maps else sum(self._models.values(), ())
        corrections = corrections_of(self.layout, classifier, taught)
        if classifier.maps:
            return
        if classifier.samples:
            arguments = classifier.samples, self.legend, self._samples
            draw = partial(
                write_samples, *arguments, seed=self.layout.project.seed, area=self._area
            )
            inputs = classifier.samples, self.legend, self.layout.project.seed, self._area
            # Revision 1 passed over some names of a column of years.
            revision = 1 + bool(classifier.samples.complementary)
            name = f"sample {classifier.name}"
            yield Stage(name, inputs, [], [self._samples], draw, revision=revision)
        if not classifier.model:
            for model, years in self._models.items():
                points = corrections[corrections["year"].isin(years)]
                yield from with_corrections(self.layout, model, points, self._training)
        infer, reads = self._infer, [*self._models, *self._images]
        inputs_of_maps = infer, self._area, self.legend, [self._model_of(i) for i in self._images]
        writes = [*self.maps, *(self.probabilities if infer.probabilities else ())]
        name = f"classify {classifier.name}"
        yield Stage(name, inputs_of_maps, reads, writes, self._classify, self._sketch)
        if classifier.test:
            scores = self.layout.path(f"tests/{classifier.name}.json")
            test = partial(self._test, scores)
            yield Stage(
                f"test {classifier.name}", (classifier.test, self.legend), self.maps, [scores], test
            )

    @property
    def legend(self) -> Legend:
        return self.layout.legend_of(self.settings)

    @property
    def maps(self) -> list[Path]:
        made = (self._folder / f"{image.stem}.tif" for image in self._images)
        return list(self.settings.maps or made)

    @property
    def probabilities(self) -> list[Path]:
        """Ready maps may have them too. Those in a folder of maps count as part of it."""
        return [companion(path, PROBABILITIES) for path in self.maps if path.suffix]

    @property
    def _folder(self) -> Path:
        return self.layout.path(f"classified/{self.settings.name}")

    @property
    def _samples(self) -> Path:
        return self.layout.path(f"samples/{self.settings.name}.csv")

    @property
    def _area(self) -> Area | None:
        return self.settings.area if isinstance(self.settings, RegionSettings) else None

    @property
    def _infer(self) -> InferSettings:
        infer = self.settings.infer
        return infer.model_copy(update={"probabilities": infer.probabilities or self.for_decoding})

    @property
    def _mosaics(self) -> MosaicPlan | None:
        season = self.layout.season_of(self.settings)
        return self.layout.seasons[season] if season else self.layout.mosaics

    def _mosaic(self, year: int) -> Path:
        return self.layout.mosaic(year, self.layout.season_of(self.settings))

    @cached_property
    def _images(self) -> dict[Path, int]:
        """What is classified, each with its year; single images have 0."""
        if self.layout.mosaics:
            return {self._mosaic(year): year for year in self.layout.project.years}
        return {Path(image.name): 0 for image in self.layout.single_images}

    @cached_property
    def _models(self) -> dict[Path, tuple[int, ...]]:
        """Each model, and the years whose mosaics it learns from."""
        classifier, mosaics = self.settings, self._mosaics
        pooled = classifier.model or self.layout.path(f"models/{classifier.name}")
        if classifier.model or classifier.train.table or classifier.train.images or not mosaics:
            return {pooled: ()}
        usable = [y for y in self.layout.project.years if y not in mosaics.years_without_scenes]
        years = tuple(year for year in classifier.train_years or usable if year in usable)
        if not years or not set(classifier.train_years) <= set(self.layout.project.years):
            cause = f"{format_years(classifier.train_years)} are not all years that have a mosaic"
            raise InputError(self._subject("train_years"), cause, f"Use {format_years(usable)}.")
        if classifier.per_year:
            return {pooled.with_name(f"{classifier.name}_{year}"): (year,) for year in years}
        return {pooled: years}

    def _model_of(self, image: Path) -> Path:
        """A year without a model of its own takes the nearest, and of two the earlier."""
        year = self._images[image]
        return min(self._models, key=lambda m: abs(year - min(self._models[m], default=0)))

    def _subject(self, key: str) -> str:
        return f"{self.layout.file}: {self.settings.name}: {key}"

    def _as_theme(self, labels: Labelled) -> Labelled:
        """Unless the user renumbers them, all but a theme's own classes are its background."""
        if not isinstance(self.settings, ThemeSettings) or labels.remap:
            return labels
        ids = self.legend.select(self.settings.classes, self._subject("classes"))
        remap = {**{str(class_id): class_id for class_id in ids}, "*": self.legend.background}
        return labels.model_copy(update={"remap": remap})

    def _training(self, model: Path, *corrections: Path) -> Stage:
        classifier, project = self.settings, self.layout.project
        given = self._as_theme(classifier.train)
        name = f"train {model.name.replace('_', ' ')}"
        mosaics = list(map(self._mosaic, self._models[model]))
        kind, further = model_kinds()[given.model], []
        if mosaics and self._mosaics and kind.reads_series(None) and not classifier.per_year:
            passed = {*self._models[model], *self._mosaics.years_without_scenes}
            further = [self._mosaic(year) for year in project.years if year not in passed]
        if learnt := self.learnt.get(name):
            further = [path for path in further if path.resolve() in learnt]
            mosaics = [p for p in mosaics if classifier.train_years or p.resolve() in learnt]
        samples = [self._samples] if classifier.samples else []
        filled: dict[str, Any] = dict(given) | {"labels": (*samples, *given.labels)}
        if not given.table:
            filled["images"] = given.images or mosaics or project.images
            filled["unlabelled"] = (*given.unlabelled, *further)
            filled["area"] = given.area or self._area
            filled["corrections"] = (*given.corrections, *corrections)
        elif kind.settings:
            filled[kind.name] = kind.for_project_table(filled[kind.name])
        if "seed" not in given.model_fields_set:
            filled["seed"] = project.seed
        settings = validate(TrainSettings, filled, self._subject("train"))

        def train(run: RunOptions) -> None:
            from lulc_dl.pipeline.train.model import train_model

            if classifier.samples and classifier.train.labels and classifier.train.remap:
                self._warn_of_renumbered_samples()
            bands = encoding.model_bands() if encoding and by_default else settings.bands
            train_model(settings.model_copy(update={"bands": bands}), self.legend, model, run)

        encoding = ProjectEncoding.of(self.layout)
        by_default = not (settings.bands or kind.fixed_bands(getattr(settings, kind.name, None)))
        # Revision 1 misread some tables and vectors of labels, and images with untagged fill.
        rasters = all(path.suffix.lower() in RASTER_SUFFIXES for path in given.labels)
        revision = 1 if rasters and mosaics else 2
        reads = [*samples, *mosaics, *further]
        return Stage(name, (settings, self.legend), reads, [model], train, revision=revision)

    def _warn_of_renumbered_samples(self) -> None:
        """A remap meant for the user's own codes also meets the samples' class ids."""
        ids = np.unique(read_table(self._samples).class_ids("class", self.legend))
        pairs = zip(ids, remap_ids(ids, self.settings.train.remap, self.legend), strict=True)
        if changed := [f"{a} to {b}" for a, b in pairs if b not in (a, self.legend.background)]:
            warn(
                f"{self._subject('train.remap')} also renumbers the samples: {listing(changed)}. "
                "If it is meant for your labels alone, put the legend's ids in their file."
            )

    def _classify(self, run: RunOptions) -> None:
        single = {Path(image.name): image for image in self.layout.single_images}
        for model in self._models:
            paths = [path for path in self._images if self._model_of(path) == model]
            images = [single.get(path) or open_raster(path) for path in paths]
            arguments = model, images, self._folder, self._infer, run, self._area
            infer_images(*arguments, legend=self.legend)

    def _test(self, scores: Path, run: RunOptions) -> None:
        from lulc_dl.pipeline.train.score import score_maps

        assert self.settings.test
        test = self._as_theme(self.settings.test)
        found = score_maps(self.maps, test.labels, test, self.legend)
        write_json(scores, found)
        by_class = (f"{self.legend.name_of(c['class'])} {c['iou']:.3f}" for c in found["classes"])
        _log.info("Accuracy %.3f; IoU: %s", found["accuracy"], ", ".join(by_class))

    def _sketch(self) -> Sequence[Sketch]:
        """Until the model is trained, every class of the legend is taken to be mapped."""
        classifier, mosaics = self.settings, self.layout.mosaics
        card, kind = None, model_kinds()[classifier.train.model]
        if classifier.model:
            card = read_card(classifier.model)
            kind = kind_of(card, classifier.model)
        classes = len(card.classes if card else self.legend.ids) or 16
        if isinstance(classifier, ThemeSettings) and not card:
            classes = len(classifier.classes) + 1
        images = [(image.grid, image.count) for image in self.layout.single_images]
        together = len(self._images) if mosaics and kind.reads_series(card) else 1
        if mosaics:
            encoding = ProjectEncoding.of(self.layout)
            stored = (
                len(encoding.kept) + encoding.settings.codes if encoding else len(mosaics.bands)
            )
            images = [(mosaics.grid, stored)] * (len(self._images) // together)
        halo = kind.halo(card, classifier.infer)
        stored = 1 + classes * self._infer.probabilities + classifier.infer.uncertainty
        return [
            Sketch(grid, halo, kind.working_bytes(bands, classes, together), stored * together)
            for grid, bands in images
        ]
