import json
import os
import subprocess
import sys
from functools import partial
from multiprocessing.process import BaseProcess
from pathlib import Path

import numpy as np
import pytest
import torch
import yaml
from lightning.pytorch import Callback
from sklearn.metrics import jaccard_score

from lulc_dl.errors import InputError, LulcWarning
from lulc_dl.io.models.bundles import load_bundle, read_card, save_bundle
from lulc_dl.legend import PLAIN
from lulc_dl.models.unet import load_unet
from lulc_dl.pipeline.options import RunOptions
from lulc_dl.pipeline.project.classifiers import Training
from lulc_dl.pipeline.train.settings import TrainConfig
from lulc_dl.training import callbacks, fitting
from lulc_dl.training.settings import FitSettings
from lulc_dl.training.unet import fit as unet_fit
from lulc_dl.training.unet.fit import UNetSettings, train_unet
from lulc_dl.training.unet.places import survey_places
from tests.rasters import read_tif, write_tif
from tests.training.toy import Crash, Spy
from tests.unets import BANDS, CLASSES, TINY, landscape, paired, tiny_bundle, write_landscapes

UNET = TINY | {"weights": "none", "chip_size": 64, "chips_per_epoch": 8, "refit": False}
FIT = {"epochs": 2, "batch_size": 2, "precision": "float32"}
ONE_EPOCH = FIT | {"epochs": 1}
LEARNING = FIT | {"epochs": 3, "batch_size": 4, "learning_rate": 0.01}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return write_landscapes(tmp_path_factory.mktemp("landscapes"), 10)


@pytest.fixture(scope="module")
def pairs(data):
    return paired(data / "images", data / "labels")


def train(pairs, folder, fit=FIT, **unet):
    settings, run = UNetSettings(**UNET | unet), RunOptions(device="cpu")
    return train_unet(pairs, settings, FitSettings(**fit), PLAIN, folder, run, 0)


class Seen(Callback):
    """Counts the batches, and the different images of each run of the trainer."""

    def __init__(self):
        self.runs, self.batches = [], 0

    def on_train_start(self, *_):
        self.runs.append(set())

    def on_train_batch_start(self, trainer, module, batch, _):
        self.runs[-1].update(batch["image"][:, 0, 0, 0].tolist())
        self.batches += 1


def watched_by(monkeypatch, *watchers):
    monkeypatch.setattr(fitting, "fit", partial(fitting.fit, callbacks=watchers))


@pytest.fixture(scope="module")
def model(pairs, data):
    save_bundle(data / "model", train(pairs, data / "logs", LEARNING, chips_per_epoch=100))
    return data / "model"


@pytest.fixture(scope="module")
def short_run(pairs, tmp_path_factory):
    return train(pairs, tmp_path_factory.mktemp("short"))


def test_it_maps_a_new_place_and_predicts_alike_offline_in_a_new_process(model, lulc, tmp_path):
    image, truth = landscape(99, 75, 90)
    command = ["infer", model, "--images", write_tif(tmp_path / "new.tif", image, BANDS)]
    lulc(*command, "--probabilities", "-o", tmp_path / "here")
    assert (read_tif(tmp_path / "here" / "new.tif") == truth).mean() > 0.85
    subprocess.run(
        [sys.executable, "infer.py", *command[1:], "--probabilities", "-o", tmp_path / "there"],
        env=os.environ | {"HF_HUB_OFFLINE": "1", "HF_HOME": str(tmp_path / "empty")},
        check=True,
    )
    here, there = (read_tif(tmp_path / at / "new_probabilities.tif") for at in ("here", "there"))
    np.testing.assert_array_equal(here, there)


def test_the_card_holds_the_iou_of_the_saved_weights(model, pairs):
    bundle = load_bundle(model)
    fit = FitSettings(**FIT)
    held = survey_places(pairs, fit, PLAIN, 0).chips(UNetSettings(**UNET), fit, 0).validation
    images, truth = (torch.stack([chip[key] for chip in held]) for key in ("image", "mask"))
    predicted = load_unet(bundle)(images).argmax(1)
    scores = bundle.card.metrics["validation"]
    assert scores["samples"] == 2 * 64 * 64
    expected = jaccard_score(truth.flatten(), predicted.flatten(), average=None)
    assert [entry["iou"] for entry in scores["classes"]] == pytest.approx(expected, abs=1e-3)


