// Shows the active grammar, replaces it when asked, and tries typed sentences in it.
import { byId } from "/dom.js";

const editor = byId("grammar");

const sourceText = ({ jsgf, phrases, catalog }) =>
  jsgf ?? phrases?.join("\n") ?? (catalog ? JSON.stringify(catalog, null, 2) : "");
// A text area changes other line ends to this one.
const withPlainLineEnds = (text) => text.replace(/\r\n?/g, "\n");

function sourceFields(text) {
  if (/^\s*\{/.test(text)) return { catalog: JSON.parse(text) };
  const hasRules = /^\s*(#JSGF|#ABNF|<\?xml|<grammar\b)|<[^<>]+>\s*=/i.test(text);
  return hasRules ? { jsgf: text } : { phrases: text.split("\n") };
}

function numberLines() {
  byId("numbers").textContent = editor.value.split("\n").map((_, n) => n + 1).join("\n");
  byId("numbers").scrollTop = editor.scrollTop;
}

/** The daemon gives a place as `:3:14`, and the browser's JSON parser as `line 3 column 14`. */
function pointAt(message) {
  const [, line, column] = message.match(/(?::|line )(\d+)(?::| column )(\d+)/) ?? [];
  if (!line) return;
  const lines = editor.value.split("\n").slice(0, line);
  const end = lines.join("\n").length;
  editor.focus();
  editor.setSelectionRange(end - lines.at(-1).length + (column - 1), end);
  editor.scrollTop = (line - 1) * parseFloat(getComputedStyle(editor).lineHeight) - editor.clientHeight / 2;
}

export class GrammarEditor {
  #asr;
  #active = null; // the reply to `get_grammar`, with its `text`
  #shown = ""; // the text as it was last loaded or applied
  #guesses = "";
  #refusal = null;

  constructor(asr) {
    this.#asr = asr;
    editor.onscroll = () => (byId("numbers").scrollTop = editor.scrollTop);
    editor.oninput = () => {
      this.#refusal = null;
      this.#judge();
    };
    byId("apply").onclick = () => this.#apply();
    byId("revert").onclick = () => this.#showActive();
  }

  /** Follow the active grammar, but never over text that the user has changed. */
  async refresh() {
    const reply = await this.#asr.request("get_grammar").catch(() => null);
    if (!reply) return;
    const text = withPlainLineEnds(sourceText(reply));
    if (text !== this.#active?.text) this.#guesses = "";
    this.#active = { ...reply, text };
    if (editor.value === this.#shown && text !== this.#shown) this.#showActive();
    else this.#judge();
  }

  #showActive() {
    editor.value = this.#shown = this.#active?.text ?? "";
    this.#refusal = null;
    this.#judge();
  }

  #judge() {
    const { grammar, text } = this.#active ?? {};
    const isActive = editor.value === text;
    const unused = `Not in use: the active grammar is ${grammar}.`;
    const used = text ? `In use as ${grammar}.${this.#guesses}` : `${grammar} is in use, and has no text to show.`;
    const textContent = this.#refusal ?? (isActive ? used : unused);
    const className = this.#refusal ? "refused" : isActive ? "accepted" : "";
    if (this.#active && byId("verdict").textContent !== textContent) Object.assign(byId("verdict"), { className, textContent });
    byId("revert").hidden = isActive;
    numberLines();
  }

  async #apply() {
    const text = editor.value;
    byId("apply").disabled = true;
    try {
      const { guessed } = await this.#asr.setGrammar({ ...sourceFields(text), ...(await this.#surroundings()) });
      [this.#shown, this.#refusal] = [text, null];
      await this.refresh();
      const guesses = Object.entries(guessed).map(([word, [phones]]) => `${word} (${phones})`);
      this.#guesses = guesses.length ? ` Guessed ${guesses.join(", ")}.` : "";
    } catch ({ message }) {
      this.#refusal = message;
      pointAt(message);
    }
    this.#judge();
    byId("apply").disabled = false;
  }

  /** The new text takes the old one's place, in its language and beside the same grammars. */
  async #surroundings() {
    const { active = [] } = await this.#asr.request("status");
    return { language: this.#active?.language, also: active.slice(1) };
  }
}
