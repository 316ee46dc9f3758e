"""A project, and where each of its outputs lies."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from lulc_dl.errors import InputError
from lulc_dl.grid import Grid
from lulc_dl.io.maps.class_maps import ClassMaps, open_class_maps
from lulc_dl.io.rasters.output import class_format
from lulc_dl.io.rasters.raster import Raster, open_raster
from lulc_dl.io.rasters.search import find_rasters
from lulc_dl.io.rasters.vrt import vrt_text
from lulc_dl.io.remote.cache import Cache
from lulc_dl.io.results.credits import Credit
from lulc_dl.io.vectors.areas import Area, open_area
from lulc_dl.legend import Legend
from lulc_dl.pipeline.mosaic.plan import ImagerySettings, MosaicPlan, plan_mosaics
from lulc_dl.pipeline.project.classifiers import Classifier, RegionSettings, ThemeSettings
from lulc_dl.pipeline.project.file import Project, read_project
from lulc_dl.pipeline.project.sources import with_sources
from lulc_dl.pipeline.sources.cuts import Cutter


@dataclass(frozen=True)
class Layout:
    file: Path
    project: Project
    written: Mapping[str, Any]
    cutter: Cutter | None = field(default=None, kw_only=True)

    @staticmethod
    def of(
        file: Path, *, progress: bool = False, dry: bool = False, cache: Cache | None = None
    ) -> "Layout":
        """Fetches the sources that the project names; if `dry`, only their headers."""
        project, written = read_project(file)
        cutter = Cutter(cache or Cache(project.cache, project.cache_gb), progress, dry)
        return Layout(file, with_sources(project, cutter), written, cutter=cutter)

    @property
    def cache(self) -> Cache | None:
        return self.cutter.cache if self.cutter else None

    @property
    def credits(self) -> list[Credit]:
        """Of the sensors and the public sources. Simulated scenes are nobody's."""
        sensors = self.mosaics.sensors if self.mosaics and not self.project.simulated else ()
        of_sensors = (
            Credit(title=s.title, licence=s.licence, citation=s.citation) for s in sensors
        )
        return list(dict.fromkeys([*of_sensors, *(self.cutter.credits if self.cutter else ())]))

    @property
    def fetches(self) -> bool:
        """Whether the project names a catalogue or a source."""
        imagery = self.project.imagery
        return bool((imagery and imagery.stac) or (self.cutter and self.cutter.credits))

    def bytes_to_fetch(self) -> int:
        of_scenes = self.mosaics.bytes_to_fetch() if self.mosaics else 0
        return of_scenes + (self.cutter.bytes_to_fetch if self.cutter else 0)

    @cached_property
    def mosaics(self) -> MosaicPlan | None:
        imagery = self.project.imagery
        return self._plan(imagery) if imagery else None

    @cached_property
    def seasons(self) -> dict[str, MosaicPlan]:
        """The plans of the seasons that differ from the project's, by who first asks for each."""
        project, plans = self.project, {}
        for classifier in project.classifiers:
            if project.imagery and self.mosaics and self.season_of(classifier) == classifier.name:
                imagery = project.imagery.model_copy(update={"season": classifier.season})
                job, region = self.mosaics.job(project.years[0], Path()), _area_of(classifier)
                within = open_area(region, job.grid) if region else None
                plan = replace(self._plan(imagery), grid=job.grid)
                plans[classifier.name] = plan.adapted(target=job.grid, area=job.area, within=within)
        return plans

    def season_of(self, classifier: Classifier) -> str | None:
        """The name of the mosaics that it reads, if they are not the project's."""
        imagery, wanted = self.project.imagery, (classifier.season, _area_of(classifier))
        if not imagery or classifier.season in (None, imagery.season):
            return None
        return next(c.name for c in self.project.classifiers if (c.season, _area_of(c)) == wanted)

    def _plan(self, imagery: ImagerySettings) -> MosaicPlan:
        return plan_mosaics(imagery, self.project.years, self.cache, self._earlier_grid)

    @cached_property
    def _earlier_grid(self) -> Grid | None:
        """Only where a new grid would cost the encoder, or the published years."""
        project = self.project
        for year in project.years if project.encoding or project.published else ():
            with suppress(InputError):
                return open_raster(self.mosaic(year)).grid
        return None

    @cached_property
    def stored_features(self) -> set[str]:
        """Those that the mosaics on disk all held, when this was first asked."""
        features = set(self.mosaics.bands if self.mosaics else ())
        paths = map(self.mosaic, self.project.years)
        held = [features.intersection(bands) for path in paths if (bands := _bands_of(path))]
        return set.intersection(*held) if held else set()

    @cached_property
    def single_images(self) -> list[Raster]:
        return find_rasters(self.project.images)

    @cached_property
    def grid(self) -> Grid:
        if self.mosaics:
            return self.mosaics.grid
        return self.open(self.project.regions[0].maps).grid

    def path(self, name: str) -> Path:
        return self.project.output / name

    def raster(self, stem: str) -> Path:
        return self.path(f"{stem}.{self.project.format}")

    def mosaic(self, year: int, season: str | None = None) -> Path:
        return self.raster(
            f"seasons/{season}/mosaic_{year}" if season else f"mosaics/mosaic_{year}"
        )

    def legend_of(self, classifier: Classifier) -> Legend:
        legend = self.project.legend
        return legend.with_background() if isinstance(classifier, ThemeSettings) else legend

    def open(self, paths: Sequence[Path], legend: Legend | None = None) -> ClassMaps:
        return open_class_maps(paths, legend or self.project.legend, self.project.years)

    def blank_maps(self, legend: Legend | None = None) -> ClassMaps:
        """Stands in for maps that are not made yet, so that later stages can be checked early."""
        years, legend = self.project.years, legend or self.project.legend
        text = vrt_text(self.grid, class_format(years, legend), {}, relative=False)
        raster = open_raster(text, name=str(self.file), files=[])
        layers = tuple((raster, band) for band in range(len(years)))
        return ClassMaps(str(self.file), self.grid, years, layers, legend)


def refreshing_cache(file: Path) -> Cache:
    """The project's cache, for a run that searches again."""
    project, _ = read_project(file)
    return Cache(project.cache, project.cache_gb, refresh=True)


def _bands_of(mosaic: Path) -> tuple[str | None, ...]:
    try:
        return open_raster(mosaic).band_names if mosaic.exists() else ()
    except InputError:
        return ()  # the run sets it aside, and makes it again


def _area_of(classifier: Classifier) -> Area | None:
    return classifier.area if isinstance(classifier, RegionSettings) else None
