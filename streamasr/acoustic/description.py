"""What `model.json` says of a model, including every weight and margin that was fitted to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

from annotated_types import Interval

from streamasr.frontend.pitch import TRACKERS
from streamasr.util.validation import validate

type Weight = Annotated[float, Interval(gt=-1e4, lt=1e4)]
type Margin = Annotated[float, Interval(ge=0, lt=1e4)]
type Scale = Annotated[float, Interval(gt=0, lt=1e4)]

# Formats 1 and 2 do not store these. They were tuned on `dev` for the first bundled model, and are
# also where a newly trained one starts.
_CEPSTRAL_TUNING = {"language_weight": 1.35, "variant_margin": 1.0, "priming_seconds": 0.0}
_ENCODER_TUNING = {"language_weight": 0.82, "variant_margin": 0.2, "priming_seconds": 1.2}
# For a model that was calibrated without them. Both are 0 for a sentence that stands alone.
_FRAGMENT_WEIGHTS = {"both_sides": -4.3, "runs_on": -8.1}
_CONFIDENCE = {
    "dictated": {"odds": 0.61, "haste": 1.83, "faintness": -1.16, "bias": -2.79},
    "request": {
        "odds": 0.38,
        "posterior": 0.18,
        "content_gap": -2.41,
        "worst_gap": 0.65,
        "content_support": -0.22,
        "worst_support": 0.05,
        "content_haste": -2.58,
        "content_brevity": -5.14,
        "content_length": -0.64,
        "unknown": -2.31,
        "skipped_later": -1.05,
        "unknown_share": -2.14,
        "content_share": 0.74,
        "doubts": -1.02,
        "verb": 0.71,
        "unnamed": -2.27,
        "follows_talk": -4.32,
        "gap": -2.55,
        "phone_support": 0.89,
        "aside_touches": -1.05,
        "faintness": -1.13,
        "bias": 6.33,
    },
    "wake": {
        "gap": 1.13,
        "phone_gap": -3.99,
        "free_gap": -4.5,
        "over_silence": 1.86,
        "brevity": -25.91,
        "haste": -4.19,
        "rushed": -3.0,
        "support": 1.73,
        "phone_support": -0.5,
        "worst_word": 0.98,
        "phone_lead": 0.87,
        "total_lead": 0.53,
        "skips": -1.74,
        "isolation": 0.9,
        "unconfirmed": 1.76,
        "confirmed": 1.71,
        "dispute": -0.26,
        "agreement": 0.2,
        "overhang": -0.19,
        "bias": 7.46,
    },
    "finished": {
        "final_pitch": -0.83,
        "pitch_rise": -0.33,
        "pitch_fall": -1.68,
        "unvoiced": 0.78,
        "lengthening": 1.52,
        "fading": 1.0,
        "pause": 2.62,
        "resumption": -2.35,
        "loud": -0.55,
        "bias": 5.89,
    },
    "talker": {
        "quieter": -2.03,
        "much_quieter": -1.69,
        "louder": 3.09,
        "touches": 0.07,
        "pause": -0.24,
        "length": 5.39,
        "pitch": -5.72,
        "timbre": -2.85,
        "fine_timbre": -1.71,
        "long_length": 1.04,
        "bias": 0.09,
    },
}


@dataclass(frozen=True)
class StreamDescription:
    scale: Scale  # of log-likelihoods against grammar costs
    filler_cost: Weight  # for each frame of speech that is no word of the grammar
    # Logistic weights, for a `result`, a `word` of a grammar, a `dictated` word, the same
    # `talker` in two stretches of speech, a `wake` phrase, a `request` for a catalog, and a
    # speaker who has `finished`.
    confidence: dict[str, dict[str, Weight]]
    language_weight: Scale  # of an n-gram's costs against the scaled log-likelihoods
    # The share of `bank.sleep_margin` by which a variant may trail another of the same style.
    variant_margin: Margin
    priming_seconds: Margin  # speech up to this long is decoded again with itself as left context
    switch_margin: Margin = 2.0  # in nats; partial results follow a new leader only beyond it
    model_type: str = "mr-hmm"

    @classmethod
    def with_defaults(cls, name: str, **given: Any) -> Self:
        tuning = _ENCODER_TUNING if name == "learned" else _CEPSTRAL_TUNING
        confidence = {**_CONFIDENCE, **given["confidence"]}
        confidence["result"] = _FRAGMENT_WEIGHTS | confidence["result"]
        return cls(**{**tuning, **given, "confidence": confidence})


@dataclass(frozen=True)
class MergeWeights:
    """Of language costs, against the normalised acoustic costs of merging (Matsuda §2.5)."""

    grammar: Margin = 0.06
    ngram: Margin = 0.002


@dataclass(frozen=True)
class Description:
    language: str
    phones: list[str]
    vowels: list[str]
    f0_tracker: str
    streams: dict[str, StreamDescription]
    data: list[dict[str, Any]]  # what it was trained on, with credits and licences
    merge_weights: MergeWeights = field(default_factory=MergeWeights)

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> Self:
        streams = {
            name: vars(StreamDescription.with_defaults(name, **stream))
            for name, stream in fields["streams"].items()
        }
        return validate(cls, {**fields, "streams": streams}, ValueError)

    def __post_init__(self) -> None:
        if self.f0_tracker not in TRACKERS:
            raise ValueError(f"has the unknown f0_tracker {self.f0_tracker!r:.40}")
        for name, stream in self.streams.items():
            for kind in ("result", "word", *_CONFIDENCE):
                if "bias" not in stream.confidence.get(kind, ()):
                    raise ValueError(f"lacks streams.{name:.40}.confidence.{kind}.bias")
