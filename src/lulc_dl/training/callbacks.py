"""What every training run does between epochs: keep the best, stop early, log and save."""

import logging
import math
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.plugins.io import CheckpointIO

from lulc_dl.errors import InputError
from lulc_dl.io.atomic import remove
from lulc_dl.io.models.checkpoints import read_checkpoint, write_checkpoint
from lulc_dl.io.tables.files import write_table
from lulc_dl.progress import progress_bar

BEST_FILE, METRICS_FILE = "best.safetensors", "metrics.csv"
# Epochs of a pixel classifier take milliseconds: saving and printing each would dominate.
SECONDS_BETWEEN_SAVES = 5.0
# A U-Net's checkpoint takes seconds to write, so this many times as long passes before the next.
WORK_PER_SAVE = 50
_METRICS = ("train_loss", "val_loss", "val_score")
_log = logging.getLogger(__name__)


class SafeCheckpoints(CheckpointIO):
    """Atomic and without pickle, unlike Lightning's own."""

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        kept = {key: value for key, value in checkpoint.items() if "hyper_parameters" not in key}
        write_checkpoint(Path(path), kept)

    def load_checkpoint(
        self, path: Any, map_location: Any = None, weights_only: bool | None = None
    ) -> dict[str, Any]:
        return read_checkpoint(Path(path))

    def remove_checkpoint(self, path: Any) -> None:
        remove(Path(path))


@dataclass
class SeedEachEpoch(Callback):
    """Dropout and augmentation then differ by rank, and a resumed run repeats a clean one."""

    seed: int

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._reseed(trainer)

    def on_train_batch_start(
        self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int
    ) -> None:
        if batch_idx == 0:  # starting a loader draws a number, but not in a run's first epoch
            self._reseed(trainer)

    def _reseed(self, trainer: Trainer) -> None:
        entropy = np.random.SeedSequence([self.seed, trainer.current_epoch, trainer.global_rank])
        torch.manual_seed(int(entropy.generate_state(1)[0]))


class EpochBar(Callback):
    """On a terminal, and only where the log is shown too."""

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        shown = trainer.is_global_zero and _log.isEnabledFor(logging.INFO)
        self._open = ExitStack()
        bar = progress_bar("Training", trainer.max_epochs or 0, shown)
        self._advance = self._open.enter_context(bar)
        self._advance(trainer.current_epoch)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._advance(1)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._open.close()

    def on_exception(self, trainer: Trainer, pl_module: LightningModule, _: BaseException) -> None:
        if hasattr(self, "_open"):
            self._open.close()


@dataclass
class Supervisor(Callback):
    """Tracks the history and the best weights, which are part of each checkpoint.

    The best epoch has the highest `val_score`, and among equals the lowest `val_loss`.
    Without validation, it is the last.
    """

    checkpoint: Path
    patience: int | None
    history: list[dict[str, Any]] = field(default_factory=list)
    best_epoch: int = 0
    best_weights: dict[str, torch.Tensor] = field(default_factory=dict)
    _reported_at: float = field(default_factory=time.monotonic)
    _next_save: float = -math.inf

    def state_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("history", "best_epoch", "best_weights")}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        vars(self).update(state_dict)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        logged = trainer.callback_metrics
        row = {name: float(logged[name]) if name in logged else None for name in _METRICS}
        # Rank 0 decides for all, or one could stop while the others wait for it.
        now = time.monotonic()
        row, due, may_save = trainer.strategy.broadcast(
            (row, now - self._reported_at >= SECONDS_BETWEEN_SAVES, now >= self._next_save)
        )
        epoch = len(self.history) + 1
        if not all(math.isfinite(value) for value in row.values() if value is not None):
            remedy = "Lower fit.learning_rate, or set fit.precision to float32."
            raise InputError("training", f"the loss is not finite in epoch {epoch}", remedy)
        self.history.append({"epoch": epoch, **row})
        if not self.best_epoch or _merit(row) >= _merit(self.history[self.best_epoch - 1]):
            self.best_epoch = epoch
            weights = pl_module.state_dict()
            self.best_weights = {k: v.detach().to("cpu", copy=True) for k, v in weights.items()}
        if self.patience and epoch - self.best_epoch >= self.patience:
            trainer.should_stop = True
        elif due and epoch != trainer.max_epochs:
            if may_save:
                self._save(trainer)
            self._report(trainer)

    def on_save_checkpoint(
        self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        # Lightning counts the epoch as completed only after this; a resumed run would then
        # ask the data module for the same epoch's samples again.
        progress = checkpoint["loops"]["fit_loop"]["epoch_progress"]
        for counts in (progress["total"], progress["current"]):
            counts["completed"] = counts["processed"]

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.is_global_zero:
            write_checkpoint(self.checkpoint.with_name(BEST_FILE), self.state_dict())
        self._report(trainer)

    def _save(self, trainer: Trainer) -> None:
        start = time.monotonic()
        trainer.save_checkpoint(self.checkpoint, weights_only=False)
        self._next_save = start + WORK_PER_SAVE * (time.monotonic() - start)

    def _report(self, trainer: Trainer) -> None:
        if trainer.is_global_zero:
            write_table(self.checkpoint.with_name(METRICS_FILE), pd.DataFrame(self.history))
            row = self.history[-1]
            values = ", ".join(f"{k} {row[k]:.4f}" for k in _METRICS if row[k] is not None)
            _log.info("Epoch %d of %d: %s", row["epoch"], trainer.max_epochs, values)
        self._reported_at = time.monotonic()


def _merit(row: dict[str, Any]) -> tuple[float, float]:
    return row["val_score"] or 0, -(row["val_loss"] or 0)
