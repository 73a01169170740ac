// Live control: feedback for the person, and the operator's view.

import { send } from "./link.js";
import { $, colour, count, html, line, rebuild, surface, svg, tiles, write } from "./parts.js";
import { drawSignal } from "./signal.js";

// Okabe and Ito's colours, which people with any common colour blindness can tell apart.
const COLOURS = ["#56b4e9", "#e69f00", "#cc79a7", "#f0e442", "#2bb98f", "#e7ebf0"];
const DEGREES = { right: 0, down: 90, left: 180, up: 270 };
const ARROWS = { left: "←", right: "→", up: "↑", down: "↓" };
const RIM = 30, ARC = 80, FIRED_S = 1, MINUTE_S = 60;
const PRACTICE = document.querySelectorAll(".practice");
let view, held = null, slidAt = 0;

const practising = () => view.practice && view.practice.phase !== "over";
const isSwitch = () => view.classes.length === 1;
const hue = (k) => COLOURS[k % COLOURS.length];
const angle = (k) => (view.classes.length > 4 ? (360 * k) / view.classes.length + 180 : DEGREES[view.directions[k]]);
const unit = (k) => [Math.cos, Math.sin].map((f) => f((angle(k) * Math.PI) / 180));

function buildDial() {
  const degrees = Math.min(60, 240 / view.classes.length);
  const arc = (k) => svg("circle", {
    r: ARC, pathLength: 360, stroke: hue(k), "stroke-dasharray": `${degrees} 360`,
    transform: `rotate(${angle(k) - degrees / 2})`,
  });
  rebuild($("arcs"), view.classes, () => view.classes.map((_, k) => arc(k)));
  rebuild($("labels"), view.classes, () => view.classes.map((name, k) => {
    const [label, [x, y]] = [html("span", {}, name), unit(k)];
    Object.assign(label.style, {
      left: `${50 + 45 * x}%`, top: `${50 + 45 * y}%`, translate: `${50 * x - 50}% ${50 * y - 50}%`,
    });
    label.style.setProperty("--colour", hue(k));
    return label;
  }));
}

function drawDial() {
  buildDial();
  const [, gate = -1, threshold = 1, ...classes] = (!view.problem && view.windows.at(-1)) || [];
  const scores = isSwitch() ? [100] : classes;
  const open = gate >= threshold && !view.stopped, effort = gate < 0 ? 0 : Math.min(gate / (threshold || 1), 1);
  // The disc meets the rim at the threshold, wherever that is.
  const size = 4 + (RIM - 4) * effort + (open ? (6 * (gate - threshold)) / (101 - threshold) : 0);
  const lean = [0, 1].map((axis) => scores.reduce((sum, p, k) => sum + (p / 100) * unit(k)[axis], 0));
  const [x, y] = lean.map((share) => share * (open ? 26 : 0));
  const leader = scores.indexOf(Math.max(...scores));
  Object.assign($("orb").style, { transform: `translate(${x}px, ${y}px) scale(${size})`, fill: effort > 0.7 ? hue(leader) : "var(--dim)" });
  $("orb").classList.toggle("open", open);
  const [time, number, sent] = view.commands.at(-1) ?? [];
  const fired = sent && view.now - time < FIRED_S ? number : -1;
  view.classes.forEach((name, k) => {
    const pull = k === fired ? 1 : (0.7 * effort ** 2 * (scores[k] ?? 0)) / 100;
    Object.assign($("arcs").children[k].style, { opacity: 0.25 + 0.75 * pull, strokeWidth: 1.2 + 5 * pull });
    $("labels").children[k].className = k === fired ? "fired" : name === view.practice?.target && !view.problem ? "target" : "";
  });
}

function prompt() {
  const { practice, classes, directions, simulated } = view;
  const keys = (names) => names.map((name) => ARROWS[directions[classes.indexOf(name)]]).filter(Boolean).join(" or ");
  if (view.problem && (practice || !view.stopped)) return ["No commands for now", practice ? "Practice waits until the signal is good." : "They resume when the signal is good."];
  if (!practice) {
    if (view.stopped) return ["Stopped", "No command is sent until the operator resumes."];
    const how = simulated ? `Hold ${keys(classes)} to make the simulated person imagine it.` : `Imagine ${isSwitch() ? "the" : "a"} movement whenever you like.`;
    return ["", view.state === "Disturbed" ? "The signal is disturbed. Sit still for a moment." : `${how} Fill the ring to give a command.`];
  }
  const progress = `${practice.done} of ${practice.total} done, ${practice.right} right${view.stopped ? ". No command is sent" : ""}`;
  const titles = { relax: "Relax", right: "✓ That was it", wrong: "✕ That was another one", missed: "No command that time" };
  if (practice.phase !== "target") return [titles[practice.phase] ?? "", progress];
  return [`When you are ready: ${practice.target}`, simulated ? `Hold ${keys([practice.target])}` : progress];
}

function feedback() {
  const { practice } = view, over = practice?.phase === "over";
  $("stage").hidden = $("prompt").hidden = over;
  $("score").hidden = !over;
  drawDial();
  prompt().forEach((text, i) => write($("prompt").children[i], text));
  if (!over) return;
  write($("score-title"), `${practice.right} of ${practice.done} right`);
  tiles($("score-list"), { Right: practice.right, ...(isSwitch() || { Wrong: practice.wrong }), Missed: practice.missed, Unwanted: practice.false });
  write($("score-text"), `Unwanted commands are those in the ${count(practice.relaxed_s, "second")} of relaxing.` +
    (practice.guessing ? ` Guessing the class would get ${+practice.guessing.toFixed(1)} right.` : ""));
}

