// Guided teaching: asks for each face in turn, while the server records the tracker.

import { $ } from "./dom.js";

const [TO_PREPARE, TO_HOLD] = [1500, 3000]; // milliseconds
const FACES = {
  neutral: "Rest your face",
  joy: "Look happy",
  sadness: "Look sad",
  anger: "Look angry",
  fear: "Look afraid",
  disgust: "Look disgusted",
  surprise: "Look surprised",
};

export class Lesson {
  constructor(send) {
    this.send = (step, label) => send({ type: "teach", step, label });
    $("#teach").onclick = () => (this.isOn ? this.stop() : this.start());
    $("#forget").onclick = () => this.send("forget");
    $("#taught").href = `taught.json${location.search}`;
  }

  start() {
    this.isOn = true;
    $("#teach").textContent = "Stop teaching";
    this.send("begin");
    this.ask(Object.keys(FACES));
  }

  stop() {
    clearTimeout(this.timer);
    this.isOn = false;
    $("#teach").textContent = "Teach it my face";
    $("#prompt").hidden = true;
  }

  ask([label, ...rest]) {
    if (!label) {
      this.stop();
      return this.send("learn");
    }
    this.prompt(label, "Get ready…", TO_PREPARE, () => {
      this.send("record", label);
      this.prompt(label, "Hold it, and say a few words.", TO_HOLD, () => {
        this.send("keep");
        this.ask(rest);
      });
    });
  }

  prompt(label, advice, time, then) {
    const labels = Object.keys(FACES);
    $("#prompt b").textContent = FACES[label];
    $("#prompt span").textContent = `${labels.indexOf(label) + 1} of ${labels.length}. ${advice}`;
    $("#prompt").hidden = false;
    this.timer = setTimeout(then, time);
  }

  show(report) {
    $("#learnt").hidden = !report;
    $("#report").textContent = report?.join("\n") ?? "";
    if (report && String(report) !== this.shown) $("#learnt").scrollIntoView({ block: "nearest" });
    this.shown = String(report);
  }
}
