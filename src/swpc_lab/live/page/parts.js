// Small helpers. Text only ever enters the page through `textContent`, so names stay text.

export const $ = (id) => document.getElementById(id);
export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function write(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
}

function filled(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.append(...children);
  return node;
}

export const html = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replace a node's children by `build()`, but only if `source` has changed. */
export function rebuild(node, source, build) {
  const key = JSON.stringify(source);
  if (node.builtFrom !== key) node.replaceChildren(...build());
  node.builtFrom = key;
}

export function tiles(node, entries) {
  const tile = ([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  rebuild(node, entries, () => Object.entries(entries).map(tile));
}

/** A cleared canvas that is sharp at its present size, and draws in CSS pixels. */
export function surface(canvas) {
  const [width, height, pen] = [canvas.clientWidth, canvas.clientHeight, canvas.getContext("2d")];
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: `${0.8 * rem}px system-ui, sans-serif`, textBaseline: "middle" });
  return { pen, width, height, rem };
}

/** A line through [x, y] points, with a gap at each null. */
export function line(pen, points, style, width = 1) {
  Object.assign(pen, { strokeStyle: style, lineWidth: width, lineJoin: "round" });
  pen.beginPath();
  points.forEach((point, i) => point && (points[i - 1] ? pen.lineTo(...point) : pen.moveTo(...point)));
  pen.stroke();
}
