"""The events of the test clips under each bundled config, as a guard for refactoring.

After a change that is meant to alter results: python -m tests.support.recorded_events
"""

import json

from streamasr import Recognizer
from tests.support import ROOT

RECORDED = ROOT / "tests/promises/events.jsonl"
CONFIGS = ("default", "tiny", "paper")
_GRAMMAR = """#JSGF V1.0; grammar kiosk;
public <order> = [i'd like] <number> {count} (coffees | ticket | tickets) {item} [please];
public <cancel> = cancel my order;
public <answer> = yes | no | two | six;
"""


def events_under(config):
    with Recognizer(jsgf=_GRAMMAR, config=config) as recognizer:
        for path in sorted((ROOT / "tests/clips").glob("*.flac")):
            for event in recognizer.transcribe(path):
                fields = event.to_dict() | {"source": path.stem}
                kept = {k: v for k, v in fields.items() if k not in ("run", "seq", "time", "v")}
                yield json.loads(json.dumps({"config": config, **kept}))


if __name__ == "__main__":
    lines = [json.dumps(event) + "\n" for config in CONFIGS for event in events_under(config)]
    RECORDED.write_text("".join(lines), "utf-8")
