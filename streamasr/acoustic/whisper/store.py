"""Where Whisper's weights are kept. Only `download` uses the network, and only when it is run."""

import importlib.util
import os
from pathlib import Path

from streamasr.acoustic.whisper.interface import Listener
from streamasr.errors import ConfigError, ModelError

REPOSITORY = "openai/whisper-base"
# The combiner's weights were fitted to this commit, so a later upload must not replace it.
REVISION = "e37978b90ca9030d5170a5c07aadb050351a65bb"
FILES = ("config.json", "tokenizer.json", "model.safetensors")


def default_folder() -> Path:
    data = os.environ.get("XDG_DATA_HOME") or Path("~/.local/share").expanduser()
    return Path(data, "streamasr", REPOSITORY.partition("/")[2])


def _require(*packages: str) -> None:
    if missing := [name for name in packages if importlib.util.find_spec(name) is None]:
        raise ConfigError(f"the second opinion needs {missing[0]}: run `pip install '.[accurate]'`")


def open_whisper(folder: Path | None, language: str) -> Listener:
    """None is the folder that `download` fills by default."""
    _require("safetensors", "tokenizers")
    place = folder or default_folder()
    if missing := [name for name in FILES if not os.path.isfile(place / name)]:  # noqa: PTH113
        remedy = f"--to {folder}`" if folder else "`, or set accurate.model to a Whisper folder"
        raise ModelError(
            f"Whisper's {missing[0]} is not in {place}:"
            f" run `streamasr download accurate{' ' if folder else ''}{remedy}"
        )
    from streamasr.acoustic.whisper.model import Whisper

    return Whisper(place, language)


def download(folder: Path, force: bool = False) -> None:
    """Each file appears only once it is whole. The hub's client shows progress on a terminal."""
    _require("huggingface_hub", "safetensors", "tokenizers")
    from huggingface_hub import hf_hub_download

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ModelError(f"cannot make {folder} ({error.strerror}): give another --to") from error
    for name in FILES:
        try:
            hf_hub_download(
                REPOSITORY, name, revision=REVISION, local_dir=folder, force_download=force
            )
        except Exception as error:  # which classes it raises depends on its HTTP library
            cause = str(error.__cause__ or error).strip().partition("\n")[0][:160]
            raise ModelError(
                f"cannot fetch {name} of {REPOSITORY} ({cause}): check the network and the free"
                f" disk space and run this again, or copy {', '.join(FILES)} into {folder}"
            ) from error
