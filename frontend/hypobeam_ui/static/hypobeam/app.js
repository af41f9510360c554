// What every page shares: confirmations, and menus that close.

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
  else if (event.submitter?.dataset.busy) showBusy(event.submitter);
});

// A slow form says so, and cannot be sent twice.
function showBusy(button) {
  const { textContent } = button;
  Object.assign(button, { disabled: true, textContent: button.dataset.busy });
  addEventListener("pageshow", () => Object.assign(button, { disabled: false, textContent }), { once: true });
}

document.addEventListener("click", (event) => {
  for (const menu of document.querySelectorAll("details.menu[open]")) menu.open = menu.contains(event.target);
});

document.addEventListener("keydown", (event) => {
  const menu = document.querySelector("details.menu[open]");
  if (event.key === "Escape" && menu) {
    menu.open = false;
    menu.querySelector("summary").focus();
  }
});
