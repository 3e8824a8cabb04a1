"""Every setting, in one frozen tree."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from annotated_types import Len

from streamasr.config.dialogue import CaptureConfig, GrammarConfig, WakeConfig
from streamasr.config.dictation import CatalogConfig, DictationConfig
from streamasr.config.fields import ConfigPath, Fraction
from streamasr.config.recognition import BankConfig, EndpointConfig, FrontendConfig, SearchConfig
from streamasr.config.rescoring import AccurateConfig, AtHmmConfig, ProsodyConfig
from streamasr.config.service import DaemonConfig, InputConfig
from streamasr.errors import ConfigError
from streamasr.util.validation import create_annotation

# Omitted from the JSON Schema.
type InternalPath = Annotated[Path | None, create_annotation("WithJsonSchema", None)]


@dataclass(frozen=True)
class Config:
    """The fields are the keys of a TOML file, and the sections its tables."""

    language: str = "en"
    grammar: ConfigPath | None = None
    lexicon: ConfigPath | None = None
    model: ConfigPath | None = None  # a folder; None is the bundled model of the language
    site: ConfigPath | None = None  # from `streamasr enroll --site`
    profile: ConfigPath | None = None  # a speaker's, from `streamasr enroll`
    profiles: ConfigPath | None = None  # a folder of those that `set_profile` may name
    speaking_style: Literal["off", "report", "adapt"] = "report"  # when there is no profile
    sensitivity: Fraction = 0.7  # higher accepts more
    push_to_talk: bool = False
    grammars: dict[str, ConfigPath | GrammarConfig] = field(default_factory=dict)  # preloaded
    plugins: dict[str, dict[str, Any]] = field(default_factory=dict)
    bank: BankConfig = field(default_factory=BankConfig)
    endpoint: EndpointConfig = field(default_factory=EndpointConfig)
    frontend: FrontendConfig = field(default_factory=FrontendConfig)
    search: SearchConfig = field(default_factory=SearchConfig)
    prosody: ProsodyConfig = field(default_factory=ProsodyConfig)
    at_hmm: AtHmmConfig = field(default_factory=AtHmmConfig)
    input: InputConfig = field(default_factory=InputConfig)
    daemon: DaemonConfig = field(default_factory=DaemonConfig)
    dictation: DictationConfig = field(default_factory=DictationConfig)
    # Further inputs, keyed by the name that their events carry as `source`.
    inputs: Annotated[dict[str, InputConfig], Len(0, 63)] = field(default_factory=dict)
    wake: WakeConfig = field(default_factory=WakeConfig)
    catalog: CatalogConfig = field(default_factory=CatalogConfig)
    also: tuple[str, ...] = ()  # the names or files of grammars that are active beside the first
    lists: dict[str, ConfigPath] = field(default_factory=dict)  # for any grammar that uses them
    day_first: bool = False  # in a `<birthdate>` of numbers
    capture: CaptureConfig = field(default_factory=CaptureConfig)
    accurate: AccurateConfig = field(default_factory=AccurateConfig)
    source_folder: InternalPath = field(default=None, compare=False)  # of its file

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    def __post_init__(self) -> None:
        for name, grammar in self.grammars.items():
            if isinstance(grammar, GrammarConfig) and grammar.path is None:
                raise ConfigError(f"grammars.{name} has no file: give it a path")
        if piped := [name for name, settings in self.inputs.items() if settings.source == "-"]:
            raise ConfigError(f"inputs.{piped[0]} reads standard input: only [input] may")
