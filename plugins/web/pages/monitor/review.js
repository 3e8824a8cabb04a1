import { byId, element } from "/dom.js";
import { Streamasr } from "/streamasr.js";

const asr = new Streamasr();
let audio = null;
let playing = null;
let oldest;
for (const link of document.querySelectorAll("nav a")) link.hash = location.hash; // the token

function showFault(message) {
  Object.assign(byId("fault"), { textContent: message, hidden: !message });
}

/** A handler that shows its own failure. */
const reporting = (action) => async (event) => {
  event?.preventDefault?.();
  try {
    await action();
    showFault("");
  } catch (error) {
    showFault(error.message);
  }
};

async function play(name, state) {
  audio ??= new AudioContext();
  const { wav } = await asr.request("get_capture", { name });
  const buffer = await audio.decodeAudioData(Uint8Array.from(atob(wav), (c) => c.charCodeAt(0)).buffer);
  playing?.stop();
  playing = new AudioBufferSourceNode(audio, { buffer });
  playing.connect(audio.destination);
  playing.start();
  state.value = `${buffer.duration.toFixed(1)} s`;
}

function showCount() {
  const rows = [...byId("captures").children];
  byId("count").textContent = `${rows.length} shown, ${rows.filter((row) => row.className).length} labelled`;
}

function row({ name, heard, label, time, reason, confidence, grammar }) {
  const when = new Date(time * 1000).toLocaleString();
  const facts = ` ${[reason ?? "accepted", `confidence ${confidence}`, grammar, when].filter(Boolean).join(", ")}`;
  const text = Object.assign(element("input", ""), { value: label ?? heard, ariaLabel: "What was said" });
  const state = element("output", "", label === null ? "" : "saved");
  const button = (title, action) => Object.assign(element("button", "", title), { type: "button", onclick: reporting(action) });
  const form = element(
    "form", "",
    element("p", "facts", element("b", "", heard || "(no words)"), facts),
    button("Play", () => play(name, state)), text, element("button", "", "Save"),
    button("Delete", async () => {
      await asr.request("delete_capture", { name });
      item.remove();
      showCount();
    }),
    state,
  );
  const item = element("li", label === null ? "" : "labelled", form);
  form.onsubmit = reporting(async () => {
    await asr.request("label_capture", { name, text: text.value.trim() });
    [item.className, state.value] = ["labelled", "saved"];
    showCount();
  });
  return item;
}

async function showMore() {
  const { captures, more } = await asr.request("list_captures", { before: oldest });
  oldest = captures.at(-1)?.name ?? oldest;
  byId("captures").append(...captures.map(row));
  byId("more").hidden = !more;
  showCount();
}

byId("more").onclick = reporting(showMore);
asr.on("open", reporting(() => oldest || showMore()));
asr.on("close", ({ reason }) => showFault(reason));
