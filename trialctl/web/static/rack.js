// The rack view's taps. They are sent in order, without leaving the page. It builds on site.js, live.js and steady.js.
"use strict";

const { meter, carried, carried_since: carriedSince } = board.elements;
const when = meter ?? board.elements.at;
// On an inspected rig, one reading or time serves all the taps of a visit.
const visiting = "inspected" in board.dataset;
const asking = document.getElementById("asking");
const TYPED = ["meter", "at", "note", "names-0", "names-1", "count-0", "count-1"].filter((name) => board.elements[name]);
const DRAFTED = TYPED.filter((name) => !["meter", "at"].includes(name));
const DRAFT = `rack ${JSON.stringify([created, trial])}`;

// The taps not yet answered, oldest first; how often each field was typed in; and the last tap's place.
const taps = [];
const edits = {};
let lastTap = null;
let typedAt = Date.now();

function say(kind, text) {
  const release = holdStill();
  document.getElementById("said").replaceChildren(element("p", { className: `${kind} flash` }, text));
  release();
}

function showWaiting() {
  for (const button of board.querySelectorAll("[aria-busy]")) button.removeAttribute("aria-busy");
  for (const { id } of taps) document.getElementById(id)?.setAttribute("aria-busy", "true");
}

// Shows a form over the page, and gives what it would send, or null if it is declined.
function ask(form) {
  return new Promise((resolve) => {
    let answer = null;
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      if (event.submitter?.value === "store") answer = new FormData(form, event.submitter);
      asking.close();
    });
    asking.addEventListener("close", () => resolve(answer), { once: true });
    asking.replaceChildren(form);
    asking.showModal();
    form.focus();
  });
}

function tell(...paragraphs) {
  const close = element("div", { className: "stack" }, element("button", {}, "Close"));
  return ask(element("form", { className: "card gloved", tabIndex: -1 }, ...paragraphs, close));
}

const problem = (text) => element("p", { className: "bad" }, text);
const countEdit = (name) => (edits[name] = (edits[name] ?? 0) + 1);
const saveDraft = () => kept.write(DRAFT, Object.fromEntries(DRAFTED.map((name) => [name, board.elements[name].value])));

// The fields become what the server left of them, unless they were typed in since the tap.
function takeFields(tap, fields) {
  for (const name of TYPED.filter((each) => edits[each] === tap.edits[each] && fields[each])) {
    if (visiting && name === when.name && when.value) continue;
    board.elements[name].value = fields[name].value;
    if (name === when.name) typedAt = Date.now();
    if (name === "meter") [carried.value, carriedSince.value] = [fields.carried.value, fields.carried_since.value];
  }
  // A note or a name that this tap has used does not serve those behind it too.
  for (const name of DRAFTED.filter((each) => fields[each])) {
    for (const later of taps.filter((each) => each.edits[name] === tap.edits[name])) later.body.set(name, fields[name].value);
  }
  saveDraft();
}

// What the server needs in order to ask about a reading or a time that may not be meant for this tap.
function markDoubts(body, action) {
  const stale = Date.now() - typedAt > 1000 * board.dataset.fresh;
  if (meter) {
    const shared = !visiting && ["fail", "back"].includes(action) && taps.some((each) => each.edits.meter === edits.meter);
    if (stale || shared) body.set("carried", meter.value);
    if (stale) body.set("carried_since", 0);
  } else if (when.value) {
    if (stale) body.set("doubt", "stood");
  } else if (taps.some((each) => each.taken || each.action === "back")) {
    body.set("doubt", "behind");
  }
}

// A failure's reading, and any time, serve one tap: they leave the field with it, before the next can use them.
function takeWhen(action) {
  const taken = when.value;
  if (!taken || visiting || action === "back" || (meter && action !== "fail")) return null;
  when.value = "";
  countEdit(when.name);
  return taken;
}

