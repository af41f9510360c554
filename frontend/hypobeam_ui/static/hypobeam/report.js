// On a phone the viewer waits to be asked for, since it would catch the finger that scrolls the page.

const offer = document.querySelector(".report-viewer");

function embed() {
  const frame = Object.assign(document.createElement("iframe"), { loading: "lazy", title: "3D view" });
  frame.src = offer.querySelector("a").href;
  offer.replaceWith(frame);
  return frame;
}

if (offer && matchMedia("(min-width: 761px)").matches) embed();
offer?.querySelector("a").addEventListener("click", (event) => {
  event.preventDefault();
  embed().scrollIntoView({ block: "center" });
});
