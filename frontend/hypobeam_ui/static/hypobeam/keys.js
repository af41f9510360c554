// Single keys that press a page's buttons.

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (event.target.closest("input:not([type=checkbox]), select, textarea")) return;
  const control = [...document.querySelectorAll("[data-key]")].find((each) => each.dataset.key === event.key?.toLowerCase());
  control?.click();
});
