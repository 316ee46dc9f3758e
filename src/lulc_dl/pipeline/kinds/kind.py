"""What a kind of model tells training, inference and projects."""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, TypeVar

import torch

from lulc_dl.io.rasters.raster import Raster
from lulc_dl.models.bundle import Bundle, ModelCard
from lulc_dl.models.predictor import Predictor
from lulc_dl.models.radiometry import Correction
from lulc_dl.pipeline.infer.settings import InferSettings
from lulc_dl.pipeline.train.task import Trained, TrainTask
from lulc_dl.settings import Settings

KindSettings = TypeVar("KindSettings", bound=Settings | None)


class ModelKind(ABC, Generic[KindSettings]):
    """Where a method's `card` is None, the model is not trained yet: answer for the largest."""

    name: ClassVar[str]
    # As in "'table' does not go with a U-Net".
    title: ClassVar[str]
    # Its own settings, which stand under its name among the training settings.
    settings: ClassVar[type[Settings] | None] = None
    # The shared training settings that it has no use for. Without `table`, it maps none either.
    refuses: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def train(self, task: TrainTask, settings: KindSettings) -> Trained | None:
        """None on every rank but the first."""

    @abstractmethod
    def predictor(self, bundle: Bundle, device: torch.device, infer: InferSettings) -> Predictor:
        """A kind that takes tables gives a `PixelPredictor`."""

    def fixed_bands(self, settings: KindSettings) -> tuple[str | None, ...]:
        """The bands that these settings commit it to, as those of a model to fine-tune do."""
        return ()

    def for_project_table(self, settings: KindSettings) -> KindSettings:
        """For a project that learns from a table, whose file must keep its meaning."""
        return settings

    def is_sound(self, bundle: Bundle) -> bool:
        """Whether the weights are those that the card describes."""
        return True

    def halo(self, card: ModelCard | None, infer: InferSettings) -> int:
        """How many pixels away an input can change a pixel's class."""
        return 0

    def reads_series(self, card: ModelCard | None) -> bool:
        """Whether it classifies all years of a place together, and not each image alone."""
        return False

    def working_bytes(self, bands: int, classes: int, images: int) -> int:
        """Peak memory of classifying `images` together, for each pixel."""
        return 12 * bands + 14 * classes + 32

    def correction(
        self, bundle: Bundle, image: Raster, bands: tuple[int, ...]
    ) -> Correction | None:
        """What makes these bands of an image like those that the model learnt from."""
        return None
