"""A private PulseAudio server whose silent sink the real PortAudio records from."""

import os
import shutil
import subprocess

import pytest

from tests.support import PATIENCE, wait_until


class VirtualMicrophone:
    """Programs that run with `environment` hear what `say` plays, on the device `pulse`."""

    def __init__(self, folder):
        if not (shutil.which("pulseaudio") and shutil.which("paplay")):
            pytest.skip("needs pulseaudio, pulseaudio-utils, libasound2-plugins and libportaudio2")
        self._socket = folder / "pulse.socket"
        self._private = {"HOME": str(folder), "XDG_RUNTIME_DIR": str(folder)}
        self.environment = os.environ | {"PULSE_SERVER": f"unix:{self._socket}"}

    def plug_in(self):
        self._server = subprocess.Popen(
            [
                *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"),
                *("-L", "module-null-sink sink_name=room rate=48000 norewinds=1"),
                *("-L", f"module-native-protocol-unix socket={self._socket} auth-anonymous=1"),
            ],
            env=os.environ | self._private,
            stderr=subprocess.DEVNULL,
        )
        wait_until(self._socket.exists, "PulseAudio to start")

    def unplug(self):
        self._server.kill()
        self._server.wait()
        self._socket.unlink(missing_ok=True)

    def say(self, path):
        command = ["paplay", "-d", "room", path]
        subprocess.run(command, env=self.environment | self._private, check=True, timeout=PATIENCE)

    def __enter__(self):
        self.plug_in()
        return self

    def __exit__(self, *_):
        self.unplug()
