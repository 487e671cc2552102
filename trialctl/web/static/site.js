// Every page works without scripts. This one holds what all pages share; entry.js is the entry page's, and rack.js the rack view's.
"use strict";

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// What is typed and not yet stored. It belongs to the tab, so that it outlives a reload and no other tab sends it.
const kept = {
  read(key) {
    try {
      return JSON.parse(sessionStorage.getItem(key));
    } catch {
      return null;
    }
  },
  write(key, value) {
    try {
      if (value) sessionStorage.setItem(key, JSON.stringify(value));
      else sessionStorage.removeItem(key);
      return true;
    } catch {
      return false;
    }
  },
  keys() {
    try {
      return Object.keys(sessionStorage);
    } catch {
      return [];
    }
  },
};

function describe({ values, note, at, censored }) {
  const details = [censored && "still working", note, at.replace("T", " ")].filter(Boolean).join(", ");
  return values.trim().split(/\s*\n\s*/).join(", ") + (details && ` (${details})`);
}

// Only their own form sends entries, so every other page says that they wait.
addEventListener("DOMContentLoaded", () => {
  const sentHere = Array.from(document.querySelectorAll("form.entry"), (form) => form.dataset.key);
  for (const key of kept.keys().filter((each) => each.startsWith("entry ") && !sentHere.includes(each))) {
    const { trial, arm, page, queue, returned, draft } = kept.read(key);
    // The trial was abandoned meanwhile, or this user may not enter.
    const stranded = document.querySelector("[data-page]")?.dataset.page === page;
    if (!queue.length && !stranded) continue;
    const inOrder = returned === null ? [...queue, draft] : [draft, ...queue];
    const values = inOrder.filter((each) => each.values.trim()).map(describe).join(", ");
    if (!values) continue;
    const notice = element("p", { className: "alert" }, `Typed for ${arm} in ${trial}, and not confirmed as stored: ${values}. `);
    const forget = () => (kept.write(key, null), notice.remove());
    notice.append(
      stranded
        ? element("button", { className: "quiet", onclick: forget }, "Forget them")
        : element("a", { href: page }, "Go back to store them"),
    );
    document.getElementById("elsewhere").append(notice);
  }
});

// A browser cannot point at a fault in a closed fold, and would then neither send the form nor say why.
addEventListener("invalid", (event) => event.target.closest("details")?.setAttribute("open", ""), true);

// Any form but an entry's is sent once, however often its button is tapped.
for (const form of document.querySelectorAll("form[method=post]:not(.entry)")) {
  let sent = -Infinity;
  form.addEventListener("submit", (event) => {
    if (event.timeStamp - sent < 2000) event.preventDefault();
    else sent = event.timeStamp;
  });
}

// The server writes and reads every time in this device's zone, once it has been told. It is told once.
const deviceZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
const pageZone = document.getElementById("page-zone").dataset.zone;
const zoneCookie = `trialctl-zone=${deviceZone}`;
const told = () => document.cookie.split("; ").includes(zoneCookie);
if (!told()) {
  document.cookie = `${zoneCookie}; path=/; max-age=31536000; samesite=lax${location.protocol === "https:" ? "; secure" : ""}`;
  if (told()) location.reload();
}

// A typed time in UTC; or "unclear" if it came twice or not at all, where Date would guess.
function inUtc(typed) {
  const guess = new Date(typed);
  if (isNaN(guess) || pageZone !== deviceZone) return "";
  const shown = Date.parse(`${typed}Z`);
  const offsetAt = (time) => 60000 * new Date(time).getTimezoneOffset();
  const offsets = new Set([-864e5, 0, 864e5].map((step) => offsetAt(+guess + step)));
  const fitting = [...offsets].filter((offset) => offsetAt(shown + offset) === offset);
  return fitting.length === 1 ? guess.toJSON() : "unclear";
}

for (const twin of document.querySelectorAll("input[name$=_utc]")) {
  const typed = twin.form.elements[twin.name.slice(0, -4)];
  if (typed?.type !== "datetime-local") continue;
  twin.form.addEventListener("submit", () => (twin.value = inUtc(typed.value)));
}
