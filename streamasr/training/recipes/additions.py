"""Copies a finished model, and adds a part that was trained for it."""

import dataclasses
import tempfile
from collections.abc import Sequence
from pathlib import Path

from streamasr.acoustic import model_dir
from streamasr.errors import ConfigError
from streamasr.manifest import Recording
from streamasr.training.recipes.full import credits_of
from streamasr.training.workspace import Arrays, report
from streamasr.util.atomic import install_folder


class Addition:
    """Adds one part to a model. `out` may be `source`.

    Make it before training the part, so that a bad path is refused at once.
    """

    def __init__(self, source: Path, out: Path) -> None:
        self.description = model_dir.ModelFolder(source).description
        self._source, self._out = source.resolve(), out
        if self._source in out.parents:
            raise ConfigError(f"--out is inside {source}: give a folder beside it")

    def write(self, place: tuple[str, str], part: Arrays, trained_on: Sequence[Recording]) -> None:
        out, data = self._out, self.description.data
        known = {credit.get("corpus") for credit in data}
        data = data + [credit for credit in credits_of(trained_on) if credit["corpus"] not in known]
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, "model")
            if self._source != out:
                install_folder(self._source, draft)
            model_dir.write_arrays(draft, *place, part)
            model_dir.write_description(draft, dataclasses.replace(self.description, data=data))
            install_folder(draft, out)
        report(f"wrote {out}")
