// The rack view. Its taps are plain forms; this keeps what they rest on fresh. It builds on site.js and live.js.
"use strict";

// Someone else's entry can move the rows, and a tap that was already on its way must not land on another unit.
board.addEventListener("entered", () => {
  board.animate({ pointerEvents: ["none", "none"], opacity: [0.5, 1] }, 700);
});

if (document.querySelector(".bar .zone")) setInterval(() => document.hidden || refresh(true), 60000);

// A reading that has stood in its field is as stale as one left from an earlier tap, and the server asks about both.
const { meter, carried, carried_since: carriedSince } = board.elements;
if (meter) {
  let typedAt = Date.now();
  meter.addEventListener("focus", () => meter.select());
  meter.addEventListener("input", () => ([typedAt, carried.value] = [Date.now(), ""]));
  board.addEventListener("submit", () => {
    if (Date.now() - typedAt > 1000 * board.dataset.fresh) [carried.value, carriedSince.value] = [meter.value, 0];
  });
}
