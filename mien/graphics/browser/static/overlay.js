// The head alone, live.

import { headOn } from "./heads.js";
import { Live } from "./mien.js";

const head = await headOn(document.querySelector("canvas"), "head" + location.search);
head.draw(null, SETTINGS.camera);
let isLeaving = false;

function frame({ pose }) {
  if (head.takes(pose)) return head.draw(pose, SETTINGS.camera);
  if (!isLeaving) location.reload(); // the agent was started again, with another head
  isLeaving = true;
}

new Live("feed" + location.search, { frame });
