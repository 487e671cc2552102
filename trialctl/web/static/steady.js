// Keeps the rack's rows still while the page around them changes. It builds on live.js.
"use strict";

const SETTLING = 700;
const bar = board.querySelector(".bar");
const boxOf = (node) => node.getBoundingClientRect();
const inView = (node) => boxOf(node).bottom > 0 && boxOf(node).top < innerHeight;
const visible = (selector) => [...document.querySelectorAll(selector)].filter(inView);
const covers = (box, { clientX: x, clientY: y }) => box.left <= x && x <= box.right && box.top <= y && y <= box.bottom;

new ResizeObserver(() => board.style.setProperty("--bar", `${bar.offsetHeight}px`)).observe(bar);

// Where a button has just come, gone or changed its meaning. A tap there was meant for something else.
let unsettled = [];
const isUnsettled = (click) => unsettled.some(({ box, until }) => performance.now() < until && covers(box, click));

// Call it before a change, and what it returns after.
function holdStill() {
  const middle = (node) => Math.abs(boxOf(node).top - innerHeight / 2);
  const rows = visible(".units li");
  const others = scrollY ? visible(".rack :is(h2 ~ [id], #both)") : [];
  const marks = [rows, visible(".rack .places:has(button)"), others].find((nodes) => nodes.length) ?? [];
  const tops = marks.sort((a, b) => middle(a) - middle(b)).map((node) => [node.id, boxOf(node).top]);
  const heights = rows.map((row) => [row.id, boxOf(row).height]);
  const buttons = () => visible(".rack :is(button[name=tap], .units a)").map((node) => ({ node, box: boxOf(node) }));
  const before = buttons();
  // Nothing in view shrinks, since at the top of the page no scrolling could make up for it.
  for (const part of document.querySelectorAll("#standing, #evidence, #cautions, .rack [data-live]:not([id^=units]), #said")) {
    part.style.minHeight = inView(part) ? `${boxOf(part).height}px` : "";
  }
  return () => {
    for (const [id, height] of heights) document.getElementById(id).style.height = `${height}px`;
    for (const [id, top] of tops.slice(0, 1)) scrollBy(0, boxOf(document.getElementById(id)).top - top);
    const [after, now] = [buttons(), performance.now()];
    const isIn = (others, { node, box }) =>
      others.some((other) => other.node.value === node.value && Math.abs(other.box.top - box.top) < 8);
    const changed = [...before.filter((each) => !isIn(after, each)), ...after.filter((each) => !isIn(before, each))];
    unsettled = unsettled.filter(({ until }) => until > now);
    unsettled.push(...changed.map(({ node, box }) => ({ id: node.id, box, until: now + SETTLING })));
    for (const { id, until } of unsettled) {
      document.getElementById(id)?.animate({ pointerEvents: ["none", "none"], opacity: [0.3, 1] }, until - now);
    }
  };
}

// A row in view keeps its place though the server no longer lists it, and new rows go last.
function keepRows(page) {
  for (const list of page.querySelectorAll(".units")) {
    const rows = [...document.querySelectorAll(`#${list.parentNode.id} li`)].map((row) => {
      const newer = page.getElementById(row.id);
      if (newer || !inView(row)) return newer;
      const told = row.matches(".ended") ? row.querySelector("small") : element("small", {}, "No longer running");
      const label = element("div", {}, row.querySelector("strong").cloneNode(true), told.cloneNode(true));
      return element("li", { id: row.id, className: "ended" }, label);
    });
    list.prepend(...rows.filter(Boolean));
  }
}

board.addEventListener("updating", ({ detail: page }) => {
  keepRows(page);
  board.addEventListener("updated", holdStill(), { once: true });
});
