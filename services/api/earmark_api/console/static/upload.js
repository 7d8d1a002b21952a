// Sends the files that are chosen or dropped, one after the other, and shows how far each is.

const form = document.getElementById("upload");
const chooser = form.elements.file;

function send(file, progress) {
  const query = new URLSearchParams({
    filename: file.name,
    language: form.elements.language.value,
    diarize: form.elements.diarize?.checked ?? false,
  });
  // fetch cannot report an upload's progress.
  const request = new XMLHttpRequest();
  request.open("POST", `${form.action}?${query}`);
  request.setRequestHeader("X-Requested-With", "console");
  request.setRequestHeader("X-CSRF-Token", form.elements.csrf.value);
  request.setRequestHeader("Content-Type", "application/octet-stream");
  request.upload.onprogress = (event) => (progress.value = event.loaded / event.total);
  return new Promise((resolve, reject) => {
    request.onloadend = () => {
      if (request.status === 201) resolve(request.getResponseHeader("Location"));
      else reject(new Error(request.responseText || "The upload was cut off. Try again."));
    };
    request.send(file);
  });
}

function addLine(file) {
  const line = document.getElementById("upload-line").content.firstElementChild.cloneNode(true);
  line.querySelector("b").textContent = file.name;
  document.getElementById("uploads").append(line);
  return line;
}

const isSending = () => document.querySelector("#uploads progress") !== null;

async function upload(files) {
  const lines = files.map(addLine);
  for (const [index, file] of files.entries()) {
    const line = lines[index];
    const progress = line.querySelector("progress");
    try {
      const page = await send(file, progress);
      line.remove();
      const isListed = !location.search && files.length > 1;
      if (!isSending() && files.length === 1) location.assign(page);
      else if (!isListed) document.getElementById("uploads").append(linkTo(page, file));
    } catch (error) {
      progress.replaceWith(error.message);
      line.className = "error";
    }
  }
}

function linkTo(page, file) {
  const line = document.createElement("li");
  line.append(Object.assign(document.createElement("a"), { href: page, textContent: file.name }));
  return line;
}

chooser.addEventListener("change", () => {
  upload([...chooser.files]);
  chooser.value = "";
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  chooser.click();
});

addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  form.classList.add("dropping");
});
addEventListener("dragleave", () => form.classList.remove("dropping"));
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  form.classList.remove("dropping");
  upload([...event.dataTransfer.files]);
});
addEventListener("beforeunload", (event) => isSending() && event.preventDefault());
