// On a phone the viewer waits to be asked for, since it would catch the finger that scrolls the page.

function embed(offer) {
  const frame = Object.assign(document.createElement("iframe"), { loading: "lazy", title: "3D view" });
  frame.src = offer.querySelector("a").href;
  const button = Object.assign(document.createElement("button"), { className: "button small report-enlarge" });
  button.textContent = "Full screen";
  // Some phones let nothing but videos fill the screen.
  button.addEventListener("click", () =>
    document.fullscreenEnabled ? frame.requestFullscreen() : location.assign(frame.contentWindow.location.href),
  );
  offer.replaceWith(frame, button);
  return frame;
}

for (const offer of document.querySelectorAll(".report-viewer")) {
  offer.querySelector("a").addEventListener("click", (event) => {
    event.preventDefault();
    embed(offer).scrollIntoView({ block: "center" });
  });
  if (!offer.matches(".saved") && matchMedia("(min-width: 761px)").matches) embed(offer);
}
