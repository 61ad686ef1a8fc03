// Takes a participant from consent, through their trials, to the end.

import { Face, canDraw, nextFrame } from "./face.js";
import { Scales } from "./scales.js";
import { Refusal, ask, keep, once, recall } from "./server.js";

const $ = (id) => document.getElementById(id);
const BEGUN = "begun"; // the invitation and the personal link of somebody who has not finished
const face = new Face($("stage"));

function view(name) {
  for (const main of document.querySelectorAll("main")) main.hidden = main.id !== name;
}

function end(title, text) {
  $("end-title").textContent = title;
  $("end-text").textContent = text;
  view("end");
  $("end-title").focus();
}

function consent(state) {
  const task = state.form === "pad" ? "how it seems to feel" : "how strongly it shows each feeling, and how natural it is";
  $("title").textContent = state.title;
  $("consent-text").textContent = state.consent;
  $("instructions").textContent = state.instructions;
  $("task").textContent =
    `You will see ${state.total === 1 ? "one face" : `${state.total} faces`}. For each, say ${task}. There are no right ` +
    "answers, and you may replay a face as often as you like. Once you have begun, you can take a break: your page's address brings you back.";
  const begun = recall(BEGUN);
  if (begun?.invitation === location.pathname) {
    $("resume").hidden = false;
    $("resume").querySelector("a").href = begun.token;
  }
  view("consent");
  $("title").focus();
  return new Promise((resolve) => {
    $("agree").onclick = () => resolve(true);
    $("decline").onclick = () => resolve(false);
  });
}

async function trial(state) {
  const { position } = state;
  const kept = recall();
  const draft = kept?.position === position ? kept : { position, views: 0, seconds: 0, ratings: {} };
  draft.views = Math.max(draft.views, state.views);
  await face.load(state);

  const scales = new Scales($("scales"), state, draft.ratings);
  $("count").textContent = `Face ${position} of ${state.total}`;
  Object.assign($("progress"), { max: state.total, value: position - 1 });
  $("question").textContent = state.form === "pad" ? "How does this face seem to feel?" : "How strongly does the face show each of these?";
  $("rest").hidden = state.form === "pad";
  $("form").inert = false;
  view("trial");
  scrollTo(0, 0);
  $("form").scrollTo(0, 0);
  scales.focus(scales.missing[0] ?? scales.rows[0], { preventScroll: true });

  const began = performance.now() / 1000 - draft.seconds;
  const save = () => keep(Object.assign(draft, { ratings: scales.ratings, seconds: performance.now() / 1000 - began }));
  const hint = (missing = 0) => {
    $("hint").classList.toggle("missing", missing > 0);
    $("hint").textContent = missing ? `${missing} still to answer` : `Keys 1 to ${state.points} answer and move down.`;
  };
  let playing = null;
  let isOver = false;
  const play = (lead) => {
    if (playing || isOver) return;
    $("replay").ariaDisabled = "true";
    playing = (async () => {
      await nextFrame();
      draft.views++;
      save();
      once("views", { position, views: draft.views }).catch(() => {}); // the answer carries the count too
      await face.play(lead);
      $("replay").ariaDisabled = "false";
      playing = null;
    })();
  };
  hint();
  // After a reload the face waits to be asked, so that no viewing goes uncounted.
  face.show(draft.views && state.animation.stay ? 1 : 0);
  if (!draft.views) play(0.8);

  $("replay").onclick = () => play(0.3);
  $("rest").onclick = () => scales.denyTheRest();
  $("form").onchange = (event) => {
    event.target.closest(".scale").classList.remove("missing");
    hint($("scales").querySelectorAll(".missing").length);
    save();
  };
  document.onkeydown = (event) => {
    if (isOver || event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
    if (/^[1-9]$/.test(event.key)) scales.type(Number(event.key));
    else if (event.key === "0" && state.form !== "pad") scales.denyTheRest();
    else if (event.key.toLowerCase() === "r") play(0.3);
    else if (event.key === "ArrowDown" || event.key === "ArrowUp") scales.step(event.key === "ArrowUp" ? -1 : 1);
    else return;
    event.preventDefault();
  };
  await new Promise((resolve) => {
    $("form").onsubmit = (event) => {
      event.preventDefault();
      const { missing } = scales;
      for (const row of missing) row.classList.add("missing");
      hint(missing.length);
      missing.length ? scales.focus(missing[0]) : resolve();
    };
  });
  isOver = $("form").inert = true;
  await playing;
  save();
  keep({ ...draft, isAnswer: true });
  await deliver(draft);
}

async function deliver({ position, views, seconds, ratings }) {
  try {
    await ask("answer", { position, views, seconds, ratings });
  } catch (error) {
    if (error.status !== 409) throw error; // 409: answered in another window
  }
  keep(null);
}

async function run() {
  if (!canDraw()) return end("This browser cannot draw the faces", "It has no WebGL2. Please open your link in another browser.");
  if (recall()?.isAnswer) await deliver(recall());
  for (;;) {
    const state = await ask("state");
    document.title = state.title;
    if (state.stage === "end") {
      if (location.pathname.endsWith(recall(BEGUN)?.token)) keep(null, BEGUN);
      return end("Thank you", state.thanks);
    }
    if (state.stage === "trial") {
      await trial(state);
      continue;
    }
    if (!(await consent(state))) return end("Thank you for looking", "Nothing has been stored. You may close this page.");
    $("agree").disabled = $("decline").disabled = true;
    const { token } = await ask("consent", { nonce: crypto.getRandomValues(new Uint8Array(32)).join(" ") });
    if (state.invitation) {
      keep({ invitation: location.pathname, token }, BEGUN);
      return location.replace(token);
    }
  }
}

run().catch((error) => {
  end("The study cannot go on", `${error.message}\n\nYour answers so far are kept. Reload the page to try again.`);
  if (!(error instanceof Refusal)) throw error;
});
