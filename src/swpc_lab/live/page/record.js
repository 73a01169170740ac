// The screens of a calibration.

import { send, serverTime } from "./link.js";
import { $, count, html, rebuild, write } from "./parts.js";
import { drawSignal, drawTraces, troubled } from "./signal.js";

const WORDS = {
  cross: "+", rest: "+", sham: "relax", BAD_blinks: "blink", BAD_jaw: "clench", BAD_talking: "talk",
};
const TASKS = { imagery: "Trials", rest: "Rest", artifacts: "Movements" };
let shown = null;

// Chromium tells when it presented a cue, which holds even if it was slow to draw. The first
// report of a step is the one that counts.
const TOLD = PerformanceObserver.supportedEntryTypes.includes("element"), PATIENCE_MS = 1500;
const report = (number, time) => send("shown", [number, serverTime(time)]);
if (TOLD) {
  const presented = (entry) => report(Number(entry.identifier), entry.renderTime);
  new PerformanceObserver((list) => list.getEntries().forEach(presented)).observe({ type: "element" });
}

const span = (seconds) =>
  seconds < 90 ? count(Math.round(seconds), "second") : count(Math.round(seconds / 60), "minute");

function instructions({ task, classes, shams }) {
  const words = new Intl.ListFormat("en", { type: "disjunction" }).format(classes.map((name) => `“${name}”`));
  return {
    imagery: [
      "Sit still, and rest your eyes on the cross.",
      `When it turns into ${words}, imagine that movement until the cross is back. Feel it from the inside, but don't move.`,
      ...(shams ? ["When it turns into “relax”, do nothing."] : []),
    ],
    rest: ["Sit still with your eyes open, and rest them on the cross.", "Let your mind wander. Don't imagine any movement."],
    artifacts: [
      "This time, really move. It shows whether everyday movements set off commands.",
      "At “blink”, blink often. At “clench”, bite and let go, again and again. At “talk”, count aloud.",
    ],
  }[task];
}

/** One button serves every screen, since a trial can be marked at any time. */
function drawMarking(name, { marked }) {
  const place = $(name).querySelector(".marking");
  if (!place.contains($("bad"))) place.append($("bad"), $("marked"));
  $("bad").hidden = marked === null;
  write($("marked"), marked ? "Marked. It will be asked again." : "");
}

const screens = {
  check(view) {
    write($("check-title"), view.paused ? "Paused" : "Check the signal");
    write($("check-lead"), view.paused || "Sit as you will during the recording, and relax your face.");
    $("continue").disabled = Boolean(view.problem);
    $("finish").hidden = !view.started || Boolean(view.too_few);
    $("too-few").hidden = $("give-up").hidden = !view.too_few;
    write($("too-few"), `${view.too_few} Continue to record more.`);
    drawMarking("check", view);
    drawSignal($("check").querySelector(".signal"), view);
    drawTraces(view);
  },

  ready(view) {
    const mark = (number) => (number < view.part ? { class: "done" } : number === view.part ? { "aria-current": "step" } : {});
    rebuild($("parts"), [view.parts, view.part], () => view.parts.map((task, i) => html("li", mark(i), TASKS[task])));
    write($("ready-title"), `${TASKS[view.task]}, about ${span(view.part_s)}`);
    const lines = instructions(view), bad = troubled(view);
    rebuild($("instructions"), lines, () => lines.map((text) => html("li", {}, text)));
    write($("ready-signal"), (view.simulated ? "The simulated person does all this for you." : "Start when you are ready.") +
      ` About ${span(view.left_s)} to go in all.` +
      (bad.length ? ` Poor signal on ${bad.join(", ")}.` : ""));
    $("start").disabled = Boolean(view.problem);
    drawMarking("ready", view);
  },

  running({ step, marked }) {
    drawMarking("running", { marked });
    if (step.number === shown) return;
    shown = step.number;
    $("cue").replaceChildren(html("div", { elementtiming: step.number }, step.label || WORDS[step.kind]));
    // This runs while a frame is made. The next callback comes as that frame goes to the screen.
    requestAnimationFrame((time) => setTimeout(report, TOLD ? PATIENCE_MS : 0, step.number, time));
  },

  notice({ title, text, progress }) {
    write($("notice-title"), title);
    write($("notice-text"), text);
    $("progress").hidden = progress === null;
    $("progress").value = progress ?? 0;
  },

  result({ title, verdict, text, offer, advised, report }) {
    write($("result-title"), title);
    rebuild($("verdict"), verdict, () => verdict.split("\n").map((text) => html("p", {}, text)));
    write($("result-text"), text);
    write($("go-live").firstChild, offer);
    $("go-live").classList.toggle("main", advised);
    $("report").hidden = !report;
    $("result").classList.toggle("alone", !report);
    if (report && !$("report").src) $("report").src = "report";
  },
};

export const drawRecord = (view, name) => screens[name](view);
