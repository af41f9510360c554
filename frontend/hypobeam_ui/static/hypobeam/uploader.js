// Sends files through the API in pieces, a few at a time. After a broken connection it asks how far the server got
// and goes on from there; so does choosing the same file again after the page was closed.

const PIECE = 8 * 2 ** 20;
const AT_ONCE = 3;
const LONGEST_PAUSE_MS = 15000;
const STALL_MS = 60000;
const TRANSIENT = [0, 408, 409, 429, 502, 503, 504];

const root = document.querySelector(".uploader");
const zone = root.querySelector(".dropzone");
const panel = root.querySelector(".upload-status");
const [bar, line, problems] = panel.children;

let batch = [];
let senders = 0;
let announcement = null;

class Refusal extends Error {}

// XMLHttpRequest, because fetch reports no progress.
function call(method, url, body, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    let watchdog = setTimeout(() => request.abort(), STALL_MS);
    request.open(method, url);
    request.responseType = "json";
    request.setRequestHeader("X-CSRFToken", root.dataset.csrf);
    request.upload.onprogress = (event) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => request.abort(), STALL_MS);
      onProgress?.(event.loaded);
    };
    request.onloadend = () => {
      clearTimeout(watchdog);
      const { status, response } = request;
      if (status === 200) resolve(response);
      else if (TRANSIENT.includes(status)) reject(new Error("connection lost"));
      else if (status === 401) reject(new Refusal("You are logged out. Log in and choose it again to resume."));
      else reject(new Refusal(typeof response?.detail === "string" ? response.detail : `The server answered ${status}.`));
    };
    request.send(body);
  });
}

async function sendRest(item) {
  const { file, name } = item;
  const announced = JSON.stringify({ name, size: file.size, fingerprint: `modified ${file.lastModified}` });
  let upload = await (item.url ? call("GET", item.url) : call("POST", root.dataset.uploads, announced));
  item.url = root.dataset.uploads.replace(/projects\/.*/, `uploads/${upload.id}`);
  while (upload.offset < file.size) {
    const { offset } = upload;
    const piece = await file.slice(offset, offset + PIECE).arrayBuffer().catch(() => {
      throw new Refusal("It changed or went missing while it was being read. Choose it again.");
    });
    upload = await call("PATCH", `${item.url}?offset=${offset}`, piece, (loaded) => {
      item.sent = offset + loaded;
      show();
    });
    item.setbacks = 0;
  }
}

async function send(item) {
  item.state = "sending";
  while (item.state === "sending") {
    try {
      await sendRest(item);
      item.state = "sent";
      announce();
    } catch (error) {
      if (error instanceof Refusal) refuse(item, error.message);
      else {
        item.setbacks += 1;
        show();
        await new Promise((wake) => setTimeout(wake, Math.min(LONGEST_PAUSE_MS, 250 * 2 ** item.setbacks)));
      }
    }
  }
  item.sent = item.file.size;
  item.setbacks = 0;
  show();
}

function refuse(item, reason) {
  item.state = "refused";
  const notice = document.createElement("p");
  notice.className = "notice error";
  notice.textContent = `${item.name} was not uploaded. ${reason}`;
  problems.append(notice);
}

// Parts of the page reload on this event, so a thousand small files raise it only now and then.
function announce() {
  announcement ??= setTimeout(() => {
    announcement = null;
    document.body.dispatchEvent(new Event("files-uploaded"));
  }, 300);
}

function megabytes(bytes) {
  return (bytes / 1e6).toLocaleString("en", { maximumFractionDigits: 1 });
}

function show() {
  const sum = (value) => batch.reduce((total, item) => total + value(item), 0);
  const [sent, size] = [sum((item) => item.sent), sum((item) => item.file.size)];
  const count = `${sum((item) => item.state === "sent")} of ${batch.length} file${batch.length === 1 ? "" : "s"}`;
  panel.hidden = false;
  bar.hidden = !batch.some((item) => ["waiting", "sending"].includes(item.state));
  bar.value = size ? sent / size : 1;
  if (bar.hidden) line.textContent = `Uploaded ${count}.`;
  else if (batch.some((item) => item.setbacks)) line.textContent = "The connection was lost. Trying again…";
  else line.textContent = `Uploading: ${count}, ${megabytes(sent)} of ${megabytes(size)} MB`;
}

async function sendWaiting() {
  senders += 1;
  for (let item; (item = batch.find((each) => each.state === "waiting")); ) await send(item);
  senders -= 1;
}

function add(files) {
  if (!senders) {
    batch = [];
    problems.replaceChildren();
  }
  const wanted = files.filter(({ name }) => !/(^|\/)(\.|__MACOSX\/|Thumbs\.db$)/.test(name));
  // A survey.toml goes last, after the files that it names.
  wanted.sort((a, b) => a.name.endsWith(".toml") - b.name.endsWith(".toml") || a.name.localeCompare(b.name));
  for (const each of wanted) batch.push({ ...each, state: "waiting", sent: 0, setbacks: 0 });
  show();
  for (let free = AT_ONCE - senders; free > 0; free -= 1) sendWaiting();
}

async function filesUnder(entry) {
  if (entry.isFile) return [{ file: await new Promise((ok, no) => entry.file(ok, no)), name: entry.fullPath.slice(1) }];
  const reader = entry.createReader();
  const found = [];
  for (let entries; (entries = await new Promise((ok, no) => reader.readEntries(ok, no))).length; ) {
    found.push(await Promise.all(entries.map(filesUnder)));
  }
  return found.flat(2);
}

function takeChosen(input) {
  add([...input.files].map((file) => ({ file, name: file.webkitRelativePath || file.name })));
  input.value = "";
}

root.addEventListener("change", ({ target }) => takeChosen(target));
// Files may have been chosen before this script loaded.
for (const input of root.querySelectorAll("input[type=file]")) if (input.files.length) takeChosen(input);

document.addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  zone.classList.add("over");
});

document.addEventListener("dragleave", () => zone.classList.remove("over"));

document.addEventListener("drop", async (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  zone.classList.remove("over");
  const dropped = [...event.dataTransfer.items].filter((item) => item.kind === "file").map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry ? filesUnder(entry) : [{ file, name: file.name }];
  });
  add((await Promise.all(dropped)).flat());
});

addEventListener("beforeunload", (event) => {
  if (senders) event.preventDefault();
});
