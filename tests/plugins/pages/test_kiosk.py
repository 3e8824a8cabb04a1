"""The kiosk, by voice, touch and keyboard, and through its faults."""

import itertools
import json
import time

import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys

from streamasr.cli import main
from tests.plugins.pages.support import (
    KEEP_SOCKETS,
    await_text,
    keep_picture,
    resize,
    text_of,
    visit,
)
from tests.plugins.support import events_of, plugin_daemon
from tests.support import ROOT, wait_until
from tests.support.accents import synthesised
from tests.support.clips import spoken

pytestmark = pytest.mark.slow

PLUGIN = "web"
NUMBERS = itertools.count(10**6)
SIZES = [(1280, 800), (800, 480), (390, 844), (1080, 1920)]
LISTENING = {"kiosk": "Listening", "kiosk-ja": "お話しください"}


class Kiosk:
    """On the daemon's microphone. Sentences that have no clip are parsed by the daemon as text."""

    def __init__(self, browser, daemon, page="kiosk", query=""):
        self.browser, self.daemon = browser, daemon
        visit(browser, f"http://{daemon.address}/{page}/?input=daemon{query}", KEEP_SOCKETS)
        await_text(browser, "#state", LISTENING[page])

    def hear(self, *sentences, confidence=0.95, kind="final"):
        for text in sentences:
            meaning = self.daemon.handle({"command": "parse", "text": text})
            assert meaning["matched"], text
            event = {"type": kind, "seq": next(NUMBERS), "text": text, "confidence": confidence}
            script = "sockets.at(-1).onmessage({ data: arguments[0] })"
            self.browser.execute_script(script, json.dumps(meaning | event))

    def tap(self, *names):
        for name in names:
            inside = "//dialog" if text_of(self.browser, "dialog[open]") else ""
            path = f"{inside}//button[starts-with(., '{name}') or @aria-label='{name}']"
            found = self.browser.find_elements(By.XPATH, path)
            next(each for each in found if each.is_displayed()).click()

    def __getitem__(self, selector):
        return text_of(self.browser, selector)

    @property
    def order(self):
        return self["#order .caption"]


def test_an_order_is_taken_from_the_browsers_microphone(browser, daemon):
    earlier = events_of(daemon, "final")
    browser.get(f"http://{daemon.address}/kiosk")
    await_text(browser, "#order li", "Cappuccino Large, soy milk $4.60")
    assert browser.get_log("browser") == []
    assert events_of(daemon, "final") == earlier


def test_an_order_is_taken_from_the_daemons_microphone(browser, daemon):
    kiosk = Kiosk(browser, daemon)
    daemon.microphone.play(spoken("demo order", "two coffees please", pause=1.5))
    await_text(browser, "#prompt", "Which size for the coffee?")
    assert kiosk.order == "Cappuccino Large, soy milk|2 × Coffee"
    keep_picture(browser, "kiosk")
    daemon.microphone.play(spoken("cancel my order", pause=1.5))
    await_text(browser, "#total", "$0.00")
    assert browser.get_log("browser") == []


@pytest.mark.parametrize(
    ("said", "order", "prompt"),
    [
        ("a large tea|make that a small latte", "Latte Small", "Changed. Anything else?"),
        ("a large tea|no, a small latte", "Latte Small", "Changed."),
        ("a small cappuccino|a small latte|cancel the cappuccino", "Latte Small", "Removed."),
        ("two cookies|ten coffees", "2 × Cookie|10 × Coffee", "Which size for the coffee?"),
        ("an extra large latte and a small tea", "Latte Extra large|Tea Small", "Added latte, tea"),
        ("a small tea to go|cancel that|a small latte", "Latte Small", "Added latte."),
        ("a small tea and a cookie|make it large", "Tea Large|Cookie", "Changed."),
        ("a cookie and a smoothie", "Cookie", "I left out “a smoothie”"),
        ("a cookie|cancel the tea", "Cookie", "That fits nothing in your order."),
        ("how much is a latte", "", "Latte: $4.00."),
        ("a latte|that's all", "Latte", "Which size"),
        ("a cookie|no thanks", "Cookie", "Please pay"),
        ("a cookie|that's it|that's all|cancel that", "Cookie", "Please pay"),
        ("a cookie|that's all|a muffin", "Muffin", "Anything else?"),
    ],
)
def test_a_conversation(browser, daemon, said, order, prompt):
    kiosk = Kiosk(browser, daemon)
    kiosk.hear(*said.split("|"))
    assert kiosk.order == order
    assert prompt in kiosk["#prompt"]


