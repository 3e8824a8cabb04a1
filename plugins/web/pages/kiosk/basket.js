// The order helper, kept within what the menu offers.
import { Order } from "/streamasr.js";

const MOST_OF_A_LINE = 99;

const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);
const picked = (table, names) => Object.fromEntries(Object.entries(table).filter(([name]) => names.includes(name)));

export class Basket extends Order {
  #menu;

  constructor(menu) {
    super();
    this.#menu = menu;
  }

  get total() {
    return this.lines.reduce((sum, line) => sum + this.#menu.cost(line), 0);
  }

  apply(items) {
    const earlier = new Map(this.lines.map((line) => [line, this.#shared(line)]));
    const aimed = items.map((item) => this.#aimed(item));
    const left = super.apply(aimed);
    if (aimed.some((item) => item.action === "change" && !Object.keys(item.target).length)) this.#changeParty(earlier);
    this.#tidy();
    this.#completeParty(earlier);
    return left;
  }

  replace(index, line) {
    super.replace(index, line?.count ? line : null);
    this.#tidy();
  }

  /** "Large" after a latte and a cookie is about the latte, since cookies have no size. */
  #aimed(item) {
    if (item.action !== "change" || item.kind || item.target_kind) return item;
    const said = Object.keys({ ...item.slots, ...item.without });
    const takes = (kind) => said.every((name) => this.#menu.slotsOf(kind).some((slot) => slot.name === name));
    const kinds = [...Object.keys(this.#menu.catalog.kinds), ...this.lines.map(({ kind }) => kind)];
    return Object.keys(item.target).length ? item : { ...item, target_kind: kinds.findLast(takes) ?? null };
  }

  #tidy() {
    for (const line of this.lines) {
      const names = this.#menu.slotsOf(line.kind).map(({ name }) => name);
      Object.assign(line, { slots: picked(line.slots, names), without: picked(line.without, names) });
      Object.assign(line, { count: Math.min(line.count, MOST_OF_A_LINE), missing: this.#menu.missingFrom(line) });
    }
  }

  /** The slots that a party has in common, such as a journey's destination. */
  #shared(line) {
    return picked(this.#menu.chosen(line), this.#menu.settings.shared);
  }

  #changeParty(earlier) {
    const changed = [...earlier.keys()].findLast((line) => !same(this.#shared(line), earlier.get(line)));
    for (const [line, shared] of changed ? earlier : []) {
      if (line.kind === changed.kind && same(shared, earlier.get(changed))) Object.assign(line.slots, this.#shared(changed));
    }
  }

  /** "And one child" joins the journey before it, and "three adults" restates how many go on it. */
  #completeParty(earlier) {
    const { shared } = this.#menu.settings;
    for (const line of this.lines) {
      const lacksShared = line.missing.some((name) => shared.includes(name));
      const stated = picked(line.slots, shared);
      const isSameJourney = (other) =>
        other !== line && other.kind === line.kind && !other.missing.length &&
        same(picked(other.slots, Object.keys(stated)), stated) &&
        (lacksShared || !(earlier.has(other) || earlier.has(line)));
      const party = shared.length && this.lines.findLast(isSameJourney);
      if (!party) continue;
      line.slots = { ...picked(party.slots, shared), ...line.slots };
      const isTwin = (other) => other !== line && same(this.#menu.chosen(other), this.#menu.chosen(line));
      const restated = lacksShared && this.lines.findLast(isTwin);
      if (restated) [restated.count, line.count] = [line.count, 0];
    }
    this.lines = this.lines.filter(({ count }) => count);
    this.#tidy();
  }
}
