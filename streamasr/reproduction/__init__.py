"""The papers' experiments. Each is a module with `run(corpora, workspace) -> Report`."""

from collections.abc import Iterable
from pathlib import Path

from streamasr.errors import ManifestError
from streamasr.manifest import Recording, read_manifests

PAPERS = {
    "mr-hmm": "mr_hmm",
    "at-hmm": "at_hmm.experiment",
    "style": "style.experiment",
    "parallel": "parallel.experiment",
    "prosody": "prosody.experiment",
}


def read_corpus(corpora: Path, name: str, needed: Iterable[str] = ("text",)) -> list[Recording]:
    """A corpus in the order of its ids, which is what the protocols split by."""
    manifest = corpora / name / "manifest.tsv"
    if not manifest.is_file():
        raise ManifestError(f"{manifest} is missing: unpack the corpus {name} there")
    return sorted(read_manifests([manifest], ("id", *needed)), key=lambda row: row.columns["id"])
