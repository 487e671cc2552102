// While the form for a new trial waits for its answer: how far the work has come, and a way to stop it.
"use strict";

{
  const form = document.getElementById("design");
  const panel = document.getElementById("working");
  const bar = panel.querySelector("progress");
  let timer;

  const rest = () => {
    clearInterval(timer);
    panel.hidden = true;
    bar.removeAttribute("value");
  };

  const look = async () => {
    panel.hidden = false;
    try {
      const { done } = await (await fetch(panel.dataset.progress)).json();
      if (done === null) bar.removeAttribute("value");
      else bar.value = done;
    } catch {
      // Some browsers fetch nothing while a page is on its way. The bar then shows only that work goes on.
    }
  };

  form.addEventListener("submit", (event) => {
    if (event.defaultPrevented) return;
    rest();
    timer = setInterval(look, 1000);
  });
  // The server ends the work when the connection closes.
  panel.querySelector("button").addEventListener("click", () => (window.stop(), rest()));
  addEventListener("pagehide", rest);
}
