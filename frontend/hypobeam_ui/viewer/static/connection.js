// Opens trame's socket for it, and offers to reconnect when that closes.

const notice = document.querySelector(".viewer-notice");
const button = notice.querySelector("button");
button.addEventListener("click", () => location.reload());

export const connection = { open: true };

export function hideNotice() {
  notice.hidden = connection.open;
}

export function fail(message) {
  if (!connection.open) return;
  connection.open = false;
  connection.socket?.close();
  document.querySelector("#app").inert = true;
  notice.querySelector("p").textContent = message;
  notice.classList.add("closed");
  notice.hidden = button.hidden = false;
  button.focus({ preventScroll: true });
}

export function prepareConnection() {
  document.documentElement.dataset.sessionManagerUrl = `${location.pathname}session`;
  window.WSLINK = {
    createWebSocket() {
      const address = `${location.origin.replace("http", "ws")}${location.pathname}socket`;
      const socket = (connection.socket = new WebSocket(address));
      // Kept from trame, which would replace the picture with a message of its own.
      socket.addEventListener("error", (event) => event.stopImmediatePropagation());
      socket.addEventListener("close", (event) => {
        event.stopImmediatePropagation();
        fail(event.code >= 4000 ? event.reason : "The connection to the viewer was lost.");
      });
      return socket;
    },
  };
  // trame would say goodbye on the closed socket, and report that as an error.
  window.addEventListener("beforeunload", (event) => connection.open || event.stopImmediatePropagation());
  // Where it gets no session, all that trame does is to write bare text in place of the app.
  const app = document.querySelector("#app");
  const observer = new MutationObserver(() => {
    if (app.textContent && !app.childElementCount) fail("The viewer could not be opened.");
  });
  observer.observe(app, { childList: true });
}
