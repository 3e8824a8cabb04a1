import dataclasses
from pathlib import Path

import pytest

from streamasr import Config, ConfigError, load_config
from streamasr.config import BankConfig, bundled_names
from tests.support import ROOT

KIOSK = """\
grammar = "grammars/café.jsgf"
sensitivity = 1

[grammars]
confirm = "/srv/confirm.txt"

[bank]
decoders = ["learned/quiet"]

[input]
source = "hall.wav"
device = "USB"

[plugins.web]
port = 8080
"""


@pytest.fixture
def write(tmp_path):
    def written(text, encoding="utf-8"):
        (tmp_path / "kiosk.toml").write_bytes(text.encode(encoding))
        return tmp_path / "kiosk.toml"

    return written


def test_a_file_changes_only_what_it_names(write, tmp_path):
    config = load_config(write(KIOSK))
    assert config.grammar == tmp_path / "grammars" / "café.jsgf"
    assert config.grammars == {"confirm": Path("/srv/confirm.txt")}
    assert config.input.source == tmp_path / "hall.wav"
    assert (config.sensitivity, config.input.device) == (1.0, "USB")
    assert config.bank == dataclasses.replace(load_config().bank, decoders=("learned/quiet",))
    assert config.endpoint == load_config().endpoint


def test_overrides_beat_the_file_unless_they_are_none(write):
    config = load_config(
        write(KIOSK),
        grammar="menu.txt",
        sensitivity=None,
        input={"source": "mic", "device": None},
        plugins={"web": {}, "vosk": {}},
        bank=BankConfig(workers=0),
    )
    assert (config.grammar, config.sensitivity) == (Path("menu.txt"), 1.0)
    assert (config.input.source, config.input.device) == ("mic", "USB")
    assert config.plugins == {"web": {"port": 8080}, "vosk": {}}
    assert config.bank == BankConfig(workers=0)


def test_load_config_validates_a_config_object():
    with pytest.raises(ConfigError, match=r"bank\.workers is 65: give a whole number from 0 to 64"):
        load_config(Config(bank=BankConfig(workers=65)))


def test_a_config_is_taken_as_it_is():
    assert load_config(Config(sensitivity=0.2), language="ja") == Config("ja", sensitivity=0.2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(encoding, write):
    expected = load_config(write(KIOSK))
    assert load_config(write(KIOSK.replace("\n", "\r\n"), encoding)) == expected


def test_the_bundled_configs_load_by_name():
    assert {"default", "paper", "tiny"} <= set(bundled_names())
    for name in bundled_names():
        assert load_config(name) == load_config(ROOT / "configs" / f"{name}.toml")
    with pytest.raises(ConfigError, match=r"no config 'tinny'.*tiny"):
        load_config("tinny")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sensitivty = 0.5", "did you mean 'sensitivity'"),
        ("Push-To-Talk = true", "did you mean 'push_to_talk'"),
        ("[endpiont]", "did you mean 'endpoint'"),
        ("[bank]\nwokers = 1", "bank.wokers.*did you mean 'workers'"),
        ("workers = 1", r"belongs under \[bank\]"),
        ("[bank]\nsensitivity = 1", "belongs above the first"),
        ("[input]\nzzz = 1", "choose from source, device"),
        ('sensitivity = "high"', "sensitivity is 'high': give a number"),
        ("sensitivity = 1.5", "from 0.0 to 1.0"),
        ("sensitivity = nan", "from 0.0 to 1.0"),
        ('push_to_talk = "false"', "give true or false"),
        ("[bank]\nworkers = true", "give a whole number"),
        ("[bank]\nworkers = 1.5", "give a whole number"),
        ('[bank]\ndecoders = "learned/quiet"', "give a list"),
        ("[bank]\ndecoders = [1]", r"bank.decoders\[0\] is 1"),
        ("bank = 2", r"give a \[section\]"),
        ('grammar = ""', "give a path"),
        ("[grammars]\nmenu = 1", "grammars.menu is 1"),
        ("[plugins]\nweb = true", "plugins.web is True"),
        ('[daemon]\nlog_format = "xml"', 'give "text" or "json"'),
        ('[daemon]\ncurve_key = "a"', "set both"),
        ("[inputs.left]\nchanel = 1", "inputs.left.chanel.*did you mean 'channel'"),
        ("[inputs.left]\nchannel = 1\nplayback_channel = 1", "inputs.left has the same channel"),
        ("[grammars.menu]\npath = 'a'\ntimout = 1", "did you mean 'timeout'"),
        ("[prosody]\nalpha = 2", 'give a number from 0.0 to 0.99 or "auto"'),
        ("[bank]\ndecoders = []", "bank.decoders is empty"),
        ("sensitivity = true", "sensitivity is True: give a number"),
        ("[input]\nchannel = 0", "from 1 to 64"),
        ("[input]\nchannel = 1\nplayback_channel = 1", "input has the same channel"),
        ('[input]\nsource = "-"\nplayback_device = 1', "goes with a microphone"),
        ("\ngrammar = “menu.txt”", "line 2.*curly quotes"),
        ('grammar = "C:\\Users\\menu.txt"', "single quotes"),
        ('grammar = "C:\\temp\\new.txt"', "single quotes"),
        ("sensitivity = 0,5", "decimal point"),
        ("sensitivity\u00a0= 0.5", "special space"),
        ("language = en", "write TOML"),
        pytest.param("a = " + "[" * 5000, "deeply nested", id="nested"),
        pytest.param("sensitivity = " + "9" * 400, "from 0.0 to 1.0", id="huge"),
    ],
)
def test_a_mistake_names_the_file_the_cause_and_the_remedy(text, message, write):
    with pytest.raises(ConfigError, match=rf"kiosk\.toml: .*{message}"):
        load_config(write(text))


def test_the_manual_lists_every_setting():
    manual = (ROOT / "docs" / "configuration.md").read_text()
    defaults = dataclasses.asdict(Config())
    del defaults["source_folder"]
    sections = {name: value for name, value in defaults.items() if isinstance(value, dict)}
    keys = [*defaults, *(f"{name}.{key}" for name in sections for key in sections[name])]
    assert [key for key in keys if f"`{key}`" not in manual] == []
