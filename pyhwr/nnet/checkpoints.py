"""A whole training run, which saves itself after each epoch and resumes."""

import hashlib
import logging
import time
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.base.store import Format
from pyhwr.nnet.trainer import Trainer

FORMAT = Format("checkpoint", 1, in_place=True)
log = logging.getLogger(__name__)


def _run_id(trainer: Trainer) -> str:
    digest = hashlib.sha256(repr((trainer.options, trainer.frontend)).encode())
    for _, array in sorted(trainer.state().items()):
        digest.update(array.tobytes())
    data = trainer.examples.data
    digest.update(data.shares.tobytes() + str(data.synthetic_lines).encode())
    digest.update("\n".join(data.composer.texts if data.composer else []).encode())
    for line in data.lines:
        digest.update(line.text.encode() + line.begins.tobytes())
    return digest.hexdigest()


def train(trainer: Trainer, checkpoint: Path) -> None:
    run, first, epochs = _run_id(trainer), 0, trainer.options.epochs
    if checkpoint.exists():
        with FORMAT.open(checkpoint) as (header, state):
            if header["run"] == run:
                trainer.restore(state)
                first = header["epochs"]
                log.info("Resuming after epoch %d.", first)
            else:
                log.info("%s is from other data or settings, so training starts again.", checkpoint)
    began = time.monotonic()
    for epoch in range(first, epochs):
        try:
            loss = trainer.run_epoch(epoch)
        except FloatingPointError:
            kept = f"{checkpoint} keeps epoch {epoch}" if epoch else "no epoch was finished"
            raise InputError(
                f"the loss became NaN in epoch {epoch + 1}; {kept}. Lower --learning-rate."
            ) from None
        FORMAT.save(checkpoint, {"run": run, "epochs": epoch + 1}, trainer.state())
        minutes = (time.monotonic() - began) / (epoch + 1 - first) * (epochs - epoch - 1) / 60
        log.info(
            "epoch %d of %d: loss %.4f per frame; about %.0f minutes to go", epoch + 1, epochs, loss, minutes
        )
