// Takes a participant from consent, through their trials, to the end.

import { Face, canDraw, nextFrame } from "./face.js";
import { askQuestions } from "./questions.js";
import { Scales } from "./scales.js";
import { Refusal, ask, keep, once, recall } from "./server.js";
import { make, word } from "./words.js";

const $ = (id) => document.getElementById(id);
const BEGUN = "begun"; // the invitation and the personal link of somebody who has not finished
const REDIRECT_DELAY = 3000; // milliseconds in which to read the thanks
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

function finish({ thanks, code, redirect }) {
  if (location.pathname.endsWith(recall(BEGUN)?.token)) keep(null, BEGUN);
  $("code").textContent = code;
  $("completion").hidden = !code;
  end(word("end_heading"), thanks);
  if (!redirect) return;
  Object.assign($("redirect"), { href: redirect, hidden: false });
  setTimeout(() => location.assign(redirect), REDIRECT_DELAY);
}

function screenNow() {
  return {
    screen_width: Math.round(screen.width),
    screen_height: Math.round(screen.height),
    window_width: Math.round(innerWidth),
    window_height: Math.round(innerHeight),
    pixel_ratio: Math.round(100 * devicePixelRatio) / 100,
  };
}

function consent(state) {
  $("title").textContent = state.title;
  $("consent-text").textContent = state.consent;
  $("instructions").textContent = state.instructions;
  const names = state.parameters.join(", ");
  $("stored").replaceChildren(...state.stored.map((part) => make("li", {}, word(`stored_${part}`, { names }))));
  const task = [state.total === 1 ? "task_one" : "task_many", `task_${state.form}`, state.practice && "task_practice", "task_advice"];
  $("task").textContent = task.filter(Boolean).map((key) => word(key, { count: state.total })).join(" ");
  const begun = recall(BEGUN);
  if (!state.identified && begun?.invitation === location.pathname) {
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

// A French keyboard types "é" on its 2 and a Russian one "к" on its R, so there the key's place counts.
function keyMeant({ key, code }) {
  const place = /^(?:Digit|Key)(.)$/.exec(code)?.[1];
  return (place && !/^[a-z0-9]$/i.test(key) ? place : key).toLowerCase();
}

async function trial(state) {
  const { position } = state;
  const kept = recall();
  const draft = kept?.position === position ? kept : { position, views: 0, seconds: 0, ratings: {} };
  draft.views = Math.max(draft.views, state.views);
  const isPractice = position <= state.practice;
  const [number, count] = isPractice ? [position, state.practice] : [position - state.practice, state.total];
  document.onkeydown = null;
  if (state.practice && !isPractice && number === 1 && !draft.views) {
    view("practised");
    $("begin").focus();
    await new Promise((resolve) => ($("begin").onclick = resolve));
  }
  await face.load(state);

  const scales = new Scales($("scales"), state, draft.ratings);
  $("count").textContent = word(isPractice ? "practice_count" : "count", { number, count });
  Object.assign($("progress"), { max: count, value: number - 1 });
  $("question").textContent = state.question || word(`ask_${state.form}`);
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
    $("hint").textContent = missing ? word("missing", { count: missing }) : word("keys", state);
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
      draft.frameRate = face.frameRate;
      save();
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
    const key = keyMeant(event);
    if (/^[1-9]$/.test(key)) scales.type(Number(key));
    else if (key === "0" && state.form !== "pad") scales.denyTheRest();
    else if (key === "r") play(0.3);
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
  if (state.measures) draft.screen = { ...screenNow(), frame_rate: draft.frameRate };
  save();
  keep({ ...draft, isAnswer: true });
  await deliver(draft);
}

async function deliver({ position, views, seconds, ratings, screen }) {
  try {
    await ask("answer", { position, views, seconds, ratings, screen });
  } catch (error) {
    if (error.status !== 409) throw error; // 409: answered in another window
  }
  keep(null);
}

async function run() {
  if (!canDraw()) return end(word("no_webgl_heading"), word("no_webgl"));
  if (recall()?.isAnswer) await deliver(recall());
  for (;;) {
    const state = await ask(`state${location.search}`);
    if (state.stage === "end") return finish(state);
    if (state.stage === "no id") return end(word("failed_heading"), word("no_id", state));
    if (state.stage === "known") return location.replace(state.token);
    if (state.stage === "trial") await trial(state);
    else if (state.stage === "questions") {
      view("questions");
      await ask("questions", { answers: await askQuestions($("questions"), state) });
    } else {
      if (!(await consent(state))) return end(word("declined_heading"), word("declined"));
      $("agree").disabled = $("decline").disabled = true;
      const { token } = await ask(`consent${location.search}`, { nonce: crypto.getRandomValues(new Uint8Array(32)).join(" ") });
      if (state.invitation && !state.identified) keep({ invitation: location.pathname, token }, BEGUN);
      if (!location.pathname.endsWith(token)) return location.replace(token);
    }
  }
}

run().catch((error) => {
  end(word("failed_heading"), word(error.status === 404 ? "unknown_link" : "failed"));
  if (error instanceof Refusal) console.warn(error.message);
  else throw error;
});
