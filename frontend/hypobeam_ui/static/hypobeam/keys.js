// Single keys that press a page's buttons, and the box that ticks a whole page of events.

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (event.target.closest("input:not([type=checkbox]), select, textarea")) return;
  const control = [...document.querySelectorAll("[data-key]")].find((each) => each.dataset.key === event.key?.toLowerCase());
  control?.click();
});

document.addEventListener("change", ({ target }) => {
  if (!target.matches("[data-tick-all]")) return;
  for (const box of target.form.querySelectorAll("[name=event]")) box.checked = target.checked;
});
