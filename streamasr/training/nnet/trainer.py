"""Trains the network, its Gaussians and the small network together, within a budget. It resumes."""

import bisect
import os
import time
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from streamasr.frontend.spectrum import FRAME_SECONDS
from streamasr.training.nnet.arithmetic import fastest_arithmetic
from streamasr.training.nnet.budget import Budget
from streamasr.training.nnet.egs import FRAMES, Example, Examples
from streamasr.training.nnet.kernels.state_scores import state_scores
from streamasr.training.nnet.learner import Learner, summed, trained
from streamasr.training.nnet.model import GaussianLayer, TorchEncoder, expand
from streamasr.training.nnet.objective import ACOUSTIC_SCALE, FRAME_LOSS_WEIGHT, Objective
from streamasr.training.nnet.student import Distillation, pruned, small_encoder
from streamasr.training.nnet.warm_start import Start, linear_discriminant
from streamasr.training.workspace import report
from streamasr.util.arrays import Floats

_WIDTH = 256
# Batches in a step, and examples in a batch, whose activations fit the cache.
_BATCHES, _BATCH = 4, 8
# After each of these numbers of steps, there are twice as many batches in a step. By then a larger
# step learns as much from the same audio, and saves optimiser time. A trained model of the same
# phones starts at the first.
_DOUBLINGS = (6000, 7000)
_PEAK_RATE = 3e-3
_WARM_PEAK_RATE = 1.2e-3  # for matrices that are trained already
_WARM_UP_STEPS, _WARM_START_STEPS = 100, 30
# When training starts from another language's encoder, this many of its first blocks are frozen,
# because it was trained on far more speakers.
_FROZEN_BLOCKS = 3
_FITTING_BATCHES = 50
# This first fraction of the budget uses cross-entropy alone, because LF-MMI cannot start from
# random weights.
_FRAME_LOSS_ALONE = 0.05
_STUDENT_SHARE = 0.25  # the last part of the budget, in which the small network trains too
_CHECKPOINT_SECONDS = 180
_DEV_BATCHES = 64
_EXAMPLE_HOURS = FRAMES * FRAME_SECONDS / 3600


@dataclass
class _Progress:
    steps: int = 0
    seconds: float = 0.0
    best_dev_loss: float = float("inf")
    further_batches: int = 0  # beyond `_BATCHES` a step
    student_steps: int = 0

    @property
    def hours(self) -> float:
        return (self.steps * _BATCHES + self.further_batches) * _BATCH * _EXAMPLE_HOURS


