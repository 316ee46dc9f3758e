import json
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import f1_score, jaccard_score, precision_score, recall_score

from benchmarks.accuracy.sample_sets import gewata, train_default
from lulc_dl.io.models.bundles import load_bundle, read_card
from lulc_dl.models.predictors import pixel_predictor
from lulc_dl.training.calibration import fit_temperature
from lulc_dl.training.pixel import fit as pixel
from lulc_dl.training.scores import confusion_matrix, validation_scores
from tests.training.tables import sample_table
from tests.training.toy import Spy

KILLED_IN_THE_THIRD_EPOCH = """
import os
from lulc_dl.cli.main import main
from lulc_dl.training.pixel import module as pixel_module
from lulc_dl.training import callbacks

callbacks.SECONDS_BETWEEN_SAVES = callbacks.WORK_PER_SAVE = 0
pixel_module.PixelModule.on_train_batch_end = (
    lambda module, *_: module.current_epoch == 2 and os.kill(os.getpid(), 9)
)
main()
"""


def command(folder, table, **settings):
    table.to_csv(folder / "samples.csv", index=False)
    (folder / "train.yaml").write_text(json.dumps({"table": "samples.csv", **settings}))
    return "train", "--config", folder / "train.yaml", "--device", "cpu"


def test_two_processes_share_the_samples_and_end_with_equal_weights(lulc, tmp_path, monkeypatch):
    monkeypatch.setattr(pixel, "fit", partial(pixel.fit, callbacks=[Spy(tmp_path)]))
    table = sample_table()
    table.loc[::6, "class"] = 21  # so that each rank's own score differs from the whole's
    words = command(tmp_path, table, pixel={"refit": False}, fit={"epochs": 2, "batch_size": 16})
    lulc(*words, "--devices", 2, "-o", tmp_path / "model")
    first, second = (json.loads((tmp_path / f"rank{r}.json").read_text()) for r in (0, 1))
    card = read_card(tmp_path / "model")
    for epoch in "01":
        own, other = (set(rank["epochs"][epoch]) for rank in (first, second))
        assert not own & other
        assert len(own | other) == len(table) - card.metrics["validation"]["samples"]
    assert set(first["epochs"]["0"]) != set(first["epochs"]["1"])
    assert first["weights"] == second["weights"]
    assert first["val_score"] == second["val_score"]
    scores = card.metrics["validation"]
    best = card.metrics["history"][card.training["best_epoch"] - 1]
    assert best["val_score"] == pytest.approx((scores["accuracy"] + scores["macro_f1"]) / 2)
    assert len(list((tmp_path / "model.training").glob("events.*"))) == 1


def test_a_killed_run_resumes_and_ends_as_a_clean_one(lulc, tmp_path):
    words = *command(tmp_path, sample_table(), fit={"epochs": 4, "batch_size": 16}), "-o"
    killed = [sys.executable, "-c", KILLED_IN_THE_THIRD_EPOCH, *words, tmp_path / "resumed"]
    assert subprocess.run(killed).returncode
    assert not (tmp_path / "resumed").exists()
    assert "Resuming" in lulc(*words, tmp_path / "resumed").err
    assert "Resuming" not in lulc(*words, tmp_path / "clean").err
    resumed, clean = (load_bundle(tmp_path / name) for name in ("resumed", "clean"))
    assert resumed.card == clean.card
    torch.testing.assert_close(resumed.weights, clean.weights, rtol=0, atol=0)


def test_the_stored_network_is_the_one_that_was_validated(lulc, tmp_path):
    """Inference has its own code for waves, whitening and the classes' balance."""
    table = sample_table(2000)[["noise"]]
    table = table.assign(
        twin=table.noise + 0.1 * np.sin(np.arange(2000)),
        **{"class": lambda t: 1 + (t.noise % 0.3 < 0.1)},
    )
    options = {"refit": False, "waves": True, "balance": 0.5}
    lulc(*command(tmp_path, table, pixel=options, fit={"epochs": 3}), "-o", tmp_path / "model")
    card = read_card(tmp_path / "model")
    scores, best = card.metrics["validation"], max(e["val_score"] for e in card.metrics["history"])
    assert best == pytest.approx((scores["accuracy"] + scores["macro_f1"]) / 2)
    assert scores["accuracy"] > 0.8


def test_as_accurate_as_the_forest_on_gewatas_test_blocks(real_data):
    """The two are close: the forest's own accuracy varies by 0.004 between seeds."""
    leads = []
    for seed in range(3):
        (split,) = gewata(seed)
        features, truth = split.test_features[::7], split.test_labels[::7]
        bundle = train_default(split, seed)
        found = pixel_predictor(bundle, torch.device("cpu")).labels(torch.from_numpy(features.T))
        forest = RandomForestClassifier(100, random_state=seed).fit(split.features, split.labels)
        ours = np.mean(np.array(bundle.card.classes)[found] == truth)
        leads.append(ours - forest.score(features, truth))
    assert np.mean(leads) > -0.002


def test_scores_equal_scikit_learns():
    predicted, truth = np.random.default_rng(0).integers([[1], [0]], [[4], [3]], (2, 500))
    confusion = confusion_matrix(torch.from_numpy(predicted), torch.from_numpy(truth), 5)
    scores = validation_scores(confusion, range(5))
    assert scores["accuracy"] == np.mean(predicted == truth)
    assert scores["macro_f1"] == pytest.approx(f1_score(truth, predicted, average="macro"))
    peers = {"precision": precision_score, "recall": recall_score, "iou": jaccard_score}
    for name, peer in peers.items():
        expected = peer(truth, predicted, labels=range(5), average=None, zero_division=0)
        assert [entry[name] for entry in scores["classes"]] == pytest.approx(expected)


def test_the_temperature_undoes_overconfidence():
    torch.manual_seed(0)
    logits = 2 * torch.randn(20_000, 4)
    targets = logits.softmax(1).multinomial(1)[:, 0]
    assert fit_temperature(3 * logits, targets) == pytest.approx(3, rel=0.03)


def test_ratios_tell_classes_apart_in_another_light(lulc, tmp_path):
    def write(name, light):
        rng, labels = np.random.default_rng(0), np.arange(180) % 2
        spectra = np.array([[4, 30, 12], [6, 42, 24]])[labels] * rng.normal(light, 0.02, (180, 3))
        table = pd.DataFrame(spectra, columns=["red", "nir", "swir1"])
        table.assign(**{"class": labels + 1}).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    def errors(name, **pixel):
        (tmp_path / "train.yaml").write_text(json.dumps({"pixel": pixel | {"refit": False}}))
        given = "--config", tmp_path / "train.yaml", "--table", write("a.csv", 1), "--epochs", 2
        lulc("train", *given, "-o", tmp_path / name)
        lulc(
            "infer",
            tmp_path / name,
            "--table",
            write("b.csv", 1.45),
            "-o",
            tmp_path / f"{name}.csv",
        )
        found = pd.read_csv(tmp_path / f"{name}.csv")
        return (found["predicted"] != found["class"]).mean()

    assert errors("default") < errors("plain", ratios=False) / 4
