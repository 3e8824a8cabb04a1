// What the kiosk does and says. Speech and touch call the same methods.
import { Basket } from "/basket.js";

const NO_ITEM = { kind: null, count: null, slots: {}, without: {}, amounts: {}, missing: [], target: {}, target_kind: null };
const UNSPOKEN_REJECTIONS = ["repeated", "wake", "sleep", "paused", "shutdown"];

export class Conversation {
  /** The number of the paid order that is on show, or null. */
  receipt = null;
  /** The customer's words, and the items of a sentence that is not finished or not confirmed. */
  heard = { text: "", items: [] };
  #menu;
  #texts;
  #show;
  #remarks = [];
  #doubtful = null; // a result that waits for a yes
  #isIdle = false;
  #idleTimer;
  #receipts = 0;

  constructor(menu, show) {
    [this.#menu, this.#texts, this.#show] = [menu, menu.texts, show];
    this.basket = new Basket(menu);
  }

  get isWaitingForYes() {
    return this.#isIdle || this.#doubtful !== null;
  }

  /** What to say now, and the answers that can be tapped. */
  get prompt() {
    const [texts, question] = [this.#texts, this.basket.question];
    const asking = (text, answers = []) => ({ text: texts.sentences([...this.#remarks, text]), answers });
    if (this.#isIdle) return { text: texts.idle, answers: [{ label: texts.stay, choose: () => this.say() }] };
    if (this.#doubtful) {
      const answers = ["yes", "no"].map((intent) => ({ label: texts[intent], choose: () => this.act(intent) }));
      return asking(texts.check(this.#doubtful.text), answers);
    }
    if (this.receipt) return asking(texts.paid);
    if (!question) return asking(this.basket.lines.length ? texts.next : texts.welcome);
    const slot = this.#menu.slotsOf(question.line.kind).find(({ name }) => name === question.slot);
    const answers = slot.values.map((value) => ({
      label: this.#menu.label(value),
      choose: () => this.#take([{ ...NO_ITEM, action: "change", slots: { [slot.name]: slot.many ? [value] : value } }]),
    }));
    return asking(texts.which(slot.label, this.#menu.name(question.line)), answers);
  }

  onPartial({ text, items }) {
    this.heard = { text, items };
    this.#show();
  }

  /** Other people's talk must not keep an abandoned order alive, so this leaves the timer alone. */
  onRejected({ reason }) {
    this.heard = { text: "", items: this.#doubtful?.items ?? [] };
    if (!UNSPOKEN_REJECTIONS.includes(reason) && !this.receipt) this.#remarks = [this.#texts.sorry];
    this.#show();
  }

  onFinal(result) {
    const isAnswer = this.#doubtful && ["yes", "no"].includes(result.intent);
    const isHarmless = ["help", "ask", "yes"].includes(result.intent) || (this.receipt && !result.items.length);
    if (isAnswer || isHarmless || result.confidence >= this.#menu.settings.check_below) this.#obey(result);
    else {
      this.#doubtful = result;
      this.say();
    }
    this.heard = { text: this.#doubtful ? "" : result.text, items: this.#doubtful?.items ?? [] };
    this.#show();
  }

  add(line) {
    this.#take([{ ...NO_ITEM, ...line, action: "add" }]);
  }

  edit(index, line) {
    this.basket.replace(index, line);
    this.#doubtful = null;
    this.say(line.count ? this.#texts.changed : this.#texts.removed);
  }

  /** An intent of the `common` grammar. */
  act(intent) {
    const [texts, basket, doubtful, wasIdle] = [this.#texts, this.basket, this.#doubtful, this.#isIdle];
    this.#doubtful = null;
    if (doubtful && intent === "yes") return this.#obey(doubtful);
    if (doubtful && ["no", "cancel"].includes(intent)) return this.say(texts.again);
    if (intent === "help") return this.say(texts.help);
    if (this.receipt || intent === "yes") return this.say();
    if (intent === "restart" || (intent === "no" && wasIdle)) basket.clear();
    if (intent === "cancel" && basket.undo() && basket.lines.length) return this.say(texts.removed);
    if (!basket.lines.length) return this.say(texts.cleared);
    if (["done", "no"].includes(intent) && !basket.question) this.receipt = ++this.#receipts;
    return this.say();
  }

  /** Every step of the customer's ends here, and so restarts the wait for an idle order. */
  say(...remarks) {
    const { idle_seconds, warning_seconds } = this.#menu.settings;
    const after = (seconds, step) => (this.#idleTimer = setTimeout(step, 1000 * seconds));
    clearTimeout(this.#idleTimer);
    [this.#remarks, this.#isIdle, this.heard] = [remarks, false, { text: "", items: [] }];
    if (this.#doubtful && (this.receipt || !this.basket.lines.length)) after(warning_seconds, () => this.#forgetDoubt());
    else if (this.basket.lines.length && !this.receipt) {
      after(idle_seconds, () => {
        // A yes now answers the warning, and must not confirm an older question.
        [this.#isIdle, this.#doubtful, this.heard] = [true, null, { text: "", items: [] }];
        after(warning_seconds, () => this.act("restart"));
        this.#show();
      });
    } else if (!this.receipt) after(idle_seconds, () => this.basket.clear()); // nor can it be undone
    this.#show();
  }

  #forgetDoubt() {
    this.#doubtful = null;
    this.say();
  }

  #obey({ items, intent, skipped }) {
    if (items.length) this.#take(items, skipped.map(({ text }) => text));
    else this.act(intent);
  }

  #take(items, skipped = []) {
    const [texts, menu, basket] = [this.#texts, this.#menu, this.basket];
    const questions = items.filter(({ action }) => action === "ask");
    const requests = items.filter(({ action }) => action !== "ask");
    this.#doubtful = null;
    if (this.receipt && requests.some(({ action }) => action === "add")) {
      basket.clear();
      this.receipt = null;
    }
    const [earlier, before] = [[...basket.lines], JSON.stringify(basket.lines)];
    const left = this.receipt ? [] : basket.apply(requests);
    const added = basket.lines.filter((line) => !earlier.includes(line));
    const isChanged = JSON.stringify(basket.lines) !== before;
    const remarks = [
      added.length && texts.added(texts.list(added.map((line) => texts.counted(line.count, menu.name(line))))),
      isChanged && !added.length && (requests[0].action === "remove" ? texts.removed : texts.changed),
      left.length && texts.notOrdered,
      ...questions.map((item) => this.#answer(item)),
      ...skipped.map(texts.skipped),
    ];
    this.say(...remarks.filter(Boolean));
  }

  #answer(item) {
    const [texts, menu] = [this.#texts, this.#menu];
    const cost = item.kind && menu.cost({ ...item, count: 1 });
    if (cost) return texts.price(menu.name(item), menu.money(cost));
    const values = Object.values(item.slots).flat().map((value) => menu.label(value));
    return values.length ? texts.available(texts.list(values)) : texts.help;
  }
}
