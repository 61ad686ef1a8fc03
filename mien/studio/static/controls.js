// The emotion sliders, the PAD pad and the gamepad. What they hold is sent again after a restart.

import { $, COLOURS, clamp, element } from "./dom.js";

const AXES = ["pleasure", "arousal", "dominance"];
const HELD = 86400; // seconds
const DEAD_ZONE = 0.08;

export class Controls {
  constructor(emotions, send) {
    this.send = send;
    this.emotions = emotions.map((name, index) => {
      const input = slider($("#emotions"), name, 0, () => this.feel(input));
      input.style.accentColor = COLOURS[index];
      return input;
    });
    this.axes = AXES.map((name) => slider($("#axes"), name, -1, () => this.point()));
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

  feel(input) {
    this.send({ type: "emotion", name: input.name, intensity: input.valueAsNumber, onset: 0.15, hold: HELD });
  }

  point() {
    const [pleasure, arousal, dominance] = this.axes.map((input) => input.valueAsNumber);
    Object.assign($("#pad b").style, { left: `${50 + 50 * pleasure}%`, top: `${50 - 50 * arousal}%` });
    this.send({ type: "pad", pleasure, arousal, dominance });
  }

  moveTo(values) {
    values.forEach((value, axis) => this.axes[axis].set(clamp(value)));
    this.point();
  }

  calm() {
    for (const input of this.emotions) input.set(0);
    this.send({ type: "emotion", name: "neutral", hold: 0 });
    this.moveTo([0, 0, 0]);
  }

  sendAgain() {
    for (const input of this.emotions) if (input.valueAsNumber) this.feel(input);
    if (this.axes.some((input) => input.valueAsNumber)) this.point();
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

function slider(parent, name, min, changed) {
  const input = element("input", { type: "range", name, min, max: 1, step: 0.01, value: 0, ariaLabel: name });
  const output = element("output", { ariaHidden: true }, "0.00");
  input.set = (value) => {
    input.value = value;
    output.value = input.valueAsNumber.toFixed(2);
  };
  input.oninput = () => {
    input.set(input.valueAsNumber);
    changed();
  };
  parent.append(element("label", {}, name, input, output));
  return input;
}
