// A catalog, read with the prices, pictures and settings in its `data`.
import { TEXTS } from "/texts.js";

const SETTINGS = {
  title: "Kiosk", language: "en", currency: "USD", example: "", labels: {}, defaults: {}, shared: [], colors: {},
  round_down: 0, check_below: 0.6, idle_seconds: 45, warning_seconds: 15,
};
// A spreadsheet's prices are text, perhaps with a currency's sign.
const PRICE = /^[^\d.,-]*(-?(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?)[^\d.,]*$/;

const own = (table, name) => (Object.hasOwn(table ?? {}, name) ? table[name] : undefined);
const shown = (value) => (typeof value === "object" ? Object.values(value).join(" ") : String(value));

export class Menu {
  #money;

  /** Throws an error that names the key, if the menu cannot be sold from. */
  constructor(catalog) {
    if (!catalog?.kinds) throw new Error("it has no kinds");
    this.catalog = catalog;
    this.settings = { ...SETTINGS, ...catalog.data?.kiosk };
    const { language, currency } = this.settings;
    this.texts = own(TEXTS, language);
    if (!this.texts) throw new Error(`data.kiosk.language: give ${Object.keys(TEXTS).join(" or ")}`);
    const currencyDisplay = language === "ja" ? "name" : "narrowSymbol";
    this.#money = new Intl.NumberFormat(language, { style: "currency", currency, currencyDisplay });
    for (const { kind, slots } of this.cards) {
      const name = Object.values(slots).flat()[0] ?? kind;
      if (this.priceOf(name) === undefined) throw new Error(`data.${name}.price is missing`);
    }
    Object.keys(catalog.data ?? {}).forEach((value) => this.priceOf(value));
  }

  /** A line for each thing that can be tapped. */
  get cards() {
    return Object.keys(this.catalog.kinds).flatMap((kind) => {
      const slot = this.#mainSlot(kind);
      const choices = slot ? slot.values.map((value) => ({ [slot.name]: slot.many ? [value] : value })) : [{}];
      return choices.map((slots) => ({ kind, count: 1, slots, without: {}, amounts: {}, missing: [] }));
    });
  }

  slotsOf(kind) {
    return Object.entries(own(this.catalog.kinds, kind)?.slots ?? {}).map(([name, slot]) => {
      const list = own(this.catalog.lists, slot.list ?? name) ?? [];
      const values = Array.isArray(list) ? list.map((entry) => entry.value ?? entry) : Object.keys(list);
      return { ...slot, name, values, label: own(this.settings.labels, name) ?? name.replaceAll("_", " ") };
    });
  }

  /** The slot whose value names a line of this kind. */
  #mainSlot(kind) {
    const slots = this.slotsOf(kind).filter(({ values }) => values.length);
    return slots.find(({ head }) => head) ?? slots.find(({ required }) => required);
  }

  /** False for an item of some other catalog. */
  knows({ kind, slots }) {
    const kinds = kind ? [kind] : Object.keys(this.catalog.kinds);
    const known = kinds.flatMap((each) => this.slotsOf(each));
    const isListed = (name, value) =>
      known.some((slot) => slot.name === name && (slot.list?.startsWith("<") || slot.values.includes(value)));
    const areListed = Object.entries(slots).every(([name, held]) => [held].flat().every((v) => isListed(name, v)));
    return areListed && kinds.every((each) => own(this.catalog.kinds, each));
  }

  /** What has to be asked before a line has a price. */
  missingFrom({ kind, slots }) {
    const needed = this.slotsOf(kind).filter(({ required, head, values }) => values.length && (required || head));
    return needed.map(({ name }) => name).filter((name) => !own(slots, name) && !own(this.settings.defaults, name));
  }

  /** A line's slots in the catalog's order, with the defaults for what was not said. */
  chosen({ kind, slots }) {
    const pairs = this.slotsOf(kind).map(({ name }) => [name, own(slots, name) ?? own(this.settings.defaults, name)]);
    return Object.fromEntries(pairs.filter(([, held]) => held !== undefined));
  }

  about(value) {
    return own(this.catalog.data, value) ?? {};
  }

  label(value) {
    return this.about(value).label ?? this.about(value).name ?? shown(value);
  }

  mainValue(line) {
    const [value] = [own(line.slots, this.#mainSlot(line.kind)?.name)].flat();
    return value ?? line.kind;
  }

  name(line) {
    const value = this.mainValue(line);
    return (value === line.kind && this.catalog.kinds[value].names?.[0]) || this.label(value);
  }

  details(line) {
    const { without, amount, list } = this.texts;
    const wanted = Object.values(this.chosen(line)).flat().filter((value) => value !== this.mainValue(line));
    return list([
      ...wanted.map((value) => (own(line.amounts, value) ? amount(line.amounts[value], this.label(value)) : this.label(value))),
      ...Object.values(line.without).flat().map((value) => without(this.label(value))),
    ]);
  }

  priceOf(value) {
    const { price } = this.about(value);
    if (price === undefined || Number.isFinite(price)) return price;
    const [, digits] = String(price).normalize("NFKC").match(PRICE) ?? [];
    if (!digits) throw new Error(`data.${value}.price is ${JSON.stringify(price)}: write it as 4.50`);
    return Number(digits.replaceAll(",", ""));
  }

  /** The sum of the prices of its kind and its values, times each of their factors, times its count. */
  cost(line) {
    const values = [...new Set([line.kind, ...Object.values(this.chosen(line)).flat()])];
    const sum = values.reduce((total, value) => total + (this.priceOf(value) ?? 0), 0);
    // Reductions come first, so that a child's return is twice the rounded single fare.
    const factors = values.map((value) => this.about(value).factor ?? 1).sort((one, other) => one - other);
    return line.count * factors.reduce((price, factor) => this.#rounded(price * factor), sum);
  }

  #rounded(price) {
    const step = this.settings.round_down;
    const digits = this.#money.resolvedOptions().maximumFractionDigits;
    return Number((step ? Math.floor(price / step + 1e-9) * step : price).toFixed(digits));
  }

  money(amount) {
    return this.#money.format(amount);
  }
}
