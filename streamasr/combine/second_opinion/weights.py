"""What was fitted for the second opinion. It is kept in the model's folder."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from streamasr.acoustic.description import Weight
from streamasr.acoustic.model_dir import ModelFolder, bundled_model
from streamasr.combine.confidence.features import FEATURE_NAMES
from streamasr.errors import ModelError
from streamasr.util.atomic import replacing
from streamasr.util.validation import validate

FILE = "second-opinion.json"
_FORMAT_VERSION = 1
_OF_A_SENTENCE = {
    *FEATURE_NAMES["result"],
    *("first_odds", "doubt", "brief_doubt", "lone_doubt", "worst_token", "regret", "goes_on"),
    *("joint_margin", "overruled", "evidence", "lone_evidence"),
}
_FEATURE_NAMES = {
    "result": _OF_A_SENTENCE,
    "request": _OF_A_SENTENCE,
    "proposal": {"loss", "first_odds", "doubt", "added", "removed", "longer", "bias"},
    "dictated": {"agreed", "first_odds", "doubt", "choice_odds", "sentence_odds", "bias"},
}


@dataclass(frozen=True)
class OpinionWeights:
    # Whisper is asked about a result whose confidence lies between these.
    hopeless: Weight
    sure: Weight
    # A sentence's joint cost is `first_pass` times its cost, less `whisper` times its score.
    first_pass: Weight
    whisper: Weight
    # Logistic weights: that a grammar's `result` or a catalog's `request` is right, that a
    # `proposal` of Whisper's is better than the words that it replaces, and that a `dictated` word
    # is right. Without `request`, a catalog's list is only reranked; without the last two,
    # dictation is left alone.
    confidence: dict[str, dict[str, Weight]]
    # The share of Whisper's score on silence that is taken off. It favours what is often written
    # alone, such as "you", and a grammar's sentences are not those.
    prior: Weight = 0.0

    @classmethod
    def of(cls, model: ModelFolder) -> Self:
        """A model that has none of its own borrows those of the bundled one."""
        path = model.path / FILE
        if not path.exists():
            path = bundled_model(model.description.language) / FILE
        try:
            fields = dict(json.loads(path.read_bytes()))
            if (version := fields.pop("format")) != _FORMAT_VERSION:
                raise ModelError(f"{path} has format {version!r:.20}: upgrade streamasr")
            weights = validate(cls, fields, ValueError)
            weights._check_features()
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise ModelError(f"{path} is damaged ({error}): copy or install it again") from error
        return weights

    def _check_features(self) -> None:
        kinds = self.confidence.keys() - {"request"}
        if kinds not in ({"result"}, {"result", "proposal", "dictated"}):
            raise ValueError("some confidence weights are missing")
        for kind, weights in self.confidence.items():
            if invalid := (weights.keys() - _FEATURE_NAMES[kind]) | ({"bias"} - weights.keys()):
                raise ValueError(f"confidence.{kind}.{min(invalid):.40} is unknown or missing")

    def write(self, folder: Path) -> None:
        fields = {"format": _FORMAT_VERSION, **dataclasses.asdict(self)}
        with replacing(folder / FILE) as file:
            file.write((json.dumps(fields, indent=1) + "\n").encode())