class Trainer:
    def __init__(
        self, train: Examples, dev: Examples, objective: Objective, start: Start | None = None
    ) -> None:
        # Each thread takes whole batches: that scales better than splitting every operation.
        torch.set_num_threads(1)
        torch.manual_seed(0)
        self._train, self.objective, self._start = train, objective, start
        self._seed = start.seed if start else 0
        random = np.random.default_rng(0)
        self._dev = [
            [dev.draw(random, masked=False) for _ in range(_BATCH)]
            for _ in range(min(_DEV_BATCHES, dev.clips))
        ]
        self.encoder, self.layer = TorchEncoder(_WIDTH), GaussianLayer(objective.states)
        self._arithmetic = fastest_arithmetic(self.encoder)
        self._type = self._arithmetic.dtype
        if start and not start.hmm:
            for part in (
                self.encoder.patch,
                self.encoder.stem,
                self.encoder.blocks[:_FROZEN_BLOCKS],
            ):
                part.requires_grad_(False)
        self._full = Learner(self.encoder, [self.layer], self._arithmetic)
        self._student: Learner | None = None
        self._progress = _Progress()

    @property
    def small_encoder(self) -> TorchEncoder | None:
        """None if the best checkpoint came before the small network's turn."""
        return self._student.encoder if self._student else None

    def run(self, folder: Path, budget: Budget) -> int:
        """Train until all runs together have spent the budget. Return the best checkpoint's step.

        The model is left with that checkpoint's weights.
        """
        latest, best = folder / "network-latest.pt", folder / "network-best.pt"
        if latest.exists():
            self._restore(latest)
        else:
            if self._start:
                self._warm_start(self._start)
            self._full.average.load_state_dict(self._full.model.state_dict())
        with ThreadPoolExecutor(
            os.process_cpu_count(), initializer=torch.set_num_threads, initargs=(1,)
        ) as pool:
            while self._share_spent(budget) < 1:
                losses = self._train_to_checkpoint(pool, budget)
                dev_loss = self._report(pool, losses, budget)
                if dev_loss < self._progress.best_dev_loss:
                    self._progress.best_dev_loss = dev_loss
                    self._save(best)
                self._save(latest)
        self._restore(best)
        for learner in filter(None, (self._full, self._student)):
            learner.adopt_average()
        return self._progress.steps

    @property
    def _batches(self) -> int:
        steps = self._progress.steps + (_DOUBLINGS[0] if self._start and self._start.hmm else 0)
        return _BATCHES << bisect.bisect(_DOUBLINGS, steps)

    def _share_spent(self, budget: Budget) -> float:
        return budget.share_spent(self._progress.seconds / 60, self._progress.hours)

    def _train_to_checkpoint(self, pool: Executor, budget: Budget) -> Floats:
        progress, losses = self._progress, []
        stop = progress.seconds + _CHECKPOINT_SECONDS
        while progress.seconds < stop and (done := self._share_spent(budget)) < 1:
            start = time.monotonic()
            if self._student is None and done >= 1 - _STUDENT_SHARE:
                self._student = Learner(self._first_student(), [], self._arithmetic)
            losses.append(self._step(pool, done))
            progress.further_batches += self._batches - _BATCHES
            progress.steps += 1
            self._full.update_average(progress.steps)
            if self._student:
                progress.student_steps += 1
                self._student.update_average(progress.student_steps)
            progress.seconds += time.monotonic() - start
        return np.asarray(np.mean(losses, axis=0), np.float32)

    def _first_student(self) -> TorchEncoder:
        if self._start and self._start.small_network:
            small = small_encoder(self.encoder)
            small.load(self._start.small_network)
            return small
        random = np.random.default_rng(0)
        rows = np.stack([self._train.draw(random).rows for _ in range(_BATCHES * _BATCH)])
        return pruned(self.encoder, torch.from_numpy(rows))

    @torch.no_grad()
    def _warm_start(self, start: Start) -> None:
        """Loads a stored model's encoder, and its Gaussians if it has the same phones.

        Otherwise the new output layer is first fitted to the encoder's features, because the
        gradients from a random one would damage the encoder.
        """
        self.encoder.load(start.network)
        if start.hmm:
            self.layer.load(start.hmm.gaussians)
            return
        random, rows = np.random.default_rng(0), self.refresh()
        features, labels = [], []
        for _ in range(min(_FITTING_BATCHES, self._train.clips)):
            batch = [self._train.draw(random, masked=False) for _ in range(_BATCH)]
            for example, outputs in zip(
                batch, self.score(batch, rows)[0].float().numpy(), strict=True
            ):
                states = np.repeat(example.states, np.diff(example.ends, prepend=0))[: len(outputs)]
                features.append(outputs[: len(states)])
                labels.append(states)
        self.layer.load_linear(
            *linear_discriminant(np.vstack(features), np.hstack(labels), self.objective.states)
        )

    def _report(self, pool: Executor, train: Floats, budget: Budget) -> float:
        layer = self._full.average[1]
        assert isinstance(layer, GaussianLayer)
        rows = layer.rows().to(self._type)

        def dev_losses(learner: Learner) -> Floats:
            @torch.no_grad()
            def losses(batch: list[Example]) -> Floats:
                inputs, regressors = self._tensors(batch)
                scores = expand(learner.working(inputs), regressors) @ rows.T
                return self.objective.gradients(scores, batch)[1]

            learner.refresh(averaged=True)
            return np.asarray(np.mean(list(pool.map(losses, self._dev)), axis=0))

        dev, *small = map(dev_losses, filter(None, (self._full, self._student)))
        report(
            f"network: {min(1, self._share_spent(budget)):.0%}, {self._progress.hours:.0f} h heard"
            f" in {self._progress.seconds / 60:.0f} min;"
            f" frame and sequence loss {train[0]:.3f} {train[1]:.3f},"
            f" on dev {dev[0]:.3f} {dev[1]:.3f}"
            + "".join(f"; the small one {frame:.3f} {sequence:.3f}" for frame, sequence in small)
        )
        return float(FRAME_LOSS_WEIGHT * dev[0] + dev[1] / ACOUSTIC_SCALE)

    def refresh(self) -> Tensor:
        """Copies the weights to the working encoder, and returns the Gaussians' rows."""
        self._full.refresh()
        return self.layer.rows().to(self._type)

    def _step(self, pool: Executor, done: float) -> Floats:
        progress, student, rows = self._progress, self._student, self.refresh()
        if student:
            student.refresh()

        def gradients(batch: int) -> tuple[Sequence[Tensor], Sequence[Tensor], Floats]:
            random = np.random.default_rng([progress.steps, batch, self._seed])
            examples = [self._train.draw(random) for _ in range(_BATCH)]
            batch_rows = rows.detach().requires_grad_()
            features, scores = self.score(examples, batch_rows)
            frames_only = done < _FRAME_LOSS_ALONE and not self._start
            to_scores, losses = self.objective.gradients(scores, examples, frames_only)
            inputs = [batch_rows, *trained(self._full.working)]
            found = torch.autograd.grad(scores, inputs, to_scores.div_(self._batches))
            if student is None:
                return found, (), losses
            taught = Distillation(*self._tensors(examples), features, scores, rows)
            return found, taught.gradients(student.working, self.objective.log_prior), losses

        full, small, losses = zip(*pool.map(gradients, range(self._batches)), strict=True)
        to_rows, *to_encoder = summed(full)
        self.layer.zero_grad()
        torch.autograd.backward(rows, to_rows)
        ramp = _WARM_START_STEPS if self._start else _WARM_UP_STEPS
        factor = min(1, (progress.steps + 1) / ramp) * min(1, 1.25 * (1 - done))
        matrix_rate = _WARM_PEAK_RATE if self._start else _PEAK_RATE
        self._full.update(pool, to_encoder, factor * matrix_rate, factor * _PEAK_RATE)
        if student:
            rate = _PEAK_RATE * min(1, (1 - done) / _STUDENT_SHARE)
            student.update(pool, [each / len(small) for each in summed(small)], rate / 2, rate)
        return np.asarray(np.mean(losses, axis=0), np.float32)

    def _tensors(self, examples: Sequence[Example]) -> tuple[Tensor, Tensor]:
        """The encoder's inputs, and the regressors of each frame that it gives."""
        inputs = torch.from_numpy(np.stack([example.rows for example in examples]))
        regressors = torch.from_numpy(np.stack([example.regressors for example in examples]))
        return inputs.to(self._type), regressors[:, : self.encoder.outputs(FRAMES)].to(self._type)

    def score(self, examples: Sequence[Example], rows: Tensor) -> tuple[Tensor, Tensor]:
        """The features of each output frame, and every state's score for them."""
        inputs, regressors = self._tensors(examples)
        features = self._full.working(inputs)
        return features, state_scores(expand(features, regressors), rows)

    def _save(self, path: Path) -> None:
        state = self._full.state() | {"progress": vars(self._progress)}
        if self._student:
            state["student"] = self._student.state()
        torch.save(state, path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)

    def _restore(self, path: Path) -> None:
        state = torch.load(path)
        self._full.restore(state)
        self._progress, self._student = _Progress(**state["progress"]), None
        if "student" in state:
            self._student = Learner(small_encoder(self.encoder), [], self._arithmetic)
            self._student.restore(state["student"])
