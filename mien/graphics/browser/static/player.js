// Plays a recorded run. The sound is the clock.

import { headOn, unzip } from "./heads.js";

const [canvas, sound, button, slider, clock] = ["canvas", "audio", "button", "input", "output"].map((name) =>
  document.querySelector(name),
);
const packed = (id) => `data:application/octet-stream;base64,${document.getElementById(id).textContent}`;
const unpacked = async (id) => unzip((await fetch(packed(id))).body);

const head = await headOn(canvas, packed("head"));
const frames = (await (await unpacked("frames")).text()).trim().split("\n");
const timeOf = (index) => parseFloat(frames[index].slice(1));
const end = timeOf(frames.length - 1);
sound.src = URL.createObjectURL(new Blob([await (await fetch(packed("sound"))).blob()], { type: "audio/flac" }));

function poseAt(t) {
  let [low, high] = [0, frames.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    [low, high] = timeOf(middle) <= t + 1e-4 ? [middle, high] : [low, middle - 1];
  }
  return JSON.parse(frames[low])[1];
}

function show() {
  const t = Math.min(sound.currentTime, end);
  head.draw(poseAt(t), SETTINGS.camera);
  slider.value = t;
  clock.textContent = `${t.toFixed(1)} / ${end.toFixed(1)} s`;
  button.textContent = sound.paused ? "Play" : "Pause";
  requestAnimationFrame(show);
}

slider.max = end;
slider.oninput = () => (sound.currentTime = slider.valueAsNumber);
button.onclick = canvas.onclick = () => (sound.paused ? sound.play() : sound.pause());
button.disabled = false;
show();
