// A running order, to which the `items` of each result are applied. It does what streamasr.Order does.

const MOST_UNDOS = 100;

const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);
const valuesOf = (held) => (Array.isArray(held) ? held : held == null ? [] : [held]);
const has = (held, value) => valuesOf(held).some((each) => same(each, value));
const own = (table, name) => (Object.hasOwn(table, name) ? table[name] : undefined);

export class Order {
  lines = [];
  #history = [];

  /** The first required slot that is still missing, as `{line, slot}`, or null. */
  get question() {
    const line = this.lines.find(({ missing }) => missing.length);
    return line ? { line, slot: line.missing[0] } : null;
  }

  /** Apply one result's items, as one step of `undo`. Returns those that changed nothing. */
  apply(items) {
    const before = structuredClone(this.lines);
    const asked = this.question;
    const left = items.filter((item) => !this.#apply(item, asked));
    this.#keepForUndo(before);
    return left;
  }

  /** Put another line, or null for none, in the place of one, as one step of `undo`. */
  replace(index, line) {
    const before = structuredClone(this.lines);
    this.lines.splice(index, 1, ...(line ? [line] : []));
    this.#keepForUndo(before);
  }

  #keepForUndo(before) {
    if (!same(this.lines, before)) this.#history = [...this.#history, before].slice(-MOST_UNDOS);
  }

  /** Take back the last step. False if there was none. */
  undo() {
    if (!this.#history.length) return false;
    this.lines = this.#history.pop();
    return true;
  }

  /** Start afresh. This cannot be undone, since the next order may be someone else's. */
  clear() {
    this.lines = [];
    this.#history = [];
  }

  #apply(item, asked) {
    if (asked?.line.missing.includes(asked.slot) && answers(item, asked)) {
      change(asked.line, item, item.count === 1 ? asked.line.count : item.count);
      return true;
    }
    if (item.action === "add" && item.kind) {
      const { kind, slots, without, amounts, missing } = structuredClone(item);
      this.lines.push({ kind, count: item.count ?? 1, slots, without, amounts, missing });
      return true;
    }
    if (item.action === "remove") return this.#remove(item);
    const line = item.action === "change" && this.#latest(item.target_kind, item.target);
    if (line) change(line, item, item.count);
    return Boolean(line);
  }

  #latest(kind, slots) {
    const fits = (line) =>
      Object.entries(slots).every(([name, held]) => valuesOf(held).every((v) => has(own(line.slots, name), v)));
    return this.lines.findLast((line) => (kind ?? line.kind) === line.kind && fits(line));
  }

  /** Without a count, the whole of the latest line that fits goes. */
  #remove(item) {
    let line = this.#latest(item.kind, item.slots);
    const wasFound = Boolean(line);
    for (let left = item.count ?? line?.count; line && left; line = this.#latest(item.kind, item.slots)) {
      const taken = Math.min(left, line.count);
      line.count -= taken;
      left -= taken;
      this.lines = this.lines.filter(({ count }) => count);
    }
    return wasFound;
  }
}

/** Whether it gives the slot that was asked for, and contradicts nothing of that line. */
function answers(item, { line, slot }) {
  if (!["add", "change"].includes(item.action) || Object.keys(item.target).length) return false;
  const agrees = Object.entries(item.slots).every(
    ([name, value]) => Array.isArray(value) || same(own(line.slots, name) ?? value, value),
  );
  return Object.hasOwn(item.slots, slot) && (item.kind ?? line.kind) === line.kind && agrees;
}

function drop(table, name, values) {
  const kept = valuesOf(own(table, name)).filter((value) => !has(values, value));
  if (!kept.length) delete table[name];
  else if (Array.isArray(table[name])) table[name] = kept;
}

function change(line, item, count) {
  // The old options may not exist for the new kind.
  if ((item.kind ?? line.kind) !== line.kind) Object.assign(line, { kind: item.kind, slots: {}, without: {}, missing: [] });
  line.count = count ?? line.count;
  for (const [name, held] of Object.entries(item.target)) {
    if (Array.isArray(held) && Object.hasOwn(item.slots, name)) drop(line.slots, name, held);
  }
  for (const [name, held] of Object.entries(item.slots)) {
    drop(line.without, name, valuesOf(held));
    const others = valuesOf(own(line.slots, name)).filter((value) => !has(held, value));
    line.slots[name] = Array.isArray(held) ? [...others, ...held] : structuredClone(held);
  }
  for (const [name, refused] of Object.entries(item.without)) {
    drop(line.slots, name, refused);
    line.without[name] = [...valuesOf(own(line.without, name)).filter((value) => !has(refused, value)), ...refused];
  }
  const namesIn = (slots) => Object.values(slots).flatMap(valuesOf).map(String);
  const [said, kept] = [namesIn(item.slots), namesIn(line.slots)];
  const amounts = Object.entries(line.amounts).filter(([value]) => kept.includes(value) && !said.includes(value));
  line.amounts = { ...Object.fromEntries(amounts), ...item.amounts };
  line.missing = line.missing.filter((name) => !Object.hasOwn(line.slots, name));
}
