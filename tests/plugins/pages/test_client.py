"""The pages' client."""

import json

import pytest

from streamasr import demo
from tests.plugins.pages.support import KEEP_SOCKETS, TOKEN, await_text, text_of, visit
from tests.plugins.support import events_of, plugin_daemon
from tests.support import ROOT, wait_until
from tests.support.clips import spoken
from tests.support.orders import check_order, order_cases, steps_of

pytestmark = pytest.mark.slow

PLUGIN = "web"


def test_the_manuals_kiosk_app_takes_an_order_with_a_token(browser, tmp_path):
    app = (ROOT / "docs" / "plugins.md").read_text().split("```html\n")[1].split("```")[0]
    assert len(app.splitlines()) < 20
    (tmp_path / "app").mkdir()
    (tmp_path / "app" / "index.html").write_text(app)
    (tmp_path / "token").write_text(TOKEN)
    options = {"app": tmp_path / "app", "token_file": tmp_path / "token"}
    with plugin_daemon("web", options) as daemon:
        browser.get(f"http://{daemon.address}/app/")
        await_text(browser, "h1", "token")
        browser.execute_script("location.hash = arguments[0]", f"token={TOKEN}")
        await_text(browser, "h1", "One large cappuccino, coming up!")


def test_the_client_sets_wake_phrases_and_opens_the_window(browser):
    script = """const [done] = arguments;
        import("/streamasr.js").then(async ({ Streamasr }) => {
          const asr = new Streamasr();
          asr.on("wake", ({ phrase }) => document.body.append(`[${phrase}]`));
          await asr.setWake(["hey kiosk"]);
          done([(await asr.wake()).state, (await asr.sleep()).state]);
        });"""
    with plugin_daemon("web") as daemon:
        browser.get(f"http://{daemon.address}/monitor")
        assert browser.execute_async_script(script) == ["listening", "asleep"]
        daemon.microphone.play(spoken("running/hey kiosk"))
        await_text(browser, "body", "[hey kiosk]")


def test_the_client_restores_its_grammar_and_fetches_what_it_missed(browser):
    script = """const [done] = arguments;
        import("/streamasr.js").then(({ Streamasr }) => {
          const asr = new Streamasr();
          asr.on("final", ({ text }) => document.body.append(`[${text}]`));
          asr.setGrammar({ name: "confirm", phrases: ["yes", "no"] }).then(done);
        });"""
    # The client's next attempt to connect waits until the test lets it go.
    disconnect = """const [done] = arguments;
        const later = setTimeout;
        window.setTimeout = (retry) => { window.retry = retry; window.setTimeout = later; done(); };
        sockets.at(-1).close();"""
    with plugin_daemon("web") as first:
        visit(browser, f"http://{first.address}/coffee.jsgf", KEEP_SOCKETS)
        browser.execute_async_script(script)
    with plugin_daemon("web", {"port": int(first.address.split(":")[1])}) as second:
        wait_until(lambda: second.recognizer.grammar == "confirm")
        second.microphone.play(spoken("no"))
        await_text(browser, "body", "[no]")
        browser.execute_async_script(disconnect)
        second.microphone.play(spoken("yes"))
        wait_until(lambda: len(events_of(second, "final")) == 2)
        browser.execute_script("retry()")
        await_text(browser, "body", "[no][yes]")
        assert text_of(browser, "body").count("[no]") == 1


@pytest.mark.parametrize("case", order_cases(), ids=lambda case: case["name"])
def test_the_order_helper_does_what_pythons_does(browser, daemon, case):
    script = """const [steps, done] = arguments;
        import("/streamasr.js").then(({ Order }) => {
          const order = new Order();
          let left = 0;
          for (const step of JSON.parse(steps)) {
            if (typeof step === "string") order[step]();
            else left += order.apply(step).length;
          }
          const asked = order.question;
          done(JSON.stringify([order.lines, asked && [order.lines.indexOf(asked.line), asked.slot],
          left])); });"""
    browser.get(f"http://{daemon.address}/dom.js")
    check_order(case, *json.loads(browser.execute_async_script(script, json.dumps(steps_of(case)))))


def test_the_client_sends_its_grammar_again_if_the_socket_drops_first(browser, daemon):
    script = """const [phrase, done] = arguments;
        const { send } = WebSocket.prototype;
        WebSocket.prototype.send = function (data) {
          if (!String(data).includes("set_grammar")) return send.call(this, data);
          WebSocket.prototype.send = send;
          this.close();
        };
        import("/streamasr.js").then(({ Streamasr }) => {
          const asr = new Streamasr({ microphone: true });
          asr.on("final", ({ grammar }) => done(grammar));
          asr.setGrammar({ name: "own", phrases: [phrase] });
        });"""
    browser.get(f"http://{daemon.address}/dom.js")
    assert browser.execute_async_script(script, demo.CLIP_TEXT) == "own"
