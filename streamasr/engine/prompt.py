"""The settings that belong to one grammar."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from streamasr.config import Config, EndpointConfig, load_config
from streamasr.errors import ConfigError

_LONGEST_TIMEOUT = 3600


@dataclass(frozen=True)
class PromptSettings:
    """None stands for the config's own."""

    sensitivity: float | None = None
    timeout: float | None = None
    endpoint: EndpointConfig | None = None

    def updated(
        self,
        config: Config,
        sensitivity: float | None,
        timeout: float | None,
        endpoint: Mapping[str, float] | None,
    ) -> Self:
        """With those that are given, once they are checked. A timeout of 0 is none."""
        if timeout is not None and not (
            type(timeout) in (int, float) and 0 <= timeout <= _LONGEST_TIMEOUT
        ):
            raise ConfigError(
                f"timeout is {timeout!r:.40}: give from 0 to {_LONGEST_TIMEOUT} seconds"
            )
        base = dataclasses.replace(config, endpoint=self.endpoint or config.endpoint)
        checked = load_config(base, sensitivity=sensitivity, endpoint=endpoint)
        return dataclasses.replace(
            self,
            sensitivity=self.sensitivity if sensitivity is None else checked.sensitivity,
            timeout=self.timeout if timeout is None else timeout or None,
            endpoint=checked.endpoint if endpoint else self.endpoint,
        )
