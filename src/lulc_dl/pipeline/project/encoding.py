"""What a project's mosaics hold when they are encoded, and which of it the models read."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from lulc_dl.errors import InputError, listing
from lulc_dl.filters.plan import named_rasters
from lulc_dl.io.models.bundles import read_card
from lulc_dl.models.bands import match_bands
from lulc_dl.models.encoder import is_code
from lulc_dl.pipeline.kinds import model_kinds
from lulc_dl.pipeline.mosaic.encoding import Encoding, plain_bands
from lulc_dl.pipeline.project.classifiers import Classifier
from lulc_dl.pipeline.project.cleaning_stages import cleaning_of, final_chain
from lulc_dl.pipeline.project.file import EncodingSettings
from lulc_dl.pipeline.project.layout import Layout


@dataclass(frozen=True)
class ProjectEncoding:
    layout: Layout
    settings: EncodingSettings
    features: tuple[str, ...]

    @staticmethod
    def of(layout: Layout) -> "ProjectEncoding | None":
        """None too if the features are so few that codes would save nothing."""
        settings, plan = layout.project.encoding, layout.mosaics
        if not (settings and plan):
            return None
        few = len(plan.bands) <= len(plain_bands(plan.bands)) + settings.codes
        return (
            None if few and not settings.encoder else ProjectEncoding(layout, settings, plan.bands)
        )

    @property
    def encoder(self) -> Path:
        return self.settings.encoder or self.layout.path("encoder")

    @cached_property
    def kept(self) -> list[str]:
        """What something names, and what is stored already: to drop that would cost a new pass."""
        project = self.layout.project
        if self.settings.keep_features:
            return list(self.features)
        chains = [final_chain(self.layout), *(cleaning_of(c)[1] for c in project.classifiers)]
        in_chains = named_rasters([chain for chain in chains if chain]) - set(project.rasters)
        named = {*self.settings.bands, *(b for c in project.classifiers for b in _named_by(c))}
        wanted = sorted(band for band in named if band and not is_code(band))
        places = match_bands(wanted, self.features, f"{self.layout.file}: imagery: features")
        kept = {*plain_bands(self.features), *(self.features[place] for place in places)}
        stored = self.layout.stored_features
        earlier = stored if len(stored) < len(self.features) else set()
        return [band for band in self.features if band in kept | in_chains | earlier]

    def open(self) -> Encoding:
        """Once the encoder exists."""
        return Encoding.open(self.encoder, self.features, self.kept)

    def model_bands(self) -> tuple[str, ...]:
        """For a model that names none; whatever else is stored, they are the same."""
        return (*plain_bands(self.features), *self.open().codes)

    def check_trained_models(self) -> None:
        """Refuse a model that reads another encoder's codes."""
        codes = self.open().codes if self.encoder.exists() else ()
        for classifier in self.layout.project.classifiers:
            if others := [b for b in _named_by(classifier) if is_code(b) and b not in codes]:
                raise InputError(
                    f"{self.layout.file}: {classifier.name}",
                    f"its model reads the codes of another encoder ({listing(others, 1)})",
                    "Give the folder 'encoder' of the output that it was trained on, as "
                    "'encoder' under 'encoding'.",
                )


def _named_by(classifier: Classifier) -> tuple[str | None, ...]:
    if classifier.model:
        return read_card(classifier.model).bands
    train = classifier.train
    if classifier.maps or train.bands:
        return train.bands
    if train.table or train.images:
        cause = "learns from other files, so the mosaics must keep the bands that it reads"
        remedy = "Name them as 'bands' under 'train', or remove 'encoding'."
        raise InputError(classifier.name, cause, remedy)
    kind = model_kinds()[train.model]
    return kind.fixed_bands(getattr(train, kind.name, None))
