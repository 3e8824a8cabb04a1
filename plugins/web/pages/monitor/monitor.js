import { byId, element, loudness } from "/dom.js";
import { GrammarEditor } from "/editor.js";
import { drawPitch, drawSpectrum } from "/plots.js";
import { resultRow } from "/results.js";
import { Streamasr } from "/streamasr.js";

const REFRESH_MS = 2000;
const MOST_RESULTS = 50;
const SCORE_RANGE = 60; // the default margin at which a decoder sleeps

const microphone = new URLSearchParams(location.search).get("input") === "browser";
// After a restart, the daemon keeps the grammar of its config.
const asr = new Streamasr({ microphone, scope: true, restore: microphone });
const editor = new GrammarEditor(asr);
byId(microphone ? "from-browser" : "from-daemon").setAttribute("aria-current", "page");
for (const link of document.querySelectorAll("nav a")) link.onclick = () => void (link.hash = location.hash); // the token

function showState(state) {
  Object.assign(byId("state"), { textContent: state.replace("_", " "), className: state });
}

function showHealth({ state, grammar, noise_db, lag, dropped, workers }) {
  showState(state);
  const facts = microphone
    ? { grammar }
    : { grammar, noise: `${noise_db} dB`, lag: `${lag} s`, dropped: `${dropped} s`, workers };
  const rows = Object.entries(facts).map(([name, value]) => [element("dt", "", name), element("dd", "", value)]);
  byId("health").replaceChildren(...rows.flat());
}

function showFault(message) {
  Object.assign(byId("fault"), { textContent: message, hidden: !message });
}

function decoderRow([name, behind]) {
  const fill = element("div", "");
  fill.style.width = behind === null ? 0 : `${Math.max(2, 100 * (1 - behind / SCORE_RANGE))}%`;
  const standing = behind === null ? "asleep" : behind === 0 ? "best" : "behind";
  const score = element("span", "score", standing === "behind" ? `−${behind.toFixed(1)}` : standing);
  return element("li", standing, element("span", "name", name), element("div", "bar", fill), score);
}

function showResult(result) {
  byId("results").prepend(resultRow(result));
  byId("results").children[MOST_RESULTS]?.remove();
  byId("partial").textContent = "";
  if (microphone) showState("listening");
}

async function trySentence(event) {
  event.preventDefault();
  const text = byId("sentence").value;
  const reply = await asr.request("parse", { text }).catch(({ message }) => ({ reason: message }));
  showResult(reply.matched ? { ...reply, text, type: "final" } : { reason: "out_of_grammar", ...reply, text, type: "rejected" });
}

// No event tells of a grammar that is replaced under its own name.
async function refresh() {
  if (byId("state").className === "offline" || document.hidden) return;
  await editor.refresh();
  if (microphone) await asr.request("status").then(showHealth, () => {});
}

asr.on("open", (status) => {
  showFault("");
  showHealth(status);
  editor.refresh();
});
asr.on("microphone", ({ state }) => {
  const advice = { asking: "Allow this page to use the microphone.", suspended: "Click the page to start the microphone." };
  showFault(advice[state] ?? "");
});
asr.on("close", ({ reason }) => {
  showFault(reason);
  showState("offline");
});
asr.on("error", ({ code, message }) => showFault(`${code}: ${message}`));
asr.on("status", showHealth);
asr.on("speech", () => showState("speech"));
asr.on("partial", ({ text }) => (byId("partial").textContent = text));
asr.on("final", showResult);
asr.on("rejected", showResult);
asr.on("scope", (scope) => {
  drawSpectrum(byId("spectrogram"), scope);
  drawPitch(byId("pitch"), scope);
  const hertz = scope.f0.findLast((each) => each !== null);
  byId("f0").value = hertz ? `${hertz} Hz` : "unvoiced";
  byId("level").value = `${scope.level_db.toFixed(0)} dB`;
  byId("level-bar").style.width = `${100 * loudness(scope.level_db)}%`;
  byId("decoders").replaceChildren(...Object.entries(scope.decoders).map(decoderRow));
});

byId("try").onsubmit = trySentence;
setInterval(refresh, REFRESH_MS);
