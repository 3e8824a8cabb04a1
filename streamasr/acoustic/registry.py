"""Opens each feature stream of a model folder as the type of acoustic model that it names."""

from collections.abc import Callable

from streamasr.acoustic.interface import AcousticModel
from streamasr.acoustic.model_dir import ModelFolder
from streamasr.acoustic.mrhmm_model import MrHmmModel
from streamasr.config import Config
from streamasr.errors import ModelError

# A model names a key of this table and never a module, so that opening one runs no foreign code.
MODEL_TYPES: dict[str, Callable[[ModelFolder, str, Config], AcousticModel]] = {
    "mr-hmm": MrHmmModel,
}


def open_models(folder: ModelFolder, config: Config) -> dict[str, AcousticModel]:
    models = {}
    for name, stream in folder.description.streams.items():
        if stream.model_type not in MODEL_TYPES:
            raise ModelError(
                f"{folder.path} has a model of type {stream.model_type!r:.40}: upgrade streamasr"
            )
        models[name] = MODEL_TYPES[stream.model_type](folder, name, config)
    return models
