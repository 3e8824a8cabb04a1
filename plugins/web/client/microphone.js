// The browser's microphone. It starts again by itself once it is allowed or plugged in.

const RETRY_MS = 1000;
// The browser's gain control and noise suppression distort what the recognizer needs.
const CONSTRAINTS = { audio: { echoCancellation: true, autoGainControl: false, noiseSuppression: false } };
const MONO = { numberOfOutputs: 0, channelCount: 1, channelCountMode: "explicit" };

export class Microphone {
  /** "asking", "on", "denied", "missing", "insecure", or "suspended" until the page is touched. */
  state = "asking";
  fault = null;
  #context = new AudioContext();
  #closing = new AbortController();
  #stream = null;
  #isStarting = false;
  #retries;
  #worklet;
  #onAudio;
  #onChange;

  constructor(worklet, onAudio, onChange) {
    [this.#worklet, this.#onAudio, this.#onChange] = [worklet, onAudio, onChange];
    for (const type of ["click", "keydown"]) {
      addEventListener(type, () => this.#context.resume(), { signal: this.#closing.signal });
    }
    this.#context.onstatechange = () => this.#stream && this.#reportRunning();
    this.#retries = setInterval(() => this.#retry(), RETRY_MS);
    queueMicrotask(() => this.start()); // after the caller has added its handlers
  }

  get rate() {
    return this.#context.sampleRate;
  }

  async start() {
    if (this.#stream || this.#isStarting || this.#closing.signal.aborted) return;
    if (!navigator.mediaDevices) {
      return this.#report("insecure", "this page may not use a microphone: open it on localhost or HTTPS");
    }
    if (this.state === "asking") this.#report("asking");
    this.#isStarting = true;
    let stream = null;
    try {
      stream = await navigator.mediaDevices.getUserMedia(CONSTRAINTS);
      await this.#context.audioWorklet.addModule(this.#worklet);
      this.#closing.signal.throwIfAborted();
      this.#capture(stream);
    } catch (error) {
      stream?.getTracks().forEach((track) => track.stop());
      const state = error.name === "NotAllowedError" ? "denied" : "missing";
      this.#report(state, `${error.message}: connect a microphone, and allow this page to use it`);
    }
    this.#isStarting = false;
  }

  close() {
    this.#closing.abort();
    clearInterval(this.#retries);
    this.#stream?.getTracks().forEach((track) => track.stop());
    this.#context.close();
  }

  #capture(stream) {
    const source = this.#context.createMediaStreamSource(stream);
    const capture = new AudioWorkletNode(this.#context, "streamasr-capture", MONO);
    capture.port.onmessage = ({ data }) => this.#onAudio(data);
    source.connect(capture);
    stream.getTracks()[0].onended = () => {
      source.disconnect();
      capture.port.close();
      this.#stream = null;
      this.#report("missing", "the microphone is gone: plug it in");
    };
    this.#stream = stream;
    this.#context.resume();
    this.#reportRunning();
  }

  /** After a refusal it waits for the permission, since asking again would nag. */
  async #retry() {
    if (this.state === "denied") {
      const permission = await navigator.permissions.query({ name: "microphone" }).catch(() => null);
      if (permission?.state === "granted") this.start();
    } else if (this.state === "missing") this.start();
  }

  #reportRunning() {
    this.#report(this.#context.state === "running" ? "on" : "suspended");
  }

  #report(state, fault = null) {
    const isRepeat = fault && state === this.state && fault === this.fault;
    Object.assign(this, { state, fault });
    if (!isRepeat && !this.#closing.signal.aborted) this.#onChange();
  }
}
