// What the entry page and the rack view share: others' entries appear without a reload. It builds on site.js.
"use strict";

const FRAGMENT = { "X-Fragment": "1" };
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const parse = (html) => new DOMParser().parseFromString(html, "text/html");
const call = (url, options) => fetch(url, { ...options, headers: FRAGMENT, signal: AbortSignal.timeout(45000) });

const board = document.querySelector("[data-poll]");
const { trial, created, operator, page: address } = board.dataset;

const receiptOf = (page) => page.getElementById("latest").dataset.receipt;

// With `always`, also when nothing was entered: ages on the calendar grow by themselves.
async function refresh(always) {
  const notice = document.getElementById("connection");
  try {
    const response = await call(`${board.dataset.poll}&receipt=${always ? "" : receiptOf(document)}`);
    const page = parse(await response.text());
    notice.hidden = response.ok;
    if (response.status !== 401) notice.textContent = "This page is not up to date.";
    else if (!notice.querySelector("a")) notice.replaceChildren(...page.querySelector("p").childNodes);
    // Answers can overtake one another, and an older one must not undo a newer.
    if (response.status === 200 && parseInt(receiptOf(page)) >= parseInt(receiptOf(document))) {
      if (receiptOf(page) !== receiptOf(document)) board.dispatchEvent(new Event("entered"));
      const focused = document.activeElement.id;
      showLocalTimes(page);
      for (const part of page.querySelectorAll("[data-live]")) {
        const old = document.getElementById(part.id);
        // Only what changed, so that a screen reader says only that.
        if (old.innerHTML !== part.innerHTML) old.replaceChildren(...part.childNodes);
        Object.assign(old.dataset, part.dataset);
      }
      if (focused && document.activeElement === document.body) document.getElementById(focused)?.focus({ preventScroll: true });
    }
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
