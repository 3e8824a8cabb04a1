// The client of streamasr's web plugin.

import { Microphone } from "./microphone.js";

export { Order } from "./order.js";

const RETRY_MS = 1000;
const MOST_UNSENT_BYTES = 1 << 20;
// These do the same when sent twice, so a lost connection need not fail them.
const REPEATABLE = ["set_grammar", "load_grammar", "set_list", "set_wake"];
const MOST_SENDS = 3;
const REFUSALS = {
  401: ["token", "the token is missing or wrong: end the page's address with #token=TOKEN"],
  403: ["origin", "this page may not connect: add its site to origins under [plugins.web]"],
};
const NO_DAEMON = ["connection", "no connection: check that the daemon is running"];

/** The address's token, with its percent signs read as escapes and as themselves. */
function tokensInAddress() {
  const written = globalThis.location?.hash.match(/[#&]token=([^&]*)/)?.[1] ?? "";
  try {
    return [...new Set([decodeURIComponent(written), written])];
  } catch {
    return [written];
  }
}

/** Browsers hide why a WebSocket was refused, but not why a plain request was. */
async function whyRefused(url) {
  const response = await fetch(url, { signal: AbortSignal.timeout(RETRY_MS) }).catch(() => null);
  return REFUSALS[response?.status] ?? NO_DAEMON;
}

export class Streamasr {
  #url;
  #token;
  #restores;
  #refusals = 0; // in a row
  #socket = null;
  #microphone = null;
  #closed = false;
  #target = new EventTarget();
  #requests = new Map(); // by id, until each is answered
  #lastId = 0;
  #setup = new Map(); // the requests that a new run has to be sent again
  #run = null;
  #seq = 0;
  #held = null; // live events that wait for a replay of earlier ones

  /** With `microphone`, the page has a stream of its own; without, it shares the daemon's. */
  constructor({ microphone = false, scope = false, url = import.meta.url, token, restore = true } = {}) {
    this.#url = new URL(microphone ? "/stream" : "/daemon", url);
    this.#url.protocol = this.#url.protocol.replace("ws", "http");
    [this.#token, this.#restores] = [token, restore];
    if (scope) this.#url.searchParams.set("scope", "1");
    if (microphone) {
      // The daemon serves the worklet, so that a bundler need not know of it.
      const worklet = new URL("/capture.js", this.#url);
      this.#microphone = new Microphone(worklet, (data) => this.#sendAudio(data), () => this.#reportMicrophone());
      this.#url.searchParams.set("rate", this.#microphone.rate);
    }
    this.#connect();
  }

  /** Call `handler` with each event of a type. Returns the function that stops that. */
  on(type, handler) {
    const listener = (event) => handler(event.detail);
    this.#target.addEventListener(type, listener);
    return () => this.#target.removeEventListener(type, listener);
  }

  /** Resolves to the reply, or rejects with the refusal. It waits for a connection. */
  async request(command, fields = {}) {
    if (this.#closed) throw new Error("this client is closed: make a new one");
    const reply = await this.#ask({ ...fields, command });
    if (this.#restores) this.#remember({ ...fields, command }, reply);
    return reply;
  }

  setGrammar = (fields) => this.request("set_grammar", fields);
  loadGrammar = (name, fields) => this.request("load_grammar", { ...fields, name });
  setList = (rule, items, grammar) => this.request("set_list", { rule, items, grammar });
  pause = () => this.request("pause");
  resume = () => this.request("resume");
  press = () => this.request("press");
  release = () => this.request("release");
  setWake = (phrases, seconds) => this.request("set_wake", { phrases, seconds });
  wake = () => this.request("wake");
  sleep = () => this.request("sleep");

  /** Ask for the microphone again, as from a button. */
  retryMicrophone = () => this.#microphone?.start();

  close() {
    if (this.#closed) return;
    this.#closed = true;
    this.#socket.close();
    this.#microphone?.close();
  }

  /** Audio waits for the page's grammar, or it would be heard with the daemon's. */
  #sendAudio(data) {
    if (!this.#isOpen || this.#held) return;
    if (this.#socket.bufferedAmount < MOST_UNSENT_BYTES) this.#socket.send(data);
    else this.#socket.close(1000, "the daemon is not keeping up with the audio");
  }

  #reportMicrophone() {
    const { state, fault } = this.#microphone;
    this.#emit({ type: "microphone", state });
    if (fault) this.#emit({ type: "error", code: "microphone", message: fault });
  }

  get #isOpen() {
    return this.#socket.readyState === WebSocket.OPEN;
  }

  #connect() {
    if (this.#closed) return this.#abandon(() => true);
    const tokens = this.#token == null ? tokensInAddress() : [this.#token];
    const url = new URL(this.#url);
    const token = tokens[this.#refusals % tokens.length];
    if (token) url.searchParams.set("token", token);
    let wasOpen = false;
    this.#socket = new WebSocket(url.href.replace("http", "ws"));
    this.#socket.onopen = () => {
      wasOpen = true;
      this.#refusals %= tokens.length;
      this.#greet().catch(() => {}); // `onclose` tells of a failure
    };
    this.#socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
    this.#socket.onclose = async ({ reason }) => {
      this.#abandon(({ isSent, sendsLeft }) => this.#closed || (isSent && !sendsLeft));
      this.#requests.forEach((request) => (request.isSent = false));
      const [code, advice] = wasOpen || this.#closed ? NO_DAEMON : await whyRefused(url);
      const isRefused = code !== "connection";
      if (!isRefused || ++this.#refusals >= tokens.length) {
        this.#emit({ type: "close", code, reason: reason || advice });
        if (isRefused) this.#emit({ type: "error", code, message: advice });
      }
      setTimeout(() => this.#connect(), RETRY_MS);
    };
  }

  /** Restore what a restart lost, send what waited, and fetch the events that were missed. */
  async #greet() {
    this.#held = [];
    let status = await this.#ask({ command: "status" }, true);
    const isNewRun = status.run !== this.#run;
    if (isNewRun) {
      this.#seq = this.#run === null ? (status.seq ?? 0) : 0;
      for (const request of this.#setup.values()) {
        await this.#ask(request, true).catch((error) => {
          if (!this.#isOpen) throw error;
          this.#emit({ type: "error", code: "not_restored", message: error.message });
        });
      }
      this.#run = status.run;
      if (this.#setup.size) status = await this.#ask({ command: "status" }, true);
    }
    let missed = [];
    if (!this.#microphone) {
      const replay = await this.#ask({ command: "replay", after: this.#seq }, true);
      if (!replay.complete) {
        this.#emit({ type: "error", code: "events_lost", message: `${replay.missed} events are gone` });
      }
      missed = replay.events;
    }
    const events = [...missed, ...this.#held];
    this.#held = null;
    this.#requests.forEach((request) => this.#send(request));
    this.#emit({ ...status, type: "open" });
    if (this.#microphone) this.#reportMicrophone(); // or `open` would seem to end a fault
    events.forEach((event) => this.#receive(event));
  }

  #ask(fields, isUrgent = false) {
    return new Promise((resolve, reject) => {
      const id = ++this.#lastId;
      const sendsLeft = !isUrgent && REPEATABLE.includes(fields.command) ? MOST_SENDS : 1;
      const request = { text: JSON.stringify({ ...fields, id }), resolve, reject, isSent: false, sendsLeft };
      this.#requests.set(id, request);
      if (isUrgent || (this.#isOpen && !this.#held)) this.#send(request);
    });
  }

  #send(request) {
    if (request.isSent) return;
    this.#socket.send(request.text);
    request.isSent = true;
    request.sendsLeft -= 1;
  }

  #abandon(isLost) {
    for (const [id, request] of this.#requests) {
      if (!isLost(request)) continue;
      this.#requests.delete(id);
      request.reject(new Error("the connection closed before the reply came"));
    }
  }

  #remember(request, reply) {
    const { command, name, rule } = request;
    const keep = (key, kept) => {
      this.#setup.delete(key); // to the end, after whatever it depends on
      this.#setup.set(key, kept);
    };
    if (command === "pause" || command === "resume") keep("pause", request);
    if (command === "set_wake") keep("wake", request);
    if (command === "set_list") keep(`list ${reply.grammar} ${rule}`, { ...request, grammar: reply.grammar });
    if (command === "unload_grammar") ["grammar", "settings"].forEach((part) => this.#setup.delete(`${part} ${name}`));
    if (command === "set_grammar" || command === "load_grammar") {
      const hasText = Boolean(request.jsgf || request.phrases || request.catalog);
      if (hasText) keep(`grammar ${(!this.#microphone && name) || ""}`, this.#microphone ? request : { ...request, also: undefined });
      const { sensitivity, timeout, endpoint } = request;
      if (hasText) this.#setup.delete(`settings ${reply.grammar}`);
      else if (!this.#microphone && (sensitivity ?? timeout ?? endpoint) != null) {
        const earlier = this.#setup.get(`settings ${name}`);
        keep(`settings ${name}`, { ...earlier, ...request, also: undefined, endpoint: { ...earlier?.endpoint, ...endpoint } });
      }
      if (command === "set_grammar" && hasText && this.#microphone) this.#setup.delete("active");
      else if (command === "set_grammar" && this.#microphone) keep("active", request);
      else if (command === "set_grammar") keep("active", { command, name: reply.grammar, also: request.also });
    }
  }

  #receive(message) {
    if (message.type === "reply") {
      const request = this.#requests.get(message.id);
      this.#requests.delete(message.id);
      if (message.ok) request?.resolve(message);
      else request?.reject(new Error(message.error));
    } else if (message.type === "scope") {
      this.#emit(message);
    } else if (this.#held) {
      this.#held.push(message);
    } else if (message.seq > this.#seq) {
      this.#seq = message.seq;
      this.#emit(message);
    }
  }

  #emit(detail) {
    this.#target.dispatchEvent(new CustomEvent(detail.type, { detail }));
  }
}
