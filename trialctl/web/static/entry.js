// The entry page: entries go in without a reload. It builds on site.js and live.js.
"use strict";

const paragraph = (className, ...children) => element("p", { className }, ...children);

// ---- Entering. What is typed leaves the field at once for a queue, so the next value can never run into it.

// What belongs to one entry alone. Left on, the tick for a unit still working would mark the next failure too.
const BLANK = { values: "", note: "", at: "", censored: false };
const OWN = ["note", "at", "censored"];

const sameDetails = (one, other) => [...OWN, "comma"].every((key) => one[key] === other[key]);

function queued(typed) {
  const random = crypto.getRandomValues(new Uint8Array(8));
  const id = "web-" + Array.from(random, (byte) => byte.toString(16).padStart(2, "0")).join("");
  // The time was typed in this device's zone, which need not be the server's.
  return { ...typed, id, operator, receipt: receiptOf(document), moment: inUtc(typed.at) };
}

class Entry {
  constructor(form) {
    this.form = form;
    this.field = form.elements.values;
    this.feedback = form.querySelector(".feedback");
    this.arm = form.elements.arm.value;
    this.key = form.dataset.key = `entry ${JSON.stringify([created, trial, this.arm])}`;
    const saved = kept.read(this.key);
    this.queue = saved?.queue ?? [];
    // The entry that came back to the field to be mended. Later entries wait for it, since order matters.
    this.returned = saved?.returned ?? null;
    // It has made way for a new one, and heads the queue until Store is pressed.
    this.held = saved?.held ?? false;
    // While the queue waits for the user, one of these lets it go on.
    this.answer = this.fieldFreed = null;
    if (saved) this.fill(saved.draft);
    form.addEventListener("input", () => (this.makeWay(), this.save()));
    form.elements.at.addEventListener("invalid", () => {
      if (!this.answer) this.feedback.replaceChildren(paragraph("bad", "Not stored. Finish “Observed at”, or clear it."));
    });
    form.addEventListener("submit", (event) => this.submit(event));
    this.field.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && !event.shiftKey && !event.isComposing) {
        event.preventDefault();
        form.requestSubmit();
      }
    });
    this.showWaiting();
    this.drain();
  }

  typed() {
    const { note, at, decimal_comma: comma, censored } = this.form.elements;
    return { values: this.field.value, note: note.value, at: at.value, comma: comma.checked, censored: !!censored?.checked };
  }

  fill(typed) {
    const { note, at, decimal_comma: comma, censored } = this.form.elements;
    if (censored) censored.checked = typed.censored;
    [this.field.value, note.value, at.value, comma.checked] = [typed.values, typed.note, typed.at, typed.comma];
    if (typed.note || typed.at || typed.comma) this.form.querySelector("details").open = true;
  }

  save() {
    const { arm, queue, returned, held } = this;
    const draft = this.typed();
    const any = queue.length || Object.values(draft).some(Boolean);
    this.safe = kept.write(this.key, any && { trial, arm, page: address, queue, returned, held, draft });
  }

  // A line typed below an untouched entry is a new entry. The field has one tick, note and time, so the old one leaves
  // it with those that it came with, and any that were set since stay for the new.
  makeWay() {
    const { returned } = this;
    const typed = this.typed();
    const above = returned?.values && `${returned.values.trimEnd()}\n`;
    const below = above && typed.values.startsWith(above) ? typed.values.slice(above.length) : "";
    if (!below.trim()) return;
    this.queue.unshift(queued({ ...returned, comma: typed.comma }));
    const own = OWN.map((key) => [key, typed[key] === returned[key] ? BLANK[key] : typed[key]]);
    this.fill({ ...typed, ...Object.fromEntries(own), values: below });
    this.returned = null;
    this.held = true;
    this.feedback.replaceChildren();
    this.showWaiting();
  }

  submit(event) {
    event.preventDefault();
    this.field.focus();
    if (event.submitter?.name === "answer") return this.answer?.(event.submitter.value);
    const typed = this.typed();
    const mended = this.returned !== null;
    if (typed.values.trim()) this.queue[mended ? "unshift" : "push"](queued(typed));
    if (mended) this.feedback.replaceChildren();
    this.fill(mended || typed.values.trim() ? { ...typed, ...BLANK } : { ...typed, values: "" });
    this.returned = null;
    this.held = false;
    this.save();
    // An entry that goes straight in is never listed, so the page does not jump.
    setTimeout(() => this.showWaiting(), 400);
    if (this.answer) this.showQuestion();
    this.fieldFreed?.();
    this.drain();
  }

  async drain() {
    if (this.draining) return;
    this.draining = true;
    while (this.queue.length && this.returned === null && !this.held) {
      const entry = this.queue[0];
      const outcome = entry.operator === operator ? await this.send(entry) : this.askWhose(entry);
      const seen = this.feedback.querySelector("[name=seen]")?.value;
      if (outcome === "stored") {
        this.queue.shift();
        document.querySelector(".flash")?.remove();
        refresh();
      } else if (outcome === "retry" || outcome === "signed-out") {
        this.showWaiting();
        await pause(1500);
      } else if (outcome !== "refused" && (await this.ask()) === "store") {
        Object.assign(entry, outcome === "question" ? { answer: "store", seen } : { operator });
      } else {
        await this.giveBack(outcome === "refused");
      }
      this.save();
      if (!this.queue.length || this.returned !== null || this.listed) this.showWaiting();
    }
    this.draining = false;
  }

  // Without a clear answer the entry may or may not be stored, so it is sent again under the same id.
  async send({ id, values, note, at, moment, comma, censored, receipt, answer, seen }) {
    const token = this.form.elements.csrf_token.value;
    const body = new URLSearchParams({ csrf_token: token, arm: this.arm, id, values, note, at, at_utc: moment });
    if (comma) body.set("decimal_comma", "on");
    if (censored) body.set("censored", "on");
    for (const [name, given] of Object.entries({ receipt, answer, seen })) if (given) body.set(name, given);
    try {
      const response = await call(this.form.action, { method: "POST", body });
      const reply = parse(await response.text()).querySelector("[data-outcome]");
      if (!reply && response.status < 500) {
        this.feedback.replaceChildren(paragraph("bad", "Not stored. The server refused the request."));
        return "refused";
      }
      // A sign-in in another tab has made this page's token old.
      for (const input of reply?.dataset.token ? document.getElementsByName("csrf_token") : []) input.value = reply.dataset.token;
      // The trial was replaced, perhaps by a shorter one, which the page would take for an old answer.
      if (reply?.dataset.receipt) {
        document.getElementById("latest").dataset.receipt = reply.dataset.receipt;
        refresh(true);
      }
      // The same words again would take the focus from a link in them.
      if (!reply?.isEqualNode(this.feedback.firstChild)) this.feedback.replaceChildren(...(reply ? [reply] : []));
      return response.status >= 500 ? "retry" : reply.dataset.outcome;
    } catch {
      this.feedback.replaceChildren();
      return "retry";
    }
  }

  askWhose(entry) {
    const choice = (value, className, label) => element("button", { name: "answer", value, className }, label);
    const text = paragraph("", `${entry.operator} typed ${describe(entry)}. Store it under your name?`);
    const choices = paragraph("row choices", choice("store", "", "Yes, store it"), choice("change", "quiet", "No, change it"));
    this.feedback.replaceChildren(element("div", { className: "alert question", tabIndex: -1 }, text, choices));
    return "whose";
  }

  async ask() {
    const question = this.feedback.querySelector(".question");
    // Someone who has not looked up types on, and no key of theirs may be lost or taken for an answer.
    question.addEventListener("keydown", (event) => {
      if (event.target !== question) return;
      if (event.key.length === 1 || event.key === "Backspace") this.typingIn.focus();
      else if (event.key === "Enter" && this.typingIn.name === "values") this.typingIn.form.requestSubmit();
      if (event.key === "Enter") event.preventDefault();
    });
    this.showQuestion();
    const choice = await new Promise((resolve) => (this.answer = resolve));
    this.answer = null;
    this.feedback.replaceChildren();
    return choice;
  }

  showQuestion() {
    this.typingIn = document.activeElement.matches("input, textarea") ? document.activeElement : this.field;
    const question = this.feedback.querySelector(".question");
    question.focus({ preventScroll: true });
    question.scrollIntoView({ block: "nearest" });
  }

  showWaiting() {
    const asked = this.answer ? 1 : 0;
    const values = this.queue.slice(asked).map(describe).join(", ");
    let next = this.safe === false ? "Keep this page open." : "Keep this tab open.";
    if (this.returned !== null) next = "They follow the entry above. To drop that one, empty the field and press Store.";
    if (this.held) next = "Press Store, and what you are typing follows, with its own details.";
    if (this.fieldFreed) next = "Finish what you are typing and press Store, and the first comes back to be mended.";
    const text = values && `Waiting to be stored: ${values}. ${next}`;
    const place = this.form.querySelector(".waiting");
    if (place.textContent !== text) place.replaceChildren(...(text ? [paragraph("alert", text)] : []));
    this.listed = Boolean(text);
  }

  // The field has one note and one time, so only entries that share them come back together.
  async giveBack(unasked) {
    this.feedback.scrollIntoView({ block: "nearest" });
    while (this.field.value || OWN.some((key) => this.typed()[key]) || this.form.elements.at.validity.badInput) {
      const freed = new Promise((resolve) => (this.fieldFreed = resolve));
      this.showWaiting();
      await freed;
    }
    this.fieldFreed = null;
    const first = this.queue[0];
    const others = this.queue.findIndex((each) => !sameDetails(each, first));
    const lines = this.queue.splice(0, others < 0 ? Infinity : others).map((each) => each.values.trim());
    // Someone who has not looked up would otherwise type the next value onto the end of a sound one.
    const sound = !Number.isNaN(Number(lines.at(-1).split("\n").at(-1).replace(",", ".")));
    const { note, at, comma, censored } = first;
    this.returned = { note, at, comma, censored, values: lines.join("\n") + (unasked && sound ? "\n" : "") };
    this.fill(this.returned);
  }
}

const entries = Array.from(document.querySelectorAll("form.entry"), (form) => new Entry(form));

for (const hint of document.querySelectorAll(".with-script")) hint.hidden = false;

// A page cannot tell a reload from the closing of its tab, but it knows its own links and buttons.
let leftAt = -Infinity;
addEventListener("click", (event) => event.target.closest("a") && (leftAt = performance.now()));
addEventListener("submit", (event) => event.defaultPrevented || (leftAt = performance.now()));
addEventListener("beforeunload", (event) => {
  const staying = performance.now() - leftAt < 1000;
  if (entries.some((entry) => entry.queue.length && !(staying && entry.safe !== false))) event.preventDefault();
});
