// The head with each channel's state, what to do about a bad one, and the traces.

import { $, colour, html, line, rebuild, surface, svg, write } from "./parts.js";

const ADVICE = {
  flat: "is flat. Check that its lead is plugged in, and not broken.",
  railed: "is stuck at the amplifier's limit. It has lost contact: part the hair, add gel, and press it down.",
  noisy: "is noisy. Relax the jaw and brow. If it stays, part the hair under it, add gel, and keep its cable still.",
  humming: "has poor contact: it picks up mains hum. Part the hair, add gel, and move chargers away.",
  missing: "sends no values. Check that it is switched on in the amplifier's program.",
  excluded: "is left out, as you asked.",
};
const LANE_UV = 100;

const isBad = (state) => state in ADVICE;
export const troubled = ({ channels }) => channels.filter(([, state]) => isBad(state)).map(([name]) => name);

/** Channels whose names give no place stand in rows: under the head, or in its stead. */
function layout(channels) {
  const placed = channels.filter(([, , place]) => place).map(([, , place]) => place);
  const gaps = placed.flatMap((a, i) => placed.slice(i + 1).map((b) => Math.hypot(a[0] - b[0], a[1] - b[1])));
  const size = Math.max(6, Math.min(22, 86 * 0.95 * Math.min(...gaps.filter(Boolean))));
  const others = channels.length - placed.length, columns = placed.length ? 9 : Math.ceil(Math.sqrt(others));
  const pitch = placed.length ? 24 : Math.min(46, 216 / columns), top = placed.length ? 124 : -90;
  let count = 0;
  const spots = channels.map(([, , place]) => {
    if (place) return [86 * place[0], -86 * place[1], size];
    const [row, column] = [Math.floor(count / columns), count++ % columns];
    return [(column - (columns - 1) / 2) * pitch, top + row * pitch, 0.88 * pitch];
  });
  return { spots, skull: placed.length > 0, bottom: Math.max(104, ...spots.map(([, y]) => y + pitch / 2)) };
}

function head(channels) {
  const { spots, skull, bottom } = layout(channels);
  const outline = [
    svg("path", { class: "skull", d: "M-11-98 0-113 11-98" }),
    ...[-100, 100].map((cx) => svg("ellipse", { class: "skull", cx, rx: 8, ry: 17 })),
    svg("circle", { class: "skull", r: 100 }),
  ];
  const electrodes = channels.map(([name, state], i) => {
    const [x, y, size] = spots[i], short = name.replace(/^EEG[ _-]*(?=\w)/i, "").slice(0, 6);
    const kind = isBad(state) ? "bad" : state === "good" ? "good" : "unknown";
    return svg("g", { class: kind, transform: `translate(${x} ${y})` },
      svg("title", {}, `${name}: ${state}`),
      svg("rect", { x: -size / 2, y: -size / 2, width: size, height: size, rx: kind === "bad" ? size / 10 : size }),
      svg("text", { "font-size": size * Math.min(0.4, 1.35 / short.length) }, short));
  });
  const frame = { class: "head", viewBox: `-116 -116 232 ${bottom + 116}`, role: "img", "aria-label": "The head from above" };
  return svg("svg", frame, ...(skull ? outline : []), ...electrodes);
}

function advice(channels) {
  const item = (kind, lead, text) => html("li", { class: kind }, html("b", {}, lead), ` ${text}`);
  const named = (wanted) => channels.filter(([, state]) => state === wanted).map(([name]) => name);
  const bad = troubled({ channels }).length - named("excluded").length;
  if (2 * bad > channels.length) {
    return [item("bad", "Most channels are bad.", "Check the reference and ground electrodes, and the amplifier's battery and cable.")];
  }
  const items = Object.entries(ADVICE).flatMap(([state, text]) => {
    const names = named(state);
    return names.length ? [item("bad", names.join(", "), `${names.length > 1 ? "– each " : ""}${text}`)] : [];
  });
  if (named("artifact").length) items.push(item("", "A passing disturbance", "on the dashed channels. Sit still, and relax the jaw."));
  if (!channels.length || named("unknown").length) items.push(item("", "Waiting for the signal.", ""));
  return items.length ? items : [item("", `✓ All ${channels.length} channels look good.`, "")];
}

export function drawSignal(node, { channels }) {
  rebuild(node, channels, () => [head(channels), html("ul", { class: "advice" }, ...advice(channels))]);
}

export function drawTraces({ channels, traces = [], trace_s }) {
  write($("traces-caption"), traces.length ? `The last ${trace_s} seconds, from 1 to 30 Hz. Lines are ${LANE_UV} µV apart.` : "");
  $("traces").style.minHeight = `${traces.length * 1.05}rem`;
  const { pen, width, height, rem } = surface($("traces"));
  const lane = height / Math.max(traces.length, 6), left = 3.6 * rem;
  traces.slice(0, channels.length).forEach((values, row) => {
    const [name, state] = channels[row], middle = (row + 0.5) * lane, style = colour(isBad(state) ? "warn" : "good");
    const point = (value, i) => [left + (i / values.length) * (width - left), middle - Math.max(-1, Math.min(1, value / LANE_UV)) * lane];
    line(pen, values.map(point), style, rem / 16);
    pen.fillStyle = isBad(state) ? style : colour("dim");
    pen.fillText(isBad(state) ? `■ ${name}` : name, 0, middle, left - 0.3 * rem);
  });
}