def test_nothing_is_charged_until_it_is_final_and_sure_or_confirmed(browser, daemon):
    kiosk = Kiosk(browser, daemon)
    kiosk.hear("two muffins", kind="partial")
    assert (kiosk["#coming .caption"], kiosk["#total"]) == ("2 × Muffin", "$0.00")
    kiosk.hear("two muffins", confidence=0.4)
    assert (kiosk["#prompt"], kiosk["#total"]) == ("Did you say “two muffins”?", "$0.00")
    kiosk.hear("no")
    assert kiosk["#lines li"] == ""
    kiosk.hear("a brownie", confidence=0.4)
    kiosk.tap("Yes")
    assert kiosk["#total"] == "$3.40"


def test_every_job_can_be_done_by_touch(browser, daemon):
    kiosk = Kiosk(browser, daemon)
    kiosk.tap("Latte", "Large", "One more latte", "Cookie", "Muffin", "One less cookie")
    browser.find_element(By.CSS_SELECTOR, "#order .item").click()
    kiosk.tap("Oat milk", "Medium", "To go")
    keep_picture(browser, "kiosk-options")
    kiosk.tap("Done", "Tea", "Cancel that", "That’s all")
    assert kiosk.order == "2 × Latte Medium, oat milk, to go|Muffin"
    assert kiosk["#ticket, #total"] == "Your number is 1.|$11.80"
    kiosk.tap("Brownie", "Start over")
    assert kiosk["#total"] == "$0.00"


def test_an_order_can_be_made_by_keyboard_and_every_button_has_a_name(browser, daemon):
    def press(name):
        for _ in range(40):
            if browser.switch_to.active_element.accessible_name.startswith(name):
                return ActionChains(browser).send_keys(Keys.ENTER).perform()
            ActionChains(browser).send_keys(Keys.TAB).perform()
        return pytest.fail(f"Tab does not reach {name}")

    kiosk = Kiosk(browser, daemon)
    for name in ("Brownie", "One more brownie"):
        press(name)
    assert browser.switch_to.active_element.accessible_name == "One more brownie"
    buttons = browser.find_elements(By.CSS_SELECTOR, "aside button")
    assert all(button.accessible_name for button in buttons)
    press("That’s all")
    assert kiosk["[role=status]"] == "Listening|Please pay at the counter.|Total $6.80"


@pytest.mark.parametrize(
    ("said", "order", "total"),
    [
        ("横浜まで5枚", "横浜 × 5 片道・大人", "2,450円"),
        ("横浜まで2枚往復で", "横浜 × 2 往復・大人", "1,960円"),
        ("新横浜まで", "新横浜 × 1 片道・大人", "580円"),
        ("鎌倉まで2枚|子供1枚", "鎌倉 × 2 片道・大人|鎌倉 × 1 片道・子供", "2,370円"),
        ("上野まで|大人2枚と子供1枚|往復で", "上野 × 2 往復・大人|上野 × 1 往復・子供", "840円"),
        ("大人1枚と子供1枚|品川まで", "品川 × 1 片道・大人|品川 × 1 片道・子供", "270円"),
        ("1000円チャージ|以上です|以上です", "1000円チャージ × 1", "1,000円"),
    ],
)
def test_a_conversation_in_japanese_on_an_english_daemon(browser, daemon, said, order, total):
    kiosk = Kiosk(browser, daemon, "kiosk-ja")
    kiosk.hear(*said.split("|"))
    assert (kiosk.order, kiosk["#total"]) == (order, total)


def test_a_ticket_is_bought_by_voice_and_changed_by_touch(browser, daemon):
    kiosk = Kiosk(browser, daemon, "kiosk-ja")
    daemon.microphone.play(synthesised("横浜まで往復で2枚ください"))
    await_text(browser, "#total", "1,960円")
    keep_picture(browser, "kiosk-ja")
    kiosk.tap("横浜を減らす", "横浜 ×", "子供", "決定", "うえの")
    daemon.microphone.play(synthesised("以上です"))
    await_text(browser, "#thanks", "受付番号 1")
    assert kiosk["#total"] == "650円"


@pytest.mark.parametrize(
    ("page", "said"), [("kiosk", "two cookies and a tea"), ("kiosk-ja", "鎌倉まで2枚|チャージ")]
)
def test_it_fits_each_screen(browser, daemon, page, said):
    misfits = """const parts = "#menu, #voice, #lines, .total, footer";
        const boxes = [...document.querySelectorAll(parts)].map((e) => e.getBoundingClientRect());
        const overlap = (a, b) => a !== b &&
          a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
        const outside = boxes.filter((a) => a.right > innerWidth || a.bottom > innerHeight ||
          a.height < 20 || boxes.some((b) => overlap(a, b)));
        const unfit = [...document.querySelectorAll("button")].filter((e) => e.offsetParent &&
          (e.scrollWidth > e.clientWidth || e.scrollHeight > e.clientHeight ||
           e.offsetHeight < 44));
        return [...outside, ...unfit.map((e) => e.innerText)]"""
    Kiosk(browser, daemon, page).hear(*said.split("|"))
    for width, height in SIZES:
        resize(browser, width, height)
        keep_picture(browser, f"{page}-{width}x{height}")
        assert browser.execute_script(misfits) == []


