"""The monitor and the review page."""

from urllib.parse import quote

import pytest
from selenium.webdriver.common.by import By

from streamasr import demo
from streamasr.capture.folder import CaptureFolder
from tests.plugins.pages.support import TOKEN, await_text, keep_picture, text_of
from tests.plugins.support import faults_of, plugin_daemon
from tests.support import wait_until
from tests.support.accents import synthesised
from tests.support.clips import MENU, spoken
from tests.support.orders import CATALOGS

pytestmark = pytest.mark.slow

PLUGIN = "web"


def apply_grammar(browser, text):
    await_text(browser, "#verdict", " ")
    browser.execute_script("document.getElementById('grammar').value = arguments[0]", text)
    browser.find_element(By.ID, "apply").click()


def bright_pixels(browser, canvas):
    script = """const c = document.getElementById(arguments[0]);
        const { data } = c.getContext("2d").getImageData(0, 0, c.width, c.height);
        return data.filter((value, n) => n % 4 === 1 && value > 100).length"""
    return browser.execute_script(script, canvas)


def test_the_monitor_shows_the_browsers_microphone_and_edits_its_grammar(browser, daemon):
    browser.get(f"http://{daemon.address}/monitor?input=browser")
    await_text(browser, "#state", "listening")
    apply_grammar(browser, demo.GRAMMAR.read_text())
    await_text(browser, "#partial", "I have")
    await_text(browser, "#results .final", "drink: cappuccino")
    await_text(browser, "#decoders", "best")
    assert text_of(browser, "#decoders .name").split("|") == list(daemon.decoder_scores)
    assert bright_pixels(browser, "spectrogram") > 100
    assert bright_pixels(browser, "pitch") > 100
    assert text_of(browser, "#level").endswith("dB")

    apply_grammar(browser, "#JSGF V1.0;\ngrammar g;\npublic <a> = tea <img>;")
    await_text(browser, "#verdict.refused", "<img>")
    assert browser.find_elements(By.TAG_NAME, "img") == []
    assert browser.execute_script("return getSelection().toString()") == "<img>;"
    apply_grammar(browser, "one quesarito please\nno")
    await_text(browser, "#verdict.accepted", "Guessed quesarito")
    assert browser.get_log("browser") == []
    assert faults_of(daemon) == []


def test_the_monitor_shows_the_daemons_microphone(browser, daemon):
    browser.get(f"http://{daemon.address}/")
    await_text(browser, "#state", "listening")
    apply_grammar(browser, demo.GRAMMAR.read_text())
    await_text(browser, "#verdict.accepted", "In use as coffee")
    daemon.microphone.play(spoken("two coffees please", "demo order"))
    await_text(browser, "#results .final", "milk: soy")
    keep_picture(browser, "monitor")
    daemon.microphone.play(spoken("unrelated"))
    await_text(browser, "#results .rejected", "rejected:")
    assert "best" in text_of(browser, "#decoders")
    daemon.recognizer.set_grammar("<img src=x>", phrases=["yes"])
    await_text(browser, "#health", "<img src=x>")
    assert browser.get_log("browser") == []


def test_the_monitor_draws_a_japanese_contour_over_its_template(browser):
    boxes = """return ["f0", "template"].map((name) => {
        const { width, height } = document.querySelector(`.contour .${name}`).getBBox();
        return Math.min(width, height); })"""
    with plugin_daemon("web", language="ja") as daemon:
        browser.get(f"http://{daemon.address}/monitor")
        await_text(browser, "#state", "listening")
        apply_grammar(browser, "箸\n橋\n横浜まで行きます")
        await_text(browser, "#verdict.accepted", "In use as phrases")
        daemon.microphone.play(synthesised("横浜まで行きます"))
        await_text(browser, "#results .text", "横浜")
        daemon.microphone.play(synthesised("箸"))
        await_text(browser, "#results .accent", "ハ＼シ heard 1, listed 1")
        assert min(browser.execute_script(boxes)) > 20
        keep_picture(browser, "monitor-ja")
        assert browser.get_log("browser") == []


