"""The shipped JSON Schemas agree with the loaders."""

import json
import tomllib
from importlib import resources

import jsonschema
import pytest

from streamasr.cli import main
from tests.support import ROOT

VALID_FILES = {
    "config": [
        *ROOT.glob("configs/*.toml"),
        ROOT / "deploy/server.toml",
        ROOT / "tests/promises/stored/kiosk.toml",
    ],
    "catalog": [*ROOT.glob("tests/catalogs/*.toml"), *ROOT.glob("plugins/web/pages/kiosk/*.json")],
}


def load_schema(kind):
    return json.loads((resources.files("streamasr") / "schemas" / f"{kind}.json").read_bytes())


@pytest.mark.parametrize("kind", VALID_FILES)
def test_shipped_schema_equals_command_output(kind, capsys):
    assert main(["schema", kind]) == 0
    assert json.loads(capsys.readouterr().out) == load_schema(kind)


@pytest.mark.parametrize("kind", VALID_FILES)
def test_schema_accepts_valid_files(kind):
    assert len(VALID_FILES[kind]) > 4
    for path in VALID_FILES[kind]:
        parse = json.loads if path.suffix == ".json" else tomllib.loads
        jsonschema.validate(parse(path.read_text("utf-8")), load_schema(kind))


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("config", "sensitivty = 0.5"),
        ("config", "source_folder = 'a'"),
        ("config", "bank.wokers = 1"),
        ("config", "bank.workers = 65"),
        ("config", "inputs.left.chanel = 1"),
        ("catalog", "kinds = {}"),
        ("catalog", "kinds.drink.slots.size.head = 'yes'"),
        ("catalog", "kinds.drink.slots.size.haed = true"),
    ],
)
def test_schema_rejects_invalid_files(kind, text):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(tomllib.loads(text), load_schema(kind))
