// Draws the menu, the order and the conversation, and passes taps and keys on.
import { button, byId, element } from "/dom.js";

const SVG = "http://www.w3.org/2000/svg";

const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const labelled = (made, ariaLabel) => Object.assign(made, { ariaLabel });

/** A live region is read out again whenever it is written, even with the same text. */
function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** Leaves an unchanged part alone, so that no tap is lost; else keeps the keyboard's place. */
function redraw(id, children) {
  const parent = byId(id);
  const buttons = () => [...parent.querySelectorAll("button")];
  if (children.map((child) => child.outerHTML).join("") === parent.innerHTML) {
    const fresh = children.flatMap((child) => (child.matches("button") ? child : [...child.querySelectorAll("button")]));
    return buttons().forEach((old, n) => (old.onclick = fresh[n].onclick));
  }
  const place = buttons().indexOf(document.activeElement);
  parent.replaceChildren(...children);
  if (place >= 0) (buttons()[place] ?? buttons().at(-1) ?? byId("pay")).focus();
}

/** An address with a fragment names a symbol in an SVG file. */
function picture(address) {
  if (!address) return [];
  if (!address.includes("#")) return [Object.assign(element("img", "picture"), { src: address, alt: "" })];
  const [svg, use] = ["svg", "use"].map((tag) => document.createElementNS(SVG, tag));
  use.setAttribute("href", address);
  svg.append(use);
  svg.classList.add("picture");
  return [Object.assign(svg, { ariaHidden: "true" })];
}

export class Screen {
  #menu;
  #texts;
  #conversation;
  #address;
  #edited = null; // the index of the line whose options are open
  #status = { text: "", isListening: false, remedy: null };

  /** Pictures are found relative to the menu's `address`. */
  constructor(menu, conversation, address) {
    [this.#menu, this.#texts, this.#conversation, this.#address] = [menu, menu.texts, conversation, address];
    const { title, language, colors } = menu.settings;
    document.documentElement.lang = language;
    document.title = byId("brand").textContent = title;
    for (const [name, color] of Object.entries(colors)) document.documentElement.style.setProperty(`--${name}`, color);
    for (const part of document.querySelectorAll("[data-text]")) part.textContent = menu.texts[part.dataset.text];
    for (const part of document.querySelectorAll("[data-label]")) part.ariaLabel = menu.texts[part.dataset.label];
    byId("menu").append(...menu.cards.map((line) => this.#card(line)));
    for (const [id, intent] of Object.entries({ pay: "done", undo: "cancel", restart: "restart" })) {
      byId(id).onclick = () => conversation.act(intent);
    }
  }

  /** The state of voice ordering, perhaps with a `{label, choose}` that mends it. */
  showStatus(text, isListening, remedy = null) {
    this.#status = { text, isListening, remedy };
    this.draw();
  }

  draw() {
    const { basket, heard, prompt, receipt } = this.#conversation;
    const { text, isListening, remedy } = this.#status;
    const [texts, { example }] = [this.#texts, this.#menu.settings];
    const coming = heard.items.filter((item) => item.action === "add" && item.kind && this.#menu.knows(item));
    const rowsBefore = byId("lines").querySelectorAll("li").length;
    document.body.classList.toggle("offline", !isListening);
    setText("state", text);
    setText("prompt", capitalised(prompt.text));
    const hint = example && isListening && !basket.lines.length ? texts.example(example) : "";
    setText("words", heard.text ? texts.quoted(capitalised(heard.text)) : hint);
    const answers = [...prompt.answers, ...(remedy ? [remedy] : [])];
    redraw("answers", answers.map(({ label, choose }) => button("", choose, capitalised(label))));
    redraw("order", basket.lines.map((line, index) => this.#row(line, receipt ? null : index)));
    redraw("coming", coming.map((item) => this.#row(item, null)));
    if (basket.lines.length + coming.length > rowsBefore) byId("lines").scrollTop = byId("lines").scrollHeight;
    setText("total", this.#menu.money(basket.total));
    setText("ticket", receipt ? texts.ticket(receipt) : "");
    byId("thanks").hidden = !receipt;
    byId("empty").hidden = basket.lines.length + coming.length > 0;
    this.#drawEditor();
  }

  #picture(line) {
    const { picture: address } = this.#menu.about(this.#menu.mainValue(line));
    return picture(address && new URL(address, this.#address).href);
  }

  #card(line) {
    const menu = this.#menu;
    const { note, color } = menu.about(menu.mainValue(line));
    const caption = element("span", "caption", element("strong", "", capitalised(menu.name(line))), " ");
    caption.append(element("span", "price", menu.money(menu.cost(line))));
    const parts = [...this.#picture(line), ...(note ? [element("small", "", note)] : []), caption];
    const card = button("card", () => this.#conversation.add(line), ...parts);
    if (color) card.style.setProperty("--stripe", color);
    return element("li", "", card);
  }

  /** With no index, it cannot be changed. */
  #row(line, index) {
    const [menu, texts, name] = [this.#menu, this.#texts, this.#menu.name(line)];
    const title = element("strong", "", texts.counted(line.count, capitalised(name)));
    const parts = [...this.#picture(line), element("span", "caption", title, element("small", "", capitalised(menu.details(line))))];
    const cost = element("b", "", menu.money(menu.cost(line)));
    if (index === null) return element("li", "", element("div", "item", ...parts), cost);
    const step = (by) => () => this.#conversation.edit(index, { ...line, count: line.count + by });
    const edit = Object.assign(button("item", () => this.#openEditor(index), ...parts), { title: texts.edit(name) });
    edit.ariaHasPopup = "dialog";
    const steps = [labelled(button("", step(-1), "−"), texts.fewer(name)), labelled(button("", step(1), "+"), texts.more(name))];
    return element("li", "", edit, element("div", "steps", cost, ...steps));
  }

  #openEditor(index) {
    this.#edited = index;
    byId("editor").showModal();
    this.#conversation.say();
    byId("editor").querySelector("button").focus();
  }

  #drawEditor() {
    const { basket, receipt, isWaitingForYes } = this.#conversation;
    const line = basket.lines[this.#edited];
    if (!byId("editor").open) return;
    if (!line || receipt || isWaitingForYes) return byId("editor").close(); // it would cover the prompt
    setText("edited", capitalised(this.#menu.name(line)));
    const slots = this.#menu.slotsOf(line.kind).filter(({ head, values }) => !head && values.length);
    const group = (slot) => {
      const options = slot.values.map((value) => this.#option(line, slot, value));
      return element("fieldset", "", element("legend", "", capitalised(slot.label)), ...options);
    };
    redraw("options", slots.map(group));
  }

  #option(line, slot, value) {
    const held = [this.#menu.chosen(line)[slot.name] ?? []].flat();
    const isChosen = held.includes(value);
    const toggle = () => {
      const changed = structuredClone(line);
      const values = isChosen ? held.filter((each) => each !== value) : [...(slot.many ? held : []), value];
      if (values.length) changed.slots[slot.name] = slot.many ? values : values[0];
      else if (!slot.required) delete changed.slots[slot.name];
      changed.without[slot.name] &&= changed.without[slot.name].filter((each) => each !== value);
      this.#conversation.edit(this.#edited, changed);
    };
    const price = this.#menu.priceOf(value);
    const extra = price && value !== this.#menu.mainValue(line) ? ` +${this.#menu.money(price)}` : "";
    return Object.assign(button("", toggle, capitalised(this.#menu.label(value)) + extra), { ariaPressed: String(isChosen) });
  }
}
