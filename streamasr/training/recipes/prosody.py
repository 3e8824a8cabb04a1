"""`streamasr train --prosody-for`: a copy of a finished model, with new pitch templates."""

from pathlib import Path

from streamasr.acoustic.prosody.templates import PLACE
from streamasr.errors import ConfigError
from streamasr.language.lexicon.lexicon import Lexicon
from streamasr.manifest import in_split, read_manifests
from streamasr.training.prosody.templates import train_templates
from streamasr.training.recipes.additions import Addition
from streamasr.training.recipes.full import Plan


def train_prosody(source: Path, plan: Plan) -> None:
    addition, lexicon = Addition(source, plan.out), Lexicon.load(source / "lexicon")
    if not lexicon.language.mora_ends:
        raise ConfigError(f"{source} is for a language without pitch accent: give a Japanese model")
    if plan.lexicon:
        lexicon = lexicon.with_file(plan.lexicon)
    rows = read_manifests(plan.manifests)
    train, dev = in_split(rows, "train"), in_split(rows, "dev")
    addition.write(PLACE, train_templates(source, train, lexicon, dev).to_arrays(), train)
