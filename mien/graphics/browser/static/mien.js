// mien in a web page: `Face` follows an agent, and `drive` puts it on a three.js or three-vrm model.
// This is one file, with no imports, so that it can be copied. The manual: docs/guides/your-page.md.

const RETRY = 700; // milliseconds
const RATE = 44100; // the agent's, so that pieces of sound meet sample by sample
const PIECE = 0.04; // seconds of the microphone's sound

export class Face {
  // The latest frame. A weight that was once given stays, as 0.
  frame = { t: 0, turn: "idle", arkit: {}, vrm: {}, viseme: {}, emotions: {}, head: { yaw: 0, pitch: 0, roll: 0 }, gaze: { yaw: 0, pitch: 0 } };
  onframe = () => {};
  onerror = (message) => console.error(`mien: ${message}`);
  #live;
  #microphones = new Set();

  // `link` is what the `web` renderer prints. Without it, give messages to `take`.
  constructor(link) {
    if (!link) return;
    this.#live = new Live(new URL("feed" + new URL(link, location.href).search, new URL(link, location.href)), {
      frame: (frame) => this.#show(frame),
      feedback: ({ message }) => this.onerror(message),
      close: () => this.#show({}),
    });
  }

  get connected() {
    return this.#live?.socket.readyState === WebSocket.OPEN;
  }

  // A message from Pipecat, in its envelope or not. Returns whether it was a face.
  take(message) {
    try {
      if (typeof message === "string") message = JSON.parse(message);
    } catch {
      return false; // a bot may send plain text too
    }
    const face = message?.type === "server-message" ? message.data : message;
    if (face?.type === "face") this.#show(face);
    return face?.type === "face";
  }

  // Returns whether it could be sent.
  send(event) {
    this.#live?.send({ type: "event", event });
    return this.connected;
  }

  // Sends the microphone as `hear` events. The promise gives a function that ends that.
  listen() {
    const opening = openMicrophone((event) => this.send(event));
    this.#microphones.add(opening);
    return opening;
  }

  close() {
    for (const opening of this.#microphones) opening.then((stop) => stop(), () => {});
    this.#microphones.clear();
    this.#live?.close();
  }

  #show(message) {
    const frame = { t: message.t ?? this.frame.t, turn: message.turn ?? "idle" };
    for (const part of ["arkit", "vrm", "viseme", "emotions", "head", "gaze"]) {
      frame[part] = { ...Object.fromEntries(Object.keys(this.frame[part]).map((name) => [name, 0])), ...message[part] };
    }
    this.onframe((this.frame = frame));
  }
}

// Returns a function that poses the model as a frame. `model` is a loaded glTF, a VRM or an object
// of a scene. `names` gives its own name, or names with weights, for any shape, `head`, `leftEye` or
// `rightEye`; or it is a draft from `mien head inspect`.
export function drive(model, names = {}) {
  names = { ...names, ...names.shapes, ...names.bones };
  const vrm = model.humanoid ? model : model.userData?.vrm;
  const own = (name, ...usual) => {
    const given = typeof names[name] === "string" ? { [names[name]]: 1 } : names[name];
    const shares = given ? Object.entries(given) : (usual.length ? usual : [name]).map((each) => [each, 1]);
    return new Map(shares.map(([each, share]) => [spelling(each), share]));
  };
  const has = (...name) => [...own(...name).keys()].some((each) => weights.has(each));
  const weights = new Map(); // functions that set one, by its spelling
  const add = (name, set) => weights.set(spelling(name), [...(weights.get(spelling(name)) ?? []), set]);
  const nodes = [];
  const root = (vrm ?? model).scene ?? model;
  root.traverse((node) => nodes.push(node));
  for (const { expressionName } of vrm?.expressionManager?.expressions ?? []) {
    add(expressionName, (weight) => vrm.expressionManager.setValue(expressionName, weight));
  }
  const hasShapes = () => ["jawOpen", "mouthSmileLeft"].every((name) => has(name));
  if (!hasShapes()) {
    for (const node of nodes) {
      for (const [name, index] of Object.entries(node.morphTargetDictionary ?? {})) {
        if (!vrm?.expressionManager?.getExpression(name)) add(name, (weight) => (node.morphTargetInfluences[index] = weight));
      }
    }
  }
  const usesPresets = !hasShapes() && ["aa", "happy"].some((name) => vrm?.expressionManager?.getExpression(name)?.binds.length);
  const usesVisemes = !usesPresets && !has("jawOpen");
  if (usesVisemes && !has("aa", "viseme_aa")) console.warn("mien: the model has no jawOpen; give drive() its names");

  const bone = (role, usual) =>
    vrm
      ? vrm.humanoid.getNormalizedBoneNode(role)
      : nodes.find((node) => (names[role] ? own(role).has(spelling(node.name)) : node.isBone && usual.test(spelling(node.name))));
  // VRM 0 looks along -z. A VRM's own rule turns its eyes.
  const turner = (node) => node && boneTurner(node, root, vrm?.meta.metaVersion === "0" ? -1 : 1);
  const head = turner(bone("head", /head$/));
  const eyes = vrm ? [] : [bone("leftEye", /lefteye$|eyeleft$|leye$/), bone("rightEye", /righteye$|eyeright$|reye$/)].filter(Boolean).map(turner);

  return (frame) => {
    const sums = new Map(); // several shapes may share a target
    const set = (targets, weight) => targets.forEach((share, name) => sums.set(name, (sums.get(name) ?? 0) + share * weight));
    for (const [name, weight] of Object.entries(usesPresets ? frame.vrm : frame.arkit)) {
      if (!(/^(eyeLook|look)/.test(name) && (eyes.length || vrm?.lookAt))) set(own(name), weight);
    }
    for (const [name, weight] of Object.entries(usesVisemes ? frame.viseme : {})) {
      set(own(name, `viseme_${name}`, `viseme_${{ E: "ee", ih: "I", oh: "O", ou: "U" }[name] ?? name}`), weight);
    }
    for (const [name, sum] of sums) weights.get(name)?.forEach((each) => each(sum));
    head?.(frame.head);
    for (const eye of eyes) eye(frame.gaze);
    if (vrm?.lookAt) Object.assign(vrm.lookAt, { yaw: (frame.gaze.yaw * 180) / Math.PI, pitch: (-frame.gaze.pitch * 180) / Math.PI });
  };
}

