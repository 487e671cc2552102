// Every page works without this script. With it, entries go in without a reload and others' entries appear.
"use strict";

const FRAGMENT = { "X-Fragment": "1" };
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const parse = (html) => new DOMParser().parseFromString(html, "text/html");
const call = (url, options) => fetch(url, { ...options, headers: FRAGMENT, signal: AbortSignal.timeout(45000) });

function paragraph(kind, text) {
  return Object.assign(document.createElement("p"), { className: kind, textContent: text });
}

// ---- Others' entries

const board = document.querySelector("[data-poll]");
const receiptOf = (page) => page.getElementById("latest").dataset.receipt;

async function refresh() {
  const notice = document.getElementById("connection");
  try {
    const response = await call(`${board.dataset.poll}&receipt=${receiptOf(document)}`);
    const page = parse(await response.text());
    notice.hidden = response.ok;
    notice.textContent = response.status === 401 ? "You are signed out. Open this page again." : "This page is not up to date.";
    // Answers can overtake one another, and an older one must not undo a newer.
    if (response.status === 200 && parseInt(receiptOf(page)) >= parseInt(receiptOf(document))) {
      for (const part of page.querySelectorAll("[data-live]")) {
        const old = document.getElementById(part.id);
        // Only what changed, so that a screen reader says only that.
        if (old.innerHTML !== part.innerHTML) old.replaceChildren(...part.childNodes);
        Object.assign(old.dataset, part.dataset);
      }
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

// ---- Entering. What is typed leaves the field at once for a queue, so the next value can never run into it.

class Entry {
  constructor(form) {
    this.form = form;
    this.field = form.elements.values;
    this.feedback = form.querySelector(".feedback");
    this.queue = [];
    this.answer = null;
    form.addEventListener("submit", (event) => this.submit(event));
    this.field.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && !event.shiftKey && !event.isComposing) {
        event.preventDefault();
        form.requestSubmit();
      }
    });
  }

  submit(event) {
    event.preventDefault();
    this.field.focus();
    if (event.submitter?.name === "answer") return this.answer?.(event.submitter.value);
    if (!this.field.value.trim()) return;
    const { note, at } = this.form.elements;
    const body = new URLSearchParams(new FormData(this.form));
    const random = crypto.getRandomValues(new Uint8Array(8));
    body.set("id", "web-" + Array.from(random, (byte) => byte.toString(16).padStart(2, "0")).join(""));
    // The time was typed in this device's zone, which need not be the server's.
    if (at.value) body.set("at", new Date(at.value).toISOString());
    this.queue.push({ body, note: note.value, at: at.value });
    this.field.value = note.value = at.value = "";
    if (this.queue.length === 1) this.drain();
  }

  async drain() {
    while (this.queue.length) {
      const { body } = this.queue[0];
      const outcome = await this.send(body);
      if (outcome === "stored") {
        this.queue.shift();
        document.querySelector(".flash")?.remove();
        refresh();
      } else if (outcome === "retry") {
        this.feedback.append(paragraph("alert", `Waiting to be stored: ${this.waiting().join(", ")}. Keep this page open.`));
        await pause(1500);
      } else if (outcome === "question" && (await this.ask()) === "store") {
        body.set("answer", "store");
      } else {
        this.giveBack(outcome === "refused");
      }
    }
  }

  // Without a clear answer the entry may or may not be stored, so it is sent again under the same id.
  async send(body) {
    try {
      const response = await call(this.form.action, { method: "POST", body });
      const answer = parse(await response.text()).querySelector("[data-outcome]");
      if (!answer && response.status < 500) {
        this.feedback.replaceChildren(paragraph("bad", "Not stored. The server refused the request."));
        return "refused";
      }
      this.feedback.replaceChildren(...(answer ? [answer] : []));
      return response.status >= 500 ? "retry" : answer.dataset.outcome;
    } catch {
      this.feedback.replaceChildren();
      return "retry";
    }
  }

  // The focus stays in the field: a stray Enter must not answer for the user.
  async ask() {
    const choice = await new Promise((resolve) => (this.answer = resolve));
    this.answer = null;
    this.feedback.replaceChildren();
    return choice;
  }

  waiting() {
    return this.queue.map(({ body }) => body.get("values").trim());
  }

  // Later entries come back too, since storing them first would change the order.
  giveBack(unasked) {
    const { note, at } = this.form.elements;
    const typing = this.field.value;
    this.field.value = [...this.waiting(), typing].filter(Boolean).join("\n");
    // Someone who has not looked up would otherwise type the next value onto the end of a sound one.
    if (unasked && !typing && !Number.isNaN(Number(this.waiting().at(-1)))) this.field.value += "\n";
    note.value = [...this.queue.map((each) => each.note), note.value].filter(Boolean).join("; ");
    at.value ||= this.queue[0].at;
    this.queue = [];
  }
}

const entries = Array.from(document.querySelectorAll("form.entry"), (form) => new Entry(form));
if (board) keepRefreshing();

addEventListener("beforeunload", (event) => {
  if (entries.some((entry) => entry.queue.length)) event.preventDefault();
});

// Any other form is sent once, however often its button is tapped.
for (const form of document.querySelectorAll("form[method=post]:not(.entry)")) {
  let sent = -Infinity;
  form.addEventListener("submit", (event) => {
    if (event.timeStamp - sent < 2000) event.preventDefault();
    else sent = event.timeStamp;
  });
}
