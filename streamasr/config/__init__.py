"""Settings, and the TOML files that hold them."""

from streamasr.config.loading import bundled_names, load_config
from streamasr.config.recognition import BankConfig, EndpointConfig, FrontendConfig, SearchConfig
from streamasr.config.service import DaemonConfig, InputConfig
from streamasr.config.settings import Config

__all__ = [
    "BankConfig",
    "Config",
    "DaemonConfig",
    "EndpointConfig",
    "FrontendConfig",
    "InputConfig",
    "SearchConfig",
    "bundled_names",
    "load_config",
]
