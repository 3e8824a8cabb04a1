// Runs on the audio thread, and posts the microphone as 16-bit samples every 20 ms.
class Capture extends AudioWorkletProcessor {
  #chunk = new Int16Array(Math.round(sampleRate * 0.02));
  #filled = 0;

  process([channels]) {
    for (const sample of channels[0] ?? []) {
      this.#chunk[this.#filled++] = Math.max(-1, Math.min(1, sample)) * 32767;
      if (this.#filled === this.#chunk.length) {
        this.port.postMessage(this.#chunk);
        this.#filled = 0;
      }
    }
    return true;
  }
}

registerProcessor("streamasr-capture", Capture);
