// The emotion sliders, the PAD pad and the gamepad. All open pages show the same levels.

import { $, COLOURS, clamp, element } from "./dom.js";

const AXES = ["pleasure", "arousal", "dominance"];
const DEAD_ZONE = 0.08;

export class Controls {
  constructor(emotions, send) {
    this.send = send;
    this.mark = String(Math.random());
    const moved = ({ target }) => this.move({ [target.name]: target.valueAsNumber });
    this.emotions = emotions.map((name, index) => {
      const input = slider($("#emotions"), name, 0, moved);
      input.style.accentColor = COLOURS[index];
      return input;
    });
    this.axes = AXES.map((name) => slider($("#axes"), name, -1, moved));
    const pad = $("#pad");
    pad.onpointerdown = pad.onpointermove = (event) => {
      if (!event.buttons) return;
      pad.setPointerCapture(event.pointerId);
      const { left, top, width, height } = pad.getBoundingClientRect();
      this.moveTo([(2 * (event.clientX - left)) / width - 1, 1 - (2 * (event.clientY - top)) / height]);
    };
    $("#calm").onclick = () => this.calm();
    setInterval(() => this.followGamepad(), 33);
  }

  get levels() {
    return Object.fromEntries([...this.emotions, ...this.axes].map((input) => [input.name, input.valueAsNumber]));
  }

  show(levels) {
    for (const input of [...this.emotions, ...this.axes]) input.set(levels[input.name] ?? input.value);
    const { pleasure, arousal } = this.levels;
    Object.assign($("#pad b").style, { left: `${50 + 50 * pleasure}%`, top: `${50 - 50 * arousal}%` });
  }

  move(levels) {
    this.show(levels);
    this.send({ type: "sliders", levels, by: this.mark });
  }

  // The echo of an own move is late, and would pull the slider back.
  follow({ levels, by }) {
    if (by !== this.mark) this.show(levels);
  }

  moveTo(values) {
    this.move(Object.fromEntries(values.map((value, axis) => [AXES[axis], clamp(value)])));
  }

  calm() {
    this.move(Object.fromEntries(Object.keys(this.levels).map((name) => [name, 0])));
    this.send({ type: "event", event: { type: "emotion", name: "neutral", hold: 0 } });
  }

  sendAgain() {
    this.move(Object.fromEntries(Object.entries(this.levels).filter(([, level]) => level)));
  }

  // Sticks at rest leave the pad to the mouse.
  followGamepad() {
    const gamepad = [...(navigator.getGamepads?.() ?? [])].find(Boolean);
    if (!gamepad) return;
    $("#gamepad").textContent = "Gamepad: left stick for the pad, right for dominance.";
    const [x = 0, y = 0, , z = 0] = gamepad.axes;
    const values = [x, -y, -z].map((value) => (Math.abs(value) < DEAD_ZONE ? 0 : Math.round(value * 100) / 100));
    if (String(values) !== (this.sticks ?? "0,0,0")) this.moveTo(values);
    this.sticks = String(values);
  }
}

function slider(parent, name, min, oninput) {
  const input = element("input", { type: "range", name, min, max: 1, step: 0.01, value: 0, ariaLabel: name, oninput });
  const output = element("output", { ariaHidden: true }, "0.00");
  input.set = (value) => {
    input.value = value;
    output.value = input.valueAsNumber.toFixed(2);
  };
  parent.append(element("label", {}, name, input, output));
  return input;
}
