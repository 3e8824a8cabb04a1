// A row for each result, spoken or typed.
import { element } from "/dom.js";
import { contourPlot } from "/plots.js";

const REASONS = {
  out_of_grammar: "no sentence fits, or a skipped word may change the meaning",
  low_confidence: "the best sentence fits too poorly",
  repeated: "it rewords the last answer",
  incomplete: "the speaker stopped in mid-sentence",
  too_long: "it reached endpoint.max_utterance",
  wake: "it was a wake phrase",
};

const chip = (kind, text) => element("span", `tag ${kind}`, text);
const shown = (value) => (typeof value === "object" ? JSON.stringify(value) : value);

function tagText({ name, value, tags }) {
  return tags.length ? `${name} { ${tags.map(tagText).join(", ")} }` : `${name}: ${shown(value)}`;
}

function itemText({ action, count, kind, slots, without, amounts, missing, target }) {
  const values = (table) => Object.values(table).flat().map(shown);
  const parts = [
    ...Object.entries(slots).map(([name, held]) => `${name}: ${[held].flat().map(shown).join(" + ")}`),
    ...Object.entries(amounts).map(([value, amount]) => `${amount} ${value}`),
    ...values(without).map((value) => `no ${value}`),
    ...values(target).map((value) => `was ${value}`),
    ...missing.map((name) => `${name}?`),
  ];
  return [action, count, kind, `(${parts.join(", ")})`].filter(Boolean).join(" ");
}

function accentChip({ morae, accents, heard }) {
  const marked = morae.map((mora, n) => (n + 1 === heard ? `${mora}＼` : mora)).join("");
  const listed = accents.length ? `, listed ${accents.join(" or ")}` : "";
  return chip("accent", heard === null ? marked : `${marked} heard ${heard}${listed}`);
}

/** A typed sentence has no confidence. */
export function resultRow({ type, text, confidence, intent, reason, heard, prosody, tags = [], items = [], skipped = [] }) {
  const phrases = prosody?.phrases ?? [];
  const why = [reason, REASONS[reason]].filter(Boolean).join(": ");
  return element(
    "li",
    type,
    element("span", "text", text || "(no words)"),
    element("span", "confidence", confidence?.toFixed(2) ?? "typed"),
    ...(intent && !items.length ? [chip("intent", intent)] : []),
    ...(reason ? [chip("reason", `rejected: ${why}`)] : []),
    ...(heard ? [chip("", `heard: ${heard}`)] : []),
    ...(items.length ? items.map(itemText) : tags.map(tagText)).map((each) => chip("", each)),
    ...skipped.map((run) => chip("reason", `skipped: ${run.text}`)),
    ...phrases.map(accentChip),
    ...(phrases.some(({ f0 }) => f0.some(Boolean)) ? [contourPlot(phrases)] : []),
  );
}
