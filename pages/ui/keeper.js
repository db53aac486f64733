// Keeps studies in this browser's IndexedDB. Each tab holds a lock on the record that it writes, so none overwrites
// another's. The state lives on `window`, because Streamlit mounts this module anew on every page.

const TAB_RECORD = "altcore-record";
const UNLISTED_LIFETIME = 7 * 24 * 3600 * 1000;
const tab = (window.altcoreKeeper ??= { queue: Promise.resolve(), pending: 0, isKept: true, records: {} });
const deletions = (tab.deletions ??= new BroadcastChannel("altcore-deleted"));

function database() {
  return (tab.database ??= new Promise((resolve, reject) => {
    const request = indexedDB.open("altcore", 1);
    request.onupgradeneeded = () => ["entries", "studies"].forEach((name) => request.result.createObjectStore(name));
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  }));
}

async function transact(mode, work) {
  const transaction = (await database()).transaction(["entries", "studies"], mode);
  const request = work(transaction.objectStore("entries"), transaction.objectStore("studies"));
  await new Promise((resolve, reject) => {
    transaction.oncomplete = resolve;
    transaction.onerror = transaction.onabort = () => reject(transaction.error);
  });
  return request?.result;
}

const read = (id) => transact("readonly", (_, studies) => studies.get(id));
const remove = (id) => transact("readwrite", (entries, studies) => entries.delete(id) && studies.delete(id));
const newId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

// Resolves to whether this tab now holds the record. A refreshed page waits a moment for its former self to let go.
function claim(id) {
  tab.release?.();
  if (!navigator.locks) return Promise.resolve(false);
  return new Promise((resolve) => {
    const hold = () => new Promise((release) => ((tab.release = release), resolve(true)));
    navigator.locks.request(`altcore-${id}`, { signal: AbortSignal.timeout(700) }, hold).catch(() => resolve(false));
  });
}

async function begin(study) {
  // A study that undoing brings back goes on in the record that it had.
  const own = tab.records[study.token] ?? study.restoredFrom;
  if (tab.id && !tab.isListed && tab.id !== own) await remove(tab.id);
  if (!own || (own !== tab.id && !(await claim(own)))) {
    tab.id = newId();
    await claim(tab.id);
  } else {
    tab.id = own;
  }
  tab.records[study.token] = tab.id;
  tab.study = study.token;
  tab.version = null;
}

async function write(study) {
  if (study.token !== tab.study) await begin(study);
  if (study.version === tab.version) return;
  const { id } = tab;
  const entry = { id, title: study.title, about: study.about, isListed: study.isListed, changed: Date.now() };
  await transact("readwrite", (entries, studies) => entries.put(entry, id) && studies.put(study.record, id));
  sessionStorage.setItem(TAB_RECORD, id);
  tab.version = study.version;
  tab.isListed = study.isListed;
}

function report(isKept) {
  tab.isKept = isKept;
  if (isKept === tab.data.isRefused) tab.send({ kind: isKept ? "kept" : "refused" });
}

function keep(study) {
  tab.pending += 1;
  tab.queue = tab.queue
    .then(() => write(study))
    .then(() => report(true), () => report(false))
    .finally(() => (tab.pending -= 1));
}

// The server has a session that is new to this tab: after a refresh, a long sleep or a restart.
async function offer(session) {
  try {
    const id = sessionStorage.getItem(TAB_RECORD);
    const record = id && (await tab.queue.then(() => read(id)));
    for (let wait = 1500; record && tab.data.session === session && tab.data.isBlank && wait < 30000; wait *= 2) {
      tab.send({ kind: "restore", id, record });
      await new Promise((resolve) => setTimeout(resolve, wait));
    }
  } catch {
    // With no storage there is nothing to restore; the first write says so.
  }
}

async function handOver({ token, name, gzip }) {
  const bytes = Uint8Array.from(atob(gzip), (character) => character.charCodeAt(0));
  const file = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).blob();
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(file), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  tab.send({ kind: "saved", token });
}

// The open study is closed when its record is deleted, in this tab or another.
function closeIfOpen(id) {
  if (id !== tab.id) return;
  sessionStorage.removeItem(TAB_RECORD);
  tab.send({ kind: "deleted", token: tab.study });
  tab.study = null;
}

async function forget(id) {
  await remove(id);
  deletions.postMessage(id);
  closeIfOpen(id);
}

function watchWindow() {
  deletions.onmessage = (event) => closeIfOpen(event.data);
  window.addEventListener("beforeunload", (event) => {
    const { wouldLoseWork, isUnsaved, isTooLarge } = tab.data;
    if (wouldLoseWork || tab.pending || (isUnsaved && (isTooLarge || !tab.isKept))) event.preventDefault();
  });
  const refuseLongPaste = (event) => {
    if (event.clipboardData.getData("text").length <= tab.data.longestPaste) return;
    event.preventDefault();
    event.stopPropagation();
    tab.send({ kind: "long_paste" });
  };
  window.addEventListener("paste", refuseLongPaste, true);
}

function element(tag, text, onclick) {
  return Object.assign(document.createElement(tag), { textContent: text, onclick });
}

async function listRecent(place) {
  const all = await tab.queue.then(() => transact("readonly", (entries) => entries.getAll()));
  all.filter((entry) => !entry.isListed && entry.changed < Date.now() - UNLISTED_LIFETIME).forEach(({ id }) => remove(id));
  const listed = all.filter((entry) => entry.isListed).sort((a, b) => b.changed - a.changed);
  const rows = element("ul", "");
  for (const { id, title, about, changed } of listed) {
    const when = new Date(changed).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const reopen = async () => tab.send({ kind: "open", id, record: await read(id) });
    const ask = () => confirm(`Delete "${title}" from this browser?`) && forget(id).then(() => listRecent(place));
    const row = rows.appendChild(element("li", ""));
    row.append(element("span", title), element("small", [about, when].filter(Boolean).join(" · ")));
    row.append(element("button", "Continue", reopen), element("button", "Delete", ask));
  }
  place.replaceChildren(...(listed.length ? [element("h3", "Your studies in this browser"), rows] : []));
}

export default function ({ data, parentElement, setTriggerValue }) {
  if (data.role === "recent") {
    listRecent(parentElement.querySelector(".recent")).catch(() => {});
    return;
  }
  if (!tab.data) watchWindow();
  if (data.role === "first") tab.send = (message) => setTriggerValue("message", message);
  // An element that is mounted again brings its old data.
  if (tab.data?.session === data.session && tab.data.turn >= data.turn) return;
  const isNewSession = tab.data?.session !== data.session;
  tab.data = data;
  if (isNewSession && data.isBlank) offer(data.session);
  if (data.study) keep(data.study);
  if (data.isTooLarge) sessionStorage.removeItem(TAB_RECORD);
  if (data.file && data.file.token !== tab.file) {
    tab.file = data.file.token;
    handOver(data.file);
  }
}
