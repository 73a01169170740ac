// Show the screen that the view calls for, and pass on clicks and keys.

import { connect, send } from "./link.js";
import { drawLive } from "./live.js";
import { $, write } from "./parts.js";
import { drawRecord } from "./record.js";

let view = null, lost = false, stopWanted = false, frame = 0;

function draw() {
  frame = 0;
  const live = view?.scene === "live";
  const gone = live
    ? "No connection to swpc, so this page can't stop commands. If swpc still runs, Ctrl-C in its terminal stops it."
    : "No connection to swpc. What was recorded is on disk. This page keeps trying.";
  const problem = lost && !view?.last ? gone : view?.problem;
  write($("problem"), problem ?? "");
  $("problem").hidden = !problem;
  document.body.classList.toggle("stale", lost && !view?.last);
  if (!view) return;
  write($("stream"), view.stream ?? "");
  $("simulated").hidden = !view.simulated;
  $("tabs").hidden = !live;
  $("halted").hidden = !view.stopped;
  const name = live ? (location.hash === "#operator" ? "operator" : "feedback") : view.screen;
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== name;
  for (const tab of $("tabs").children) tab.ariaCurrent = tab.hash === `#${name}` ? "page" : null;
  (live ? drawLive : drawRecord)(view, name);
}

const redraw = () => (frame ||= requestAnimationFrame(draw));

function act(action) {
  if (action === "stop") stopWanted = true;
  send(action);
}

connect((latest) => {
  lost = !latest;
  view = latest ?? view;
  // A stop that was pressed without a connection is sent as soon as there is one.
  if (latest?.stopped) stopWanted = false;
  else if (latest && stopWanted) send("stop");
  redraw();
});

addEventListener("hashchange", redraw);
addEventListener("click", ({ target, detail }) => {
  const button = target.closest("button");
  if (button?.dataset.do) act(button.dataset.do);
  if (detail) button?.blur(); // or Space would press it again, in place of its own job
});
addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (view?.scene === "live" && (key === "s" || key === "escape")) return act("stop");
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (key === " " && event.target.matches("button") && event.target.offsetParent) return;
  const keyed = [...document.querySelectorAll("[data-key]")];
  const control = keyed.find((node) => node.dataset.key === key && node.offsetParent);
  if (control) event.preventDefault();
  control?.click();
});
document.addEventListener("visibilitychange", () => document.hidden && send("leave"));
$("fullscreen").onclick = () =>
  document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
