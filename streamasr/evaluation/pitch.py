"""Scores the F0 trackers against reference contours."""

from collections.abc import Sequence

import numpy as np

from streamasr.audio.files import read_audio
from streamasr.errors import ManifestError
from streamasr.frontend.pitch import TRACKERS, VOICED
from streamasr.frontend.spectrum import FRAME_SECONDS, clip_spans
from streamasr.manifest import Recording
from streamasr.util.arrays import Doubles
from streamasr.util.textfiles import read_text

_GROSS = 0.2  # an F0 this far from the reference is a gross error


def _reference(recording: Recording) -> Doubles:
    path = recording.audio.with_suffix(".reference")
    try:
        return np.array(read_text(path, ManifestError).split(), float)
    except ValueError as error:
        raise ManifestError(f"{path}: give one F0 in Hz a line, and 0 where unvoiced") from error


def pitch_errors(recordings: Sequence[Recording], tracker: str, step: float) -> dict[str, float]:
    """Percentages. Line k of a recording's `.reference` file is the F0 at k × `step` seconds."""
    pairs = []
    for recording in recordings:
        track = TRACKERS[tracker]().push(clip_spans(read_audio(recording.audio)))
        reference = _reference(recording)
        frames = (np.arange(len(reference)) * step / FRAME_SECONDS + 1e-6).astype(int)
        inside = frames < len(track)
        found = np.where(track[:, 1] >= VOICED, track[:, 0], 0)[frames[inside]]
        pairs.append(np.stack([reference[inside], found]))
    truth, found = np.hstack(pairs)
    both = (truth > 0) & (found > 0)
    errors = {
        "gross_errors": np.abs(found[both] / truth[both] - 1) > _GROSS,
        "voicing_errors": (truth > 0) != (found > 0),
        "voiced_missed": found[truth > 0] == 0,
        "unvoiced_taken": found[truth == 0] > 0,
    }
    return {
        name: round(100 * float(flags.sum() / max(1, len(flags))), 2)
        for name, flags in errors.items()
    }
