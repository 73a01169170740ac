// The connection to swpc, and its clock.

const SILENCE_MS = 1500;
let socket, heard = performance.now(), trips = [], ended = false, silent = 0;

export function send(action, value = null) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify([action, value]));
}

/** A time of this page on swpc's clock, by the quickest of the recent round trips. */
export function serverTime(pageMs) {
  return pageMs / 1000 + trips.reduce((a, b) => (b.ms < a.ms ? b : a)).offset;
}

/** Call `show` with each view, and with null while swpc doesn't answer. */
export function connect(show) {
  const ask = () => send("clock", performance.now());
  function open() {
    socket = new WebSocket(`ws://${location.host}${location.pathname}socket`);
    socket.onopen = ask;
    socket.onclose = () => {
      show(null);
      if (!ended) setTimeout(open, 1000);
    };
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      heard = performance.now();
      ended ||= message.last;
      if (!("clock" in message)) return trips.length || ended ? show(message) : send("drawn");
      const offset = message.clock - (message.asked + heard) / 2000;
      trips = [...trips.slice(-29), { ms: heard - message.asked, offset }];
    };
  }
  open();
  setInterval(() => {
    ask();
    // A page that was held up itself has not yet read what came meanwhile.
    silent = performance.now() - heard > SILENCE_MS ? silent + 1 : 0;
    if (silent > 1) show(null);
  }, 500);
}