def test_two_processes_draw_different_chips_and_end_with_equal_weights(
    data, lulc, tmp_path, monkeypatch
):
    # As under a torchrun of one process, whose agent the ranks must not wait for.
    monkeypatch.setenv("TORCHELASTIC_RUN_ID", "x")
    monkeypatch.setenv("TORCHELASTIC_USE_AGENT_STORE", "True")
    monkeypatch.setenv("WORLD_SIZE", "1")
    # One validation cell, so that one of the ranks has none.
    settings = {"model": "unet", "unet": UNET, "fit": FIT | {"validation_share": 0.1}}
    (tmp_path / "unet.yaml").write_text(yaml.safe_dump(settings))
    watched_by(monkeypatch, Spy(tmp_path))
    inputs = ["--images", data / "images", "--labels", data / "labels"]
    devices = ["--device", "cpu", "--devices", 2]
    lulc("train", "--config", tmp_path / "unet.yaml", *inputs, *devices, "-o", tmp_path / "model")
    first, second = (json.loads((tmp_path / f"rank{rank}.json").read_text()) for rank in (0, 1))
    draws = [tuple(chips) for rank in (first, second) for chips in rank["epochs"].values()]
    assert [len(chips) for chips in draws] == [4] * 4
    assert len(set(draws)) == 4
    assert first["weights"] == second["weights"]
    assert first["val_score"] == second["val_score"]
    metrics = read_card(tmp_path / "model").metrics
    by_area = sum(c["iou"] * c["support"] for c in metrics["validation"]["classes"]) / 64**2
    assert max(row["val_score"] for row in metrics["history"]) == pytest.approx(by_area, abs=1e-3)


def test_loader_workers_change_nothing_and_start_no_process(pairs, tmp_path, monkeypatch):
    monkeypatch.delattr(BaseProcess, "start")
    alone, helped = (train(pairs, tmp_path / str(n), ONE_EPOCH | {"workers": n}) for n in (0, 2))
    torch.testing.assert_close(alone.weights, helped.weights, rtol=0, atol=0)
    assert alone.card.metrics == helped.card.metrics


def test_refitting_adds_the_held_out_places_and_keeps_the_honest_scores(
    pairs, tmp_path, monkeypatch
):
    watched_by(monkeypatch, seen := Seen())
    validated, refitted = (
        train(pairs, tmp_path / str(refit), chips_per_epoch=48, refit=refit, fit=ONE_EPOCH)
        for refit in (False, True)
    )
    assert [len(images) for images in seen.runs] == [8, 8, 10]
    assert refitted.card.metrics == validated.card.metrics
    assert any(not torch.equal(w, validated.weights[name]) for name, w in refitted.weights.items())