function giveBack(tap) {
  if (tap.taken && edits[when.name] === tap.edits[when.name]) when.value = tap.taken;
}

// Whether the tap was stored (null if that is not known), and what must be read before the next is sent.
async function send(tap, body) {
  // Looked at first, since a refresh may bring the decision before this tap's own answer does.
  const wasOpen = !document.querySelector("#standing .card");
  let page;
  try {
    page = parse(await (await call(board.action, { method: "POST", body: new URLSearchParams(body) })).text());
  } catch {
    return [null, problem(`No answer came for “${tap.label}”. It may not be stored: look at the page, and tap again if need be.`)];
  }
  const question = page.getElementById("question")?.parentNode;
  if (question) {
    const answer = await ask(question);
    return answer ? send(tap, answer) : [false];
  }
  const rack = page.querySelector(".rack");
  if (!rack) return [null, problem(`“${tap.label}” was not confirmed. Reload the page, and look.`), ...page.querySelectorAll("p")];
  const [told, said] = [[...page.getElementById("told").children], page.querySelector("#said p")];
  const justDecided = wasOpen && page.querySelector("#standing .card");
  await update(page);
  board.elements.id.value = rack.elements.id.value;
  if (said) {
    takeFields(tap, rack.elements);
    say("good", said.textContent);
    if (justDecided && taps.length === 1) scrollTo(0, 0);
  }
  return [Boolean(said), ...told];
}

async function sendAll() {
  while (taps.length) {
    const [tap] = taps;
    tap.body.set("waited", Math.floor((performance.now() - tap.made) / 1000));
    const [stored, ...told] = await send(tap, tap.body);
    if (!stored) {
      giveBack(tap);
      // The later ones may rest on it: a check vouches for the failures tapped before it.
      const later = taps.splice(1).map(({ label }) => `“${label}”`);
      if (later.length) told.push(problem(`Not sent, since the tap before was not stored: ${later.join(", ")}. Tap again.`));
      say("bad", `Not ${stored === null ? "confirmed" : "stored"}: ${tap.label}.`);
    }
    if (told.length) await tell(...told);
    taps.shift();
    showWaiting();
  }
}

board.addEventListener("submit", (event) => {
  event.preventDefault();
  const button = event.submitter;
  if (taps.some(({ id }) => id === button.id)) return;
  const [[action], body] = [JSON.parse(button.value), new FormData(board, button)];
  markDoubts(body, action);
  const taken = takeWhen(action);
  const label = button.getAttribute("aria-label") ?? button.textContent;
  lastTap = { id: button.id, label, box: boxOf(button), made: performance.now(), edits: { ...edits }, action, body, taken };
  taps.push(lastTap);
  showWaiting();
  if (taps.length === 1) sendAll();
});

board.addEventListener("click", (click) => {
  // The second of a double tap must not complain of the field that the first has emptied.
  if (click.target.closest("[aria-busy]")) click.preventDefault();
  const doubled = lastTap && performance.now() - lastTap.made < SETTLING && covers(lastTap.box, click);
  if (doubled || click.target.closest("button, a, input, textarea, summary") || !isUnsettled(click)) return;
  tell(problem("Not stored: the buttons there had just changed. Look, and tap again."));
});

board.addEventListener("updated", () => {
  board.elements.receipt.value = receiptOf(document);
  showWaiting();
});

board.addEventListener("input", ({ target }) => {
  countEdit(target.name);
  if (target === when) typedAt = Date.now();
  if (target === meter) carried.value = "";
  saveDraft();
});

for (const [name, text] of Object.entries(kept.read(DRAFT) ?? {})) {
  const input = board.elements[name];
  if (input && (input.value ||= text)) input.closest("details").open = true;
}

meter?.addEventListener("focus", () => meter.select());
addEventListener("beforeunload", (event) => taps.length && event.preventDefault());
if (bar.querySelector(".zone")) setInterval(() => document.hidden || refresh(true), 60000);
