// One canvas for each mapping that is shown, all seen from the same side.

import { loadHead, makeHead } from "../shared/heads.js";
import { $, clamp, element } from "./dom.js";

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

  async show(names, abouts, address) {
    const asked = (this.asked = {});
    try {
      if (!this.loading || address !== this.address) {
        this.address = address;
        this.loading = loadHead(address);
      }
      const data = await this.loading;
      if (asked === this.asked) this.arrange(names, abouts, data);
      $("#faceless").hidden = true;
    } catch (error) {
      this.loading = null;
      Object.assign($("#faceless"), { textContent: error.message, hidden: false });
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
      const head = makeHead(canvas, data);
      const figure = element("figure", {}, canvas, element("figcaption"));
      $("#faces").append(figure);
      this.heads.push({ head, figure });
    }
    this.heads.forEach((face, index) => {
      face.name = names[index];
      face.head.canvas.ariaLabel = `The face by ${face.name}`;
      face.figure.lastChild.replaceChildren(element("b", {}, face.name), element("span", {}, abouts[face.name]), element("em"));
    });
    $("#faces").dataset.count = names.length;
    this.draw(this.poses);
  }

  showFailures(failures) {
    for (const { figure, name } of this.heads) {
      const [note, text] = [figure.querySelector("em"), failures[name] ? `Failed: ${failures[name]}` : ""];
      if (note.textContent !== text) note.textContent = text;
    }
  }

  draw(poses) {
    this.poses = poses;
    for (const { head, name } of this.heads) head.draw(poses[name], { angle: this.angle });
  }
}