def test_a_run_killed_in_either_phase_resumes_to_the_same_model(pairs, tmp_path, monkeypatch):
    settings = {"fit": FIT | {"epochs": 4}, "chips_per_epoch": 2, "refit": True}
    clean = train(pairs, tmp_path / "clean", **settings)
    monkeypatch.setattr(callbacks, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(callbacks, "WORK_PER_SAVE", 0)
    for epoch in (2, 1):  # of the first phase, and then of the refit
        watched_by(monkeypatch, Crash(epoch, MemoryError()))
        with pytest.raises(MemoryError):
            train(pairs, tmp_path, **settings)
    watched_by(monkeypatch, seen := Seen())
    resumed = train(pairs, tmp_path, **settings)
    assert seen.batches == 1
    assert resumed.card == clean.card
    torch.testing.assert_close(resumed.weights, clean.weights, rtol=0, atol=0)
    assert not list(tmp_path.rglob("resume-*"))


def test_fine_tuning_starts_where_the_bundle_left_off(model, data, short_run, tmp_path):
    for file in (data / "images").iterdir():
        (pair,) = paired(file, data / "labels")
        grid, swapped = pair.raster.grid, read_tif(file)[::-1]
        write_tif(tmp_path / "images" / file.name, swapped, BANDS[::-1], transform=grid.transform)
    tuned = train(paired(tmp_path / "images", data / "labels"), tmp_path, start_from=model).card
    assert (tuned.bands, tuned.classes) == (BANDS, CLASSES)
    accuracy = [card.metrics["validation"]["accuracy"] for card in (short_run.card, tuned)]
    assert accuracy[0] < 0.7 < 0.8 < accuracy[1]


def validated_places(monkeypatch):
    """Fills with the names of the images that each training validates on."""
    found, evaluate = [], unet_fit._evaluate

    def watch(network, chips, device):
        stacks = [chips.stacks[cell.image] for cell in chips.cells]
        found.append({Path(stack.datasets[0].pair.raster.name).stem for stack in stacks})
        return evaluate(network, chips, device)

    monkeypatch.setattr(unet_fit, "_evaluate", watch)
    return found


def test_fine_tuning_validates_only_where_no_earlier_model_has_learnt(pairs, tmp_path, monkeypatch):
    found, quick = validated_places(monkeypatch), {"fit": ONE_EPOCH, "chips_per_epoch": 2}
    save_bundle(tmp_path / "first", train(pairs[:7], tmp_path, refit=True, **quick))
    second = train(pairs[4:], tmp_path, start_from=tmp_path / "first", refit=True, **quick)
    assert found[1]
    assert found[1] < {"place7", "place8", "place9"}
    save_bundle(tmp_path / "second", second)
    with pytest.warns(LulcWarning, match="places that the earlier model has not seen"):
        third = train(pairs, tmp_path, start_from=tmp_path / "second", **quick).card
    assert "validation" not in third.metrics
    assert third.temperature == second.card.temperature


def test_a_model_that_does_not_say_where_it_learnt_gets_a_warning(pairs, tmp_path):
    save_bundle(tmp_path / "0", tiny_bundle())
    for generation in (0, 1):
        with pytest.warns(LulcWarning, match="scores are too high"):
            tuned = train(pairs, tmp_path, ONE_EPOCH, start_from=tmp_path / str(generation))
        save_bundle(tmp_path / str(generation + 1), tuned)


def test_a_tiny_image_trains_without_validation(tmp_path):
    image, labels = landscape(1, 20, 30)
    files = write_tif(tmp_path / "image.tif", image), write_tif(tmp_path / "labels.tif", labels)
    with pytest.warns(LulcWarning, match="not validated"):
        card = train(paired(*files), tmp_path).card
    assert "validation" not in card.metrics
    assert np.isfinite([row["train_loss"] for row in card.metrics["history"]]).all()


def test_labels_of_one_class_are_refused(data, tmp_path):
    with pytest.raises(InputError, match="only class 35"):
        train(paired(data / "images", data / "labels", remap="35=35,*=0"), tmp_path)


@pytest.mark.parametrize(
    ("kind", "unet", "on_cpu", "on_gpu"),
    [
        (TrainConfig, {}, 3, 5),
        (TrainConfig, {"configuration": "quick"}, 3, 3),
        (TrainConfig, {"configuration": "full"}, 5, 5),
        (TrainConfig, {"decoder_channels": [8, 8]}, 2, 2),
        (Training, {}, 3, 3),
        (Training, {"configuration": "auto"}, 3, 5),
    ],
)
def test_a_gpu_gets_the_full_decoder_unless_a_project_is_silent(kind, unet, on_cpu, on_gpu):
    given = kind(model="unet", images="a", labels="b", unet=unet).unet
    assert [len(given.settled(gpu).decoder_channels) for gpu in (False, True)] == [on_cpu, on_gpu]


def test_the_bundle_records_the_configuration_that_the_device_chose(pairs, tmp_path, monkeypatch):
    answers = iter([torch.device("cuda")])  # only for the choice; the training is the CPU's
    monkeypatch.setattr(unet_fit, "choose_devices", lambda _: [next(answers, torch.device("cpu"))])
    chosen = {"configuration": "auto", "decoder_channels": None, "chips_per_epoch": 2}
    bundle = train(pairs, tmp_path, ONE_EPOCH, **chosen)
    assert bundle.card.training["unet"]["configuration"] == "full"
    assert load_unet(bundle).net(torch.zeros(1, 2, 64, 64)).shape[-2:] == (64, 64)