def test_the_review_page_plays_labels_and_deletes_under_the_token(browser, tmp_path):
    def press(title):
        browser.find_element(By.XPATH, f"//li[1]//button[text()='{title}']").click()

    (tmp_path / "token").write_text(TOKEN)
    kept, options = CaptureFolder(tmp_path / "kept"), {"token_file": str(tmp_path / "token")}
    kept.add(
        spoken("yes"), [{"type": "rejected", "heard": "<b>bold</b>", "time": 0, "confidence": 0}]
    )
    with plugin_daemon("web", options, capture={"folder": kept.path}) as daemon:
        daemon.microphone.play(spoken("running/twelve cheeseburgers", pause=2))
        wait_until(lambda: len(list(kept.captures())) == 2)
        browser.get(f"http://{daemon.address}/review.html")
        await_text(browser, "#fault", "token")
        assert text_of(browser, "#captures") == ""
        browser.get("about:blank")
        browser.get(f"http://{daemon.address}/review.html#token={quote(TOKEN)}")
        await_text(browser, "#captures", "<b>bold</b>")
        press("Play")
        await_text(browser, "#captures output", " s")
        box = browser.find_element(By.CSS_SELECTOR, "#captures input")
        box.clear()
        box.send_keys("twelve cheeseburgers\n")
        await_text(browser, "#count", "2 shown, 1 labelled")
        keep_picture(browser, "review")
        assert [each.label for each in kept.captures()] == [None, "twelve cheeseburgers"]
        press("Delete")
        await_text(browser, "#count", "1 shown")
    assert [each.heard for each in kept.captures()] == ["<b>bold</b>"]


def source_of(browser):
    return browser.find_element(By.ID, "grammar").get_property("value")


def test_the_monitor_follows_the_active_grammar_and_overrides_nothing_after_a_restart(browser):
    with plugin_daemon("web") as first:
        browser.get(f"http://{first.address}/monitor/")
        wait_until(lambda: source_of(browser) == "\n".join(MENU))
        apply_grammar(browser, "yes\nno")
        await_text(browser, "#verdict.accepted", "In use as phrases")
        first.recognizer.set_grammar(phrases=["up", "down"])
        wait_until(lambda: source_of(browser) == "up\ndown")
        browser.find_element(By.ID, "grammar").send_keys("\nleft")
        first.recognizer.set_grammar("other", phrases=["stop"])
        await_text(browser, "#verdict", "Not in use: the active grammar is other")
        assert source_of(browser) == "up\ndown\nleft"
        browser.find_element(By.ID, "revert").click()
        assert source_of(browser) == "stop"
    with plugin_daemon("web", {"port": int(first.address.split(":")[1])}):
        wait_until(lambda: source_of(browser) == "\n".join(MENU))


def test_the_monitor_tries_typed_sentences_and_shows_a_distant_error(browser, daemon):
    daemon.recognizer.set_grammar("cafe", path=CATALOGS / "cafe.toml", also=["common"])
    browser.get(f"http://{daemon.address}/monitor")
    wait_until(lambda: '"kinds"' in source_of(browser))
    box = browser.find_element(By.ID, "sentence")
    for sentence, shown in [
        ("two lattes and a smoothie", "add 2 drink (drink: latte, size?)|skipped: a smoothie"),
        ("that's all", "done"),
        ("nice weather", "rejected: out_of_grammar: no sentence fits"),
    ]:
        box.clear()
        box.send_keys(f"{sentence}\n")
        await_text(browser, "#results li:first-child .tag", shown)
    rules = [f"public <r{n}> = {'<lost>' if n == 103 else 'tea'};" for n in range(3, 153)]
    apply_grammar(browser, "\n".join(["#JSGF V1.0;", "grammar g;", *rules]))
    await_text(browser, "#verdict.refused", ":103:")
    lines_in_view = """const { scrollTop, clientHeight } = document.getElementById(arguments[0]);
        return [scrollTop / 20, (scrollTop + clientHeight) / 20]"""
    for part in ("grammar", "numbers"):
        first, last = browser.execute_script(lines_in_view, part)
        assert first < 102 < last
    assert text_of(browser, "#numbers").endswith("151 152")
