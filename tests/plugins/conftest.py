import pytest

from tests.plugins.support import plugin_daemon


@pytest.fixture(scope="module")
def daemon(request):
    """One daemon for a test module, with the plugin that the module names as PLUGIN."""
    with plugin_daemon(request.module.PLUGIN) as running:
        yield running
