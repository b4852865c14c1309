// Every screen works without this. It adds dropping, printing and live progress.
const busy = document.querySelector("#busy");

for (const button of document.querySelectorAll("[data-print]")) {
  button.addEventListener("click", () => print());
}

for (const form of document.querySelectorAll("form[method=post]")) {
  form.addEventListener("submit", (event) => {
    // A second click would be refused as stale, and hide that the first one worked.
    if (!busy.hidden) return event.preventDefault();
    busy.hidden = false;
    busy.textContent = form.dataset.busy ?? "Saving…";
  });
}
addEventListener("pageshow", () => (busy.hidden = true));
addEventListener("keydown", (event) => event.key === "Escape" && (busy.hidden = true));

const drop = document.querySelector("#drop");
if (drop) {
  const input = drop.querySelector("[type=file]");
  const weigh = () => {
    const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
    input.setCustomValidity(bytes > input.dataset.most ? input.dataset.tooLarge : "");
  };
  input.addEventListener("change", weigh);
  // Anywhere on the page, since a near miss would open the file in its place.
  addEventListener("dragover", (event) => {
    event.preventDefault();
    drop.classList.add("over");
  });
  addEventListener("dragleave", () => drop.classList.remove("over"));
  addEventListener("drop", (event) => {
    drop.classList.remove("over");
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    input.files = event.dataTransfer.files;
    weigh();
    drop.requestSubmit();
  });
}

const bar = document.querySelector("progress[data-from]");
async function follow() {
  const stage = document.querySelector("#stage");
  try {
    const work = await (await fetch(bar.dataset.from)).json();
    if (work.done) return location.reload();
    if (stage.textContent !== work.stage) stage.textContent = work.stage;
    bar.value = work.fraction;
    setTimeout(follow, 300);
  } catch {
    stage.textContent = "revmeter has stopped. Start it again, and open the address that it prints.";
  }
}
if (bar) follow();
