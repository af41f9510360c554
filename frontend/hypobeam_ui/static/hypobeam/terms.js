// Anything with data-term="NAME" explains itself on hover, focus or a tap. The names are in hypobeam_ui/terms.py.

(() => {
  const popup = Object.assign(document.createElement("div"), { id: "term-popup", className: "term-popup", popover: "manual", role: "tooltip" });
  const [title, text, more] = ["strong", "p", "a"].map((tag) => popup.appendChild(document.createElement(tag)));
  Object.assign(more, { textContent: "More in the manual", target: "manual" });
  document.body.append(popup);
  let glossary, wanted, pinned, shown, timer;

  async function show(term, pin = false) {
    clearTimeout(timer);
    [wanted, pinned] = [term, pin];
    if (term) glossary ??= fetch("/manual/terms.json").then((answer) => answer.json()).catch(() => (glossary = null));
    const entry = term?.isConnected && (await glossary)?.[term.dataset.term];
    if (wanted !== term) return;
    shown?.removeAttribute("aria-describedby");
    shown = entry ? term : null;
    popup.togglePopover(Boolean(entry));
    if (!entry) return;
    [title.textContent, text.textContent] = [entry.title, entry.text];
    Object.assign(more, { href: `/manual/${entry.manual}`, hidden: !(entry.manual && pinned) });
    term.setAttribute("aria-describedby", popup.id);
    const [at, { offsetWidth: width, offsetHeight: height }] = [term.getBoundingClientRect(), popup];
    popup.style.left = `${Math.max(8, Math.min(at.left, innerWidth - width - 8))}px`;
    popup.style.top = `${at.bottom + height + 12 < innerHeight ? at.bottom + 4 : at.top - height - 4}px`;
  }

  const termAt = ({ target }) => target.closest?.("[data-term]");
  // The delay lets the pointer cross a table without popups.
  document.addEventListener("pointerover", (event) => {
    clearTimeout(timer);
    const term = termAt(event);
    if (!pinned && (term || wanted)) timer = setTimeout(show, term ? 250 : 0, term);
  });
  document.addEventListener("focusin", (event) => {
    if (event.target !== more) show(event.target.matches(":focus-visible") ? termAt(event) : null);
  });
  // A click on a plain word keeps its popup open, with the link. A button has other work to do.
  document.addEventListener("click", (event) => {
    const word = termAt(event)?.matches("span") ? termAt(event) : null;
    show(word, Boolean(word));
  });
  document.addEventListener("keydown", (event) => event.key === "Escape" && show(null));
  addEventListener("scroll", () => shown && show(wanted, pinned), { capture: true, passive: true });
})();
