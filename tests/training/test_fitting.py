import pandas as pd
import pytest
import torch
from timm.layers import BatchNormAct2d

from lulc_dl.errors import InputError
from lulc_dl.pipeline.options import RunOptions
from lulc_dl.training import callbacks
from lulc_dl.training.fitting import FitSettings, can_sync_batch_norms, fit
from tests.training.toy import Crash, Spy, Toy, ToyData

CPU = RunOptions(device="cpu")
SETTINGS = FitSettings(epochs=6, precision="float32")


@pytest.fixture
def killed(tmp_path, monkeypatch):
    """The folder of a run that died in its fourth epoch."""
    monkeypatch.setattr(callbacks, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(callbacks, "WORK_PER_SAVE", 0)
    with pytest.raises(MemoryError):
        fit(Toy(), ToyData(), SETTINGS, tmp_path, CPU, 0, callbacks=[Crash(3, MemoryError())])
    return tmp_path


def test_stops_early_and_keeps_the_best_epoch(tmp_path, device):
    module, spy = Toy([0.1, 0.9, 0.2, 0.3, 1.0, 1.0]), Spy(tmp_path)
    settings, run = FitSettings(epochs=6, patience=2), RunOptions(device=device.type, devices=1)
    result = fit(module, ToyData(), settings, tmp_path, run, 0, callbacks=[spy])
    assert (result.best_epoch, len(result.history)) == (2, 4)
    assert torch.equal(torch.cat([p.flatten() for p in module.parameters()]), spy.weights[1].cpu())
    logged = pd.read_csv(tmp_path / "metrics.csv")
    assert logged.val_score.tolist() == pytest.approx([0.1, 0.9, 0.2, 0.3])
    assert list(tmp_path.glob("events.out.tfevents.*"))


def test_a_resumed_run_ends_as_a_clean_one(killed):
    clean, resumed, spy = Toy(), Toy(), Spy(killed)
    expected = fit(clean, ToyData(), SETTINGS, killed / "clean", CPU, 0)
    assert fit(resumed, ToyData(), SETTINGS, killed, CPU, 0, callbacks=[spy]) == expected
    assert list(spy.epochs) == [3, 4, 5]
    torch.testing.assert_close(resumed.state_dict(), clean.state_dict(), rtol=0, atol=0)
    assert not list(killed.glob("resume-*"))


def test_a_costly_checkpoint_is_written_seldom_and_every_epoch_is_logged(tmp_path, monkeypatch):
    monkeypatch.setattr(callbacks, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(callbacks, "WORK_PER_SAVE", 1e9)
    with pytest.raises(MemoryError):
        fit(Toy(), ToyData(), SETTINGS, tmp_path, CPU, 0, callbacks=[Crash(3, MemoryError())])
    assert len(pd.read_csv(tmp_path / "metrics.csv")) == 3
    spy = Spy(tmp_path)
    fit(Toy(), ToyData(), SETTINGS, tmp_path, CPU, 0, callbacks=[spy])
    assert list(spy.epochs) == [1, 2, 3, 4, 5]


def test_other_inputs_never_resume(killed):
    spy = Spy(killed)
    fit(Toy(), ToyData(), SETTINGS, killed, CPU, 0, inputs="changed", callbacks=[spy])
    assert list(spy.epochs) == list(range(6))


def test_a_damaged_checkpoint_is_named(killed):
    (checkpoint,) = killed.glob("resume-*")
    checkpoint.write_bytes(checkpoint.read_bytes()[:100])
    with pytest.raises(InputError, match="Delete it"):
        fit(Toy(), ToyData(), SETTINGS, killed, CPU, 0)


def test_a_diverging_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="not finite in epoch 2"):
        fit(Toy([0.5, float("nan")]), ToyData(), SETTINGS, tmp_path, CPU, 0)


@pytest.mark.parametrize("layer", [torch.nn.BatchNorm2d, BatchNormAct2d])
def test_batch_norms_are_synchronised_only_if_that_keeps_the_network(layer):
    network, values = torch.nn.Sequential(layer(1)).eval(), -torch.ones(1, 1, 2, 2)
    allowed, expected = can_sync_batch_norms(network), network(values)
    converted = torch.nn.SyncBatchNorm.convert_sync_batchnorm(network).eval()
    assert allowed == torch.equal(converted(values), expected)
