"""The JavaScript client as an npm package, in Node.js."""

import json
import shutil
import subprocess

import pytest

from tests.plugins.support import plugin_daemon
from tests.support import ROOT

TIMEOUT_SECONDS = 60
PROGRAM = """
import { Streamasr } from "streamasr";
const client = new Streamasr({ url: process.argv[1] });
await client.setGrammar({ name: "confirm", phrases: ["yes", "no"] });
console.log(JSON.stringify(await client.request("status")));
client.close();
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")
def test_node_program_sets_grammar(tmp_path):
    shutil.copytree(ROOT / "plugins/web/client", tmp_path / "node_modules/streamasr")
    with plugin_daemon("web") as daemon:
        command = ["node", "--input-type=module", "--eval", PROGRAM, f"http://{daemon.address}"]
        output = subprocess.check_output(command, cwd=tmp_path, timeout=TIMEOUT_SECONDS)
    assert json.loads(output)["grammar"] == "confirm"
