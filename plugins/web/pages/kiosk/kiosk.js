// A kiosk for any catalog. `?menu=` gives its address, and `?input=daemon` uses the daemon's microphone.
import { Conversation } from "/conversation.js";
import { byId } from "/dom.js";
import { Menu } from "/menu.js";
import { Screen } from "/screen.js";
import { TEXTS } from "/texts.js";
import { listen } from "/voice.js";

const RETRY_MS = 2000;

const query = new URLSearchParams(location.search);
const isJapanese = location.pathname.startsWith("/kiosk-ja");
const address = new URL(query.get("menu") ?? (isJapanese ? "/tickets.json" : "/coffee.json"), location);

/** It tries until the file can be used, so that mending the file is enough. */
async function loadMenu() {
  for (;;) {
    try {
      const response = await fetch(address);
      if (!response.ok) throw new Error(`status ${response.status}`);
      return new Menu(await response.json());
    } catch ({ message }) {
      byId("state").textContent = TEXTS[isJapanese ? "ja" : "en"].states.unloadable(`${address.pathname}: ${message}`);
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

const menu = await loadMenu();
const conversation = new Conversation(menu, () => screen.draw());
const screen = new Screen(menu, conversation, address);
listen(menu, conversation, screen, query.get("input") !== "daemon");
