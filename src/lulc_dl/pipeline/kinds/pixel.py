"""The pixel classifier: a small network on each pixel's own bands."""

from dataclasses import replace

import torch

from lulc_dl.datasets.samples import Samples
from lulc_dl.models import pixel
from lulc_dl.models.bundle import Bundle
from lulc_dl.models.predictors import NetworkPredictor
from lulc_dl.models.spectra import Spectra
from lulc_dl.pipeline.infer.settings import InferSettings
from lulc_dl.pipeline.kinds.kind import ModelKind
from lulc_dl.pipeline.train.by_samples import learn_from_samples
from lulc_dl.pipeline.train.task import Trained, TrainTask
from lulc_dl.training.evaluation import Split
from lulc_dl.training.settings import PixelSettings


class PixelKind(ModelKind[PixelSettings]):
    name, title, settings = "pixel", "the pixel classifier", PixelSettings

    def train(self, task: TrainTask, settings: PixelSettings) -> Trained | None:
        from lulc_dl.training.pixel.fit import suits_ratios, train_pixel

        def fit(task: TrainTask, samples: Samples, split: Split) -> Bundle | None:
            # The network is so small that several GPUs slow it down, so they have to be asked for.
            run, shared = replace(task.run, devices=task.run.devices or 1), task.settings
            own = settings.with_defaults(ratios=bool(shared.table) and suits_ratios(samples))
            arguments = own, shared.fit, task.legend, task.folder, run, shared.seed
            with task.resumable(samples.features, samples.labels, split.held):
                bundle = train_pixel(samples, split.held, *arguments)
            if (
                bundle
                and shared.table
                and (spectra := Spectra.of(samples.features, samples.labels))
            ):
                return bundle.noting({"spectra": spectra.for_card()})
            return bundle

        return learn_from_samples(task, fit)

    def predictor(
        self, bundle: Bundle, device: torch.device, infer: InferSettings
    ) -> NetworkPredictor:
        return NetworkPredictor(bundle, device, float32=infer.precision == "float32")

    def for_project_table(self, settings: PixelSettings) -> PixelSettings:
        return settings.with_defaults(ratios=False)

    def is_sound(self, bundle: Bundle) -> bool:
        return pixel.is_sound(bundle.weights, bundle.card)


KIND = PixelKind()
