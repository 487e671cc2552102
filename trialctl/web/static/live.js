// What the entry page and the rack view share: others' entries appear without a reload. It builds on site.js.
"use strict";

const FRAGMENT = { "X-Fragment": "1" };
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const parse = (html) => new DOMParser().parseFromString(html, "text/html");
const call = (url, options) => fetch(url, { ...options, headers: FRAGMENT, signal: AbortSignal.timeout(45000) });

const board = document.querySelector("[data-poll]");
const { trial, created, operator, page: address } = board.dataset;

const receiptOf = (page) => page.getElementById("latest").dataset.receipt;

// A button that is replaced between the touch and its release would take no tap.
let touchedUntil = 0;
addEventListener("pointerdown", () => (touchedUntil = performance.now() + 2000));
for (const kind of ["pointerup", "pointercancel"]) addEventListener(kind, () => (touchedUntil = performance.now() + 50));

// Take the live parts from a newer page. The board is told before and after.
async function update(page) {
  while (performance.now() < touchedUntil) await pause(50);
  // Answers can overtake one another, and an older one must not undo a newer.
  if (parseInt(receiptOf(page)) < parseInt(receiptOf(document))) return;
  const focused = document.activeElement.id;
  board.dispatchEvent(new CustomEvent("updating", { detail: page }));
  for (const part of page.querySelectorAll("[data-live]")) {
    const old = document.getElementById(part.id);
    // Only what changed, so that a screen reader says only that.
    if (old.innerHTML !== part.innerHTML) old.replaceChildren(...part.childNodes);
    Object.assign(old.dataset, part.dataset);
  }
  board.dispatchEvent(new Event("updated"));
  if (focused && document.activeElement === document.body) document.getElementById(focused)?.focus({ preventScroll: true });
}

// With `always`, also when nothing was entered: ages on the calendar grow by themselves.
async function refresh(always) {
  const notice = document.getElementById("connection");
  try {
    const response = await call(`${board.dataset.poll}&receipt=${always ? "" : receiptOf(document)}`);
    const page = parse(await response.text());
    notice.hidden = response.ok;
    if (response.status !== 401) notice.textContent = "This page is not up to date.";
    else if (!notice.querySelector("a")) notice.replaceChildren(...page.querySelector("p").childNodes);
    if (response.status === 200) await update(page);
  } catch {
    notice.hidden = false;
    notice.textContent = "The server cannot be reached, so this page may be out of date. Trying again.";
  }
}

async function keepRefreshing() {
  for (;;) {
    await pause(1500);
    if (!document.hidden) await refresh();
  }
}

keepRefreshing();

// A half-written note or reason outlives the other forms' buttons too.
for (const input of document.querySelectorAll(".drafted input[type=text]")) {
  const key = `draft ${JSON.stringify([created, trial, input.name])}`;
  input.value ||= kept.read(key) ?? "";
  if (input.value) input.closest("details").open = true;
  input.addEventListener("input", () => kept.write(key, input.value));
  input.form.addEventListener("submit", () => kept.write(key, null));
}

// A page that the browser froze would hold ids, or a queue, that have since been sent.
addEventListener("pageshow", (event) => event.persisted && location.reload());
