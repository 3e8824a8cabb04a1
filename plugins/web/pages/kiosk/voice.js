// Connects a conversation to the daemon, and shows what stands in the way of speaking.
import { byId, loudness } from "/dom.js";
import { Streamasr } from "/streamasr.js";

const POLL_MS = 1000;

export function listen(menu, conversation, screen, microphone) {
  const { states, remedies } = menu.texts;
  const { language } = menu.settings;
  const { data, ...catalog } = menu.catalog;
  const [name, common] = [catalog.name ?? "kiosk-menu", `common-${language}`];
  const asr = new Streamasr({ microphone, scope: true });
  const actions = { denied: asr.retryMicrophone, asleep: () => asr.wake().then(poll), replaced: useMenu };
  // Each is a key of `states`, or null where all is well. The first one is shown.
  const obstacles = { connection: "connecting", microphone: null, grammar: "connecting", daemon: null };
  const details = {};

  function note(changes) {
    Object.assign(obstacles, changes);
    const state = Object.values(obstacles).find(Boolean) ?? "listening";
    const text = typeof states[state] === "function" ? states[state](details[state]) : states[state];
    const remedy = remedies[state] && { label: remedies[state], choose: actions[state] };
    screen.showStatus(text, state === "listening", remedy);
  }

  async function useMenu() {
    note({ grammar: "connecting" });
    try {
      await asr.setGrammar({ name, catalog, language, also: [common] });
      details.isOverwritten = false;
      note({ grammar: null });
    } catch ({ message }) {
      details.refused = message;
      note({ grammar: "refused" });
    }
  }

  // A page's own stream has no status events, and those of the daemon lack the wake phrases.
  async function poll() {
    const status = obstacles.connection ? null : await asr.request("status").catch(() => null);
    if (!status) return;
    details.asleep = status.wake[0];
    const isReplaced = status.grammar !== name || details.isOverwritten;
    const grammar = [null, "replaced"].includes(obstacles.grammar) ? { grammar: isReplaced ? "replaced" : null } : {};
    note({ ...grammar, daemon: { paused: "paused", asleep: "asleep", no_input: "missing" }[status.state] ?? null });
  }

  function onFinal(result) {
    const isOwn = result.grammar === name && result.items.length > 0 && result.items.every((item) => menu.knows(item));
    if (isOwn || result.grammar === common) return conversation.onFinal(result);
    details.isOverwritten ||= result.grammar === name; // which the status cannot show
    conversation.onRejected({ reason: "repeated" });
    return poll();
  }

  asr.on("open", () => {
    note({ connection: null });
    if (obstacles.grammar === "refused") useMenu();
    poll();
  });
  asr.on("close", ({ code }) => {
    conversation.onRejected({ reason: "shutdown" });
    note({ connection: code });
  });
  asr.on("error", ({ code }) => code === "not_restored" && useMenu());
  asr.on("microphone", ({ state }) => note({ microphone: state === "on" ? null : state }));
  asr.on("scope", ({ level_db }) => byId("wave").style.setProperty("--level", loudness(level_db)));
  asr.on("partial", (partial) => obstacles.grammar || conversation.onPartial(partial));
  asr.on("rejected", (result) => obstacles.grammar || conversation.onRejected(result));
  asr.on("final", onFinal);
  asr.on("wake", poll);
  setInterval(poll, POLL_MS);
  useMenu();
}