def test_a_shops_spreadsheet_makes_a_kiosk_whose_idle_order_clears(browser, tmp_path):
    path, sheet = tmp_path / "menu.json", ROOT / "examples" / "drive_through" / "menu.csv"
    assert main(["grammar", "from-csv", str(sheet), "--out", str(path)]) == 0
    menu = json.loads(path.read_text())
    menu["data"]["kiosk"] = {"idle_seconds": 1, "warning_seconds": 2}
    path.write_text(json.dumps(menu).replace('"4.50"', '"4,50"'))
    with plugin_daemon("web", {"app": tmp_path}) as daemon:
        browser.get(f"http://{daemon.address}/kiosk?menu=/app/menu.json")
        await_text(browser, "#state", 'data.B1.price is "4,50": write it as 4.50')
        path.write_text(json.dumps(menu))
        await_text(browser, "#menu", "Cheeseburger $4.50")
        kiosk = Kiosk(browser, daemon, query="&menu=/app/menu.json")
        kiosk.hear("two cheeseburgers with bacon and no onions")
        assert kiosk["#order .caption, #total"] == "2 × Cheeseburger Bacon, no onions|$9.00"
        kiosk.hear("fries", confidence=0.4)
        await_text(browser, "#prompt", "Are you still there?")
        kiosk.hear("yes")
        assert "Fries" not in kiosk["#lines"]
        await_text(browser, "#total", "$0.00")
        kiosk.hear("cancel that", "fries", "that's all")
        time.sleep(3.5)  # longer than both waits
        assert kiosk["#order .caption, #ticket"] == "Fries|Your number is 1."


@pytest.mark.parametrize(
    ("page", "asking", "denied"),
    [("kiosk", "allow the microphone", "is blocked"), ("kiosk-ja", "許可して", "ブロック")],
)
def test_a_microphone_that_is_denied_and_then_allowed(browser, daemon, page, asking, denied):
    prompt = """const devices = navigator.mediaDevices, real = devices.getUserMedia.bind(devices);
        let state = "prompt";
        devices.getUserMedia = (wanted) => state === "granted" ? real(wanted) :
          new Promise((_, reject) => {
            window.deny = () => reject(new DOMException("Denied", "NotAllowedError")); });
        navigator.permissions.query = async () => ({ state });
        window.allow = () => (state = "granted");"""
    visit(browser, f"http://{daemon.address}/{page}", prompt)
    await_text(browser, "#state", asking)
    browser.execute_script("deny()")
    await_text(browser, "#state", denied)
    browser.execute_script("allow()")
    await_text(browser, "#state", LISTENING[page])


@pytest.mark.parametrize("token", ["100%sure-of-this-one", "per%41cent-as-written"])
def test_a_missing_token_is_named_and_can_be_added(browser, tmp_path, token):
    (tmp_path / "token").write_text(token)
    with plugin_daemon("web", {"token_file": tmp_path / "token"}) as daemon:
        browser.get(f"http://{daemon.address}/kiosk?input=daemon#token=wrong")
        await_text(browser, "#state", "The token is missing or wrong")
        browser.execute_script("location.hash = arguments[0]", f"token={token}")
        await_text(browser, "#state", "Listening")


def test_each_state_of_the_daemon_says_what_to_do_and_passes(browser):
    with plugin_daemon("web") as first:
        kiosk = Kiosk(browser, first)
        for fault, advice, remedy in [
            ({"command": "pause"}, "Not listening", {"command": "resume"}),
            ({"command": "set_wake", "phrases": ["hey kiosk"]}, "Say “hey kiosk”", "Listen now"),
            ({"command": "set_grammar", "phrases": ["up"]}, "changed the grammar", "Listen for"),
        ]:
            first.handle(fault)
            await_text(browser, "#state", advice)
            kiosk.tap(remedy) if isinstance(remedy, str) else first.handle(remedy)
            await_text(browser, "#state", "Listening")
    await_text(browser, "#state", "Voice ordering is away")
    kiosk.tap("Cookie")
    with plugin_daemon("web", {"port": int(first.address.split(":")[1])}) as second:
        await_text(browser, "#state", "Listening")
        wait_until(lambda: second.recognizer.grammar == "coffee-menu")
        assert kiosk["#total"] == "$2.20"