function drawTimeline() {
  const { pen, width, height, rem } = surface($("timeline"));
  const left = 4.5 * rem, right = width - 0.6 * rem, bottom = height - 1.4 * rem, dim = colour("dim");
  const laneHeight = Math.min(2.8 * rem, (0.55 * bottom) / view.classes.length);
  const gateBottom = bottom - (isSwitch() ? 0 : laneHeight * view.classes.length) - 0.5 * rem;
  const x = (time) => right - ((view.now - time) / MINUTE_S) * (right - left);
  const windows = view.windows.filter(([time]) => x(time) >= left);
  const curve = (column, top, low) => windows.map((w) => (w[1] < 0 ? null : [x(w[0]), low - (w[column] / 100) * (low - top)]));
  const lane = (name, top, low, style) => {
    line(pen, [[left, low], [right, low]], colour("line"));
    Object.assign(pen, { fillStyle: style, textAlign: "left" });
    pen.fillText(name.length > 10 ? `${name.slice(0, 9)}…` : name, 0, (top + low) / 2, left - 0.4 * rem);
  };
  for (let ago = 0; ago <= MINUTE_S; ago += 10) {
    line(pen, [[x(view.now - ago), 0], [x(view.now - ago), bottom]], "#ffffff0d");
    Object.assign(pen, { fillStyle: dim, textAlign: ago ? "center" : "right" });
    pen.fillText(ago ? `−${ago} s` : "now", x(view.now - ago), height - 0.5 * rem);
  }
  pen.setLineDash([0.15 * rem, 0.25 * rem]);
  windows.forEach(([time, gate], i) => {
    if (gate >= 0 || !i) return;
    const from = x(windows[i - 1][0]), middle = (from + x(time)) / 2;
    line(pen, [[middle, 0], [middle, bottom]], colour("line"), x(time) - from + 0.5);
  });
  pen.setLineDash([0.4 * rem, 0.3 * rem]);
  const level = (w) => [x(w[0]), gateBottom - (w[2] / 100) * (gateBottom - 2)];
  line(pen, windows.map(level), dim, rem / 14);
  pen.setLineDash([]);
  lane("gate", 2, gateBottom, colour("text"));
  line(pen, curve(1, 2, gateBottom), colour("text"), rem / 11);
  view.classes.forEach((name, k) => {
    // A switch has no class to show, so its commands lie along the top of the gate.
    const low = isSwitch() ? rem : bottom - laneHeight * (view.classes.length - 1 - k);
    const top = isSwitch() ? 0 : low - 0.8 * laneHeight;
    if (!isSwitch()) {
      lane(name, top, low, hue(k));
      line(pen, curve(3 + k, top, low), `${hue(k)}80`, rem / 14);
    }
    for (const [time, number, sent] of view.commands) {
      if (number !== k || x(time) < left) continue;
      Object.assign(pen, { fillStyle: sent ? hue(k) : colour("card"), strokeStyle: hue(k), lineWidth: rem / 9 });
      pen.beginPath();
      pen.arc(x(time), (top + low) / 2, 0.35 * rem, 0, 2 * Math.PI);
      pen.fill();
      pen.stroke();
    }
  });
}

function operator() {
  drawSignal($("operator").querySelector(".signal"), view);
  const lag = view.lag_ms === null ? "–" : `${view.lag_ms} ms`;
  tiles($("status"), { State: view.state, Lag: lag, Sent: view.sent, Withheld: view.withheld, Dropouts: view.dropouts });
  const { right, done, total, target, phase } = view.practice ?? {};
  const doing = phase === "over" ? "Over" : view.problem ? "Waiting" : target ? `Asking for ${target}` : "Relaxing";
  write($("practising"), phase ? `${doing}: ${done} of ${total} done, ${right} right` : "");
  $("resume").hidden = !view.stopped;
  if (!$("threshold").matches(":active") && performance.now() - slidAt > 500) $("threshold").value = view.threshold;
  write($("threshold-value"), view.threshold.toFixed(2));
  write($("fitted"), `Back to ${view.fitted.toFixed(2)}`);
  $("fitted").disabled = view.threshold === view.fitted;
  drawTimeline();
}

export function drawLive(latest, name) {
  view = latest;
  for (const button of PRACTICE) write(button.firstChild, practising() ? "End practice" : "Practise");
  ({ feedback, operator })[name]();
}

function hold(direction) {
  if (direction !== held) send("imagine", (held = direction));
}

const direction = (event) => event.key.match(/^Arrow(\w+)/)?.[1].toLowerCase();
addEventListener("keydown", (event) => {
  if (view?.simulated && direction(event)) hold(direction(event));
});
addEventListener("keyup", (event) => direction(event) === held && hold(null));
addEventListener("blur", () => hold(null));
for (const button of PRACTICE) button.onclick = () => send(practising() ? "practice-end" : "practice");
// Keys move the slider only after Tab has reached it, and then by one step for each press.
addEventListener("pointerup", () => setTimeout(() => $("threshold").blur()));
$("threshold").onkeydown = (event) => {
  const meantOtherwise = event.repeat || event.target.matches(":active") || (view.simulated && direction(event));
  if (meantOtherwise && event.key !== "Tab") event.preventDefault();
};
$("threshold").oninput = () => {
  slidAt = performance.now();
  send("threshold", $("threshold").valueAsNumber);
};
$("fitted").onclick = () => send("threshold", view.fitted);