// "blendShape1.eyeBlink_L" and "EyeBlinkLeft" are the same, as are VRChat's "vrc.v_aa" and "viseme_aa".
function spelling(name) {
  const sided = name.replace(/[_. ]l$/i, "Left").replace(/[_. ]r$/i, "Right");
  const plain = sided.replace(/^.*[./]/, "").toLowerCase();
  return plain.replace(/^(vrc_?)?v_/, "viseme").replace(/^(vrc_?)?blink_/, "eyeblink").replace(/[\s_:-]/g, "");
}

// Turns a bone from its rest about the model's axes, whatever its own are.
function boneTurner(bone, root, forward) {
  const rest = bone.quaternion.clone();
  const parent = root.getWorldQuaternion(rest.clone()).invert().multiply(bone.parent.getWorldQuaternion(rest.clone()));
  const [back, angles, turn] = [parent.clone().invert(), bone.rotation.clone(), rest.clone()];
  return ({ yaw, pitch, roll = 0 }) => {
    turn.setFromEuler(angles.set(-forward * pitch, yaw, -forward * roll, "YXZ"));
    bone.quaternion.copy(back).multiply(turn).multiply(parent).multiply(rest);
  };
}

// What follows is mien's own pages' too, and may change.

// A live agent's frames and speech, kept in step, over a WebSocket that comes back by itself.
export class Live {
  // `handlers` has a function for each type of message, and for "close". "frame" gets those that are
  // to be drawn, and "anyFrame" all.
  constructor(url, handlers) {
    this.url = new URL(url, location.href).href.replace(/^http/, "ws");
    this.handlers = handlers;
    this.frames = [];
    this.skipped = 0;
    this.sounds = new Set();
    this.unheard = [];
    this.clock = { t: 0, at: 0 };
    this.closing = new AbortController();
    this.connect();
    for (const gesture of ["pointerdown", "keydown"]) addEventListener(gesture, () => this.allowSound(), { signal: this.closing.signal });
    const show = () => {
      if (this.isClosed) return;
      requestAnimationFrame(show); // first, so that a handler that throws does not end the face
      this.showDueFrame();
    };
    requestAnimationFrame(show);
  }

  get isClosed() {
    return this.closing.signal.aborted;
  }

  close() {
    if (this.isClosed) return;
    this.closing.abort();
    this.socket.close();
    this.audio?.close();
  }

  connect() {
    if (this.isClosed) return;
    this.socket = new WebSocket(this.url);
    this.socket.onmessage = ({ data }) => this.take(JSON.parse(data));
    this.socket.onclose = () => {
      this.hush({ t: -Infinity });
      this.frames = [];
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

// `send` gets the `hear` events. The promise gives a function that closes the microphone.
export async function openMicrophone(send) {
  if (!navigator.mediaDevices) throw new Error("a browser gives it only to https pages and to localhost");
  // Automatic gain would raise a quiet room to the level of a voice.
  const wanted = { echoCancellation: true, autoGainControl: false, channelCount: 1 };
  const stream = await navigator.mediaDevices.getUserMedia({ audio: wanted });
  const audio = new AudioContext(); // Firefox refuses a rate other than the microphone's
  const close = () => {
    for (const track of stream.getTracks()) track.stop();
    audio.close().catch(() => {}); // it may be closed already
  };
  try {
    await audio.audioWorklet.addModule(import.meta.url);
  } catch (error) {
    close();
    throw error;
  }
  const mono = { numberOfOutputs: 0, channelCount: 1, channelCountMode: "explicit" };
  const pieces = new AudioWorkletNode(audio, "pieces", mono);
  pieces.port.onmessage = ({ data }) => {
    const pcm16 = btoa(String.fromCharCode(...new Uint8Array(data.buffer)));
    send({ type: "hear", pcm16, sample_rate: audio.sampleRate });
  };
  audio.createMediaStreamSource(stream).connect(pieces);
  return close;
}

// This file is also the worklet that gathers the samples.
globalThis.registerProcessor?.(
  "pieces",
  class extends AudioWorkletProcessor {
    piece = new Int16Array(Math.round(PIECE * sampleRate));
    filled = 0;

    process([[samples = []]]) {
      for (const sample of samples) {
        this.piece[this.filled++] = 32767 * Math.max(-1, Math.min(1, sample));
        if (this.filled < this.piece.length) continue;
        this.port.postMessage(this.piece);
        this.filled = 0;
      }
      return true;
    }
  },
);
