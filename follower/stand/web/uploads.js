// Files that are chosen or dropped: scores go to the library, and a PDF to the open piece.

import { emit, latest, send } from "./connection.js";
import { byId } from "./dom.js";
import { notify } from "./notices.js";

const isPdf = (file) => /\.pdf$/i.test(file.name);

async function post(path, query, file) {
  const limit = latest.limits.upload_bytes;
  if (file.size > limit) {
    notify(`${file.name} was not added: it is over the limit of ${limit / 2 ** 20} MB`);
    return null;
  }
  const progress = notify(`Reading ${file.name}…`, { stays: true });
  try {
    const answer = await fetch(`${path}?${new URLSearchParams(query)}`, { method: "POST", body: file });
    if (answer.ok) return (await answer.json()).id;
    const cause = (await answer.text()).replace(`cannot read ${file.name}: `, "");
    notify(`${file.name} was not added: ${cause}`);
  } catch {
    notify(`${file.name} was not added: it is a folder, or the stand did not answer`);
  } finally {
    progress.remove();
  }
  return null;
}

async function attach(file, piece) {
  if (!piece) {
    notify("A PDF is only a picture of the music. Open its score first, then attach the PDF.");
  } else if (await post("/pdf", { piece }, file)) {
    emit("attached", piece);
  }
}

async function take(files) {
  const scores = files.filter((file) => !isPdf(file));
  const added = [];
  for (const file of scores) added.push(await post("/pieces", { name: file.name }, file));
  const piece = scores.length ? scores.length === 1 && added[0] : latest.stand.piece?.id;
  if (scores.length && piece && !latest.stand.running) await send("open_piece", { piece, demo: false });
  const pdf = files.find(isPdf);
  if (pdf) await attach(pdf, piece);
}

function onFiles(id, action) {
  byId(id).addEventListener("change", ({ target }) => {
    const files = [...target.files];
    target.value = "";
    if (files.length) action(files);
  });
}

onFiles("score-file", take);
onFiles("pdf-file", ([file]) => attach(file, latest.stand.piece?.id));

for (const kind of ["dragover", "dragleave", "drop"]) {
  addEventListener(kind, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", kind === "dragover");
    if (kind === "drop") take([...event.dataTransfer.files]);
  });
}
