// A live agent's frames and speech, kept in step, over a WebSocket that comes back by itself.

const RETRY = 700; // milliseconds
const RATE = 44100; // the agent's, so that pieces of sound meet sample by sample

export class Live {
  // `handlers` has a function for each type of message, and for "close". "frame" gets those that are
  // to be drawn, and "anyFrame" all.
  constructor(path, handlers) {
    this.url = new URL(path + location.search, location.href).href.replace(/^http/, "ws");
    this.handlers = handlers;
    this.frames = [];
    this.skipped = 0;
    this.sounds = new Set();
    this.unheard = [];
    this.clock = { t: 0, at: 0 };
    this.connect();
    for (const gesture of ["pointerdown", "keydown"]) addEventListener(gesture, () => this.allowSound());
    const show = () => {
      this.showDueFrame();
      requestAnimationFrame(show);
    };
    requestAnimationFrame(show);
  }

  connect() {
    this.socket = new WebSocket(this.url);
    this.socket.onmessage = ({ data }) => this.take(JSON.parse(data));
    this.socket.onclose = () => {
      this.hush({ t: -Infinity });
      this.handlers.close?.();
      setTimeout(() => this.connect(), RETRY);
    };
  }

  send(message) {
    if (this.socket.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(message));
  }

  // Browsers keep a page silent until it is touched; a stream overlay's does not.
  allowSound() {
    this.audio ??= new AudioContext({ latencyHint: "interactive", sampleRate: RATE });
    // Sound takes a moment to start even where it is allowed. A line that has begun is joined.
    this.audio.onstatechange = () => {
      if (this.audio.state === "running") for (const utterance of this.unheard.splice(0)) this.play(utterance);
    };
    if (this.audio.state === "suspended") this.audio.resume();
  }

  take(message) {
    if (message.type === "frame") {
      this.clock = { t: message.t, at: performance.now() };
      this.frames = [...this.frames.slice(-60), { message, at: this.clock.at }];
      this.send({ type: "seen" });
      this.handlers.anyFrame?.(message);
      return;
    }
    if (message.type === "utterance") this.speak(message);
    if (message.type === "hush") this.hush(message);
    this.handlers[message.type]?.(message);
  }

  // The face waits for as long as sound takes to leave the speakers.
  showDueFrame() {
    const due = performance.now() - 1000 * (this.audio?.outputLatency || 0);
    const newest = this.frames.findLastIndex(({ at }) => at <= due);
    this.skipped += Math.max(newest, 0);
    if (newest >= 0) this.handlers.frame(this.frames.splice(0, newest + 1).pop().message);
  }

  secondsUntil(t) {
    return t - this.clock.t - (performance.now() - this.clock.at) / 1000;
  }

  speak(utterance) {
    this.allowSound();
    if (this.audio.state === "running") this.play(utterance);
    else this.unheard = [...this.unheard.slice(-20), utterance];
  }

  play({ t, pcm16, sample_rate: rate }) {
    if (!pcm16) return;
    const bytes = Uint8Array.from(atob(pcm16), (letter) => letter.charCodeAt(0));
    const buffer = this.audio.createBuffer(1, bytes.length / 2, rate);
    buffer.copyToChannel(Float32Array.from(new Int16Array(bytes.buffer), (sample) => sample / 32768), 0);
    const sound = new AudioBufferSourceNode(this.audio, { buffer });
    const now = this.audio.currentTime;
    const goesOn = this.next && Math.abs(this.next.t - t) < 1e-5 && this.next.at > now;
    const at = goesOn ? this.next.at : Math.round((now + this.secondsUntil(t)) * rate) / rate;
    this.next = { t: t + buffer.length / rate, at: at + buffer.length / rate };
    sound.connect(this.audio.destination);
    sound.start(Math.max(at, now), Math.max(now - at, 0));
    sound.onended = () => this.sounds.delete(sound);
    this.sounds.add(sound);
  }

  hush({ t }) {
    this.unheard = [];
    this.next = null;
    for (const sound of this.sounds) sound.stop(this.audio.currentTime + Math.max(this.secondsUntil(t), 0));
  }
}
