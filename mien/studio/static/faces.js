// One canvas for each mapping that is shown, all seen from the same side.

import { Head, loadHead } from "../shared/head.js";
import { $, clamp, element, notify } from "./dom.js";

export class Faces {
  constructor() {
    this.heads = [];
    this.poses = {};
    this.angle = 0;
    const stage = $("#faces");
    const turn = (by) => {
      this.angle = clamp(this.angle + by, 1.6);
      this.draw(this.poses);
    };
    stage.onpointerdown = (event) => stage.setPointerCapture(event.pointerId);
    stage.onpointermove = (event) => event.buttons && turn(-event.movementX / 150);
    stage.ondblclick = () => turn(-this.angle);
    stage.onkeydown = ({ key }) => turn({ ArrowLeft: 0.15, ArrowRight: -0.15, Home: -this.angle }[key] ?? 0);
  }

  async show(names, abouts, preset) {
    const asked = (this.asked = {});
    try {
      if (!this.loading || preset !== this.preset) {
        this.preset = preset;
        this.loading = loadHead(`head${location.search}&preset=${preset ?? ""}`);
      }
      const data = await this.loading;
      if (asked === this.asked) this.arrange(names, abouts, data);
    } catch (error) {
      this.loading = null;
      notify(error.message);
    }
  }

  arrange(names, abouts, data) {
    for (const { head, figure } of this.heads.splice(data === this.data ? names.length : 0)) {
      head.dispose();
      figure.remove();
    }
    this.data = data;
    while (this.heads.length < names.length) {
      const canvas = element("canvas", { role: "img" });
      const head = new Head(canvas, data);
      const figure = element("figure", {}, canvas, element("figcaption"));
      $("#faces").append(figure);
      this.heads.push({ head, figure });
    }
    this.heads.forEach((face, index) => {
      face.name = names[index];
      face.head.canvas.ariaLabel = `The face by ${face.name}`;
      face.figure.lastChild.replaceChildren(element("b", {}, face.name), element("span", {}, abouts[face.name]));
    });
    this.draw(this.poses);
  }

  draw(poses) {
    this.poses = poses;
    for (const { head, name } of this.heads) head.draw(poses[name], { angle: this.angle });
  }
}
