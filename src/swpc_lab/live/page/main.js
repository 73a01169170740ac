// Show the screen that the view calls for, and pass on clicks and keys.

import { connect, send, serverTime } from "./link.js";
import { drawLive } from "./live.js";
import { $, count, write } from "./parts.js";
import { drawRecord } from "./record.js";

const BEHIND_S = 1;
let view = null, drawn = null, lost = false, stopWanted = false, frame = 0;

/** Why what the page shows may not be true now, if it may not. */
function doubt() {
  if (view?.last) return null;
  if (lost) {
    return view?.scene === "live"
      ? "No connection to swpc, so this page can't stop commands. If swpc still runs, Ctrl-C in its terminal stops it."
      : "No connection to swpc. What was recorded is on disk. This page keeps trying.";
  }
  const age = view ? serverTime(performance.now()) - view.at : 0;
  if (age <= BEHIND_S) return null;
  return `This page is ${count(Math.round(age), "second")} behind, so it can't show the present.` +
    (view.scene === "live" ? " Commands may be going out." : "");
}

function warn() {
  const stale = doubt(), problem = stale ?? view?.problem;
  write($("problem"), problem ?? "");
  $("problem").hidden = !problem;
  $("halted").hidden = Boolean(stale) || !view?.stopped;
  document.body.classList.toggle("stale", Boolean(stale));
  for (const stop of document.querySelectorAll(".stop")) stop.disabled = !$("halted").hidden;
}

function draw() {
  frame = 0;
  if (view) drawScreen();
  warn();
  if (view !== drawn) send("drawn");
  drawn = view;
}

function drawScreen() {
  const live = view.scene === "live";
  write($("stream"), view.stream ?? "");
  $("simulated").hidden = !view.simulated;
  $("tabs").hidden = !live;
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
setInterval(warn, 200);

addEventListener("hashchange", redraw);
addEventListener("click", ({ target, detail }) => {
  const button = target.closest("button");
  if (button?.dataset.do) act(button.dataset.do);
  if (detail) button?.blur(); // or Space would press it again, in place of its own job
});

/** A Latin letter counts wherever it lies. Any other key counts as what it is on a US keyboard. */
function keyOf({ key, code }) {
  const place = /^[a-z]$/i.test(key) ? null : code.match(/^(?:Key|Digit)(.)$/)?.[1];
  return (place ?? key).toLowerCase();
}

function press(event) {
  const key = keyOf(event);
  if (view?.scene === "live" && (key === "s" || key === "escape")) return act("stop");
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (key === " " && event.target.matches("button") && event.target.offsetParent) return;
  const keyed = [...document.querySelectorAll("[data-key]")];
  const control = keyed.find((node) => node.dataset.key === key && node.offsetParent);
  if (control) event.preventDefault();
  control?.click();
}

addEventListener("keydown", press);
$("report").onload = () => $("report").contentWindow.addEventListener("keydown", press);
document.addEventListener("visibilitychange", () => document.hidden && send("leave"));
$("fullscreen").onclick = () =>
  document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
