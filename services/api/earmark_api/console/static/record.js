// The Record page: the microphone, its level, the captions, and the way to the transcript.

const form = document.getElementById("recorder");
const { toggle, options } = form.elements;
const part = (id) => document.getElementById(id);
// Its address comes from the page, as it changes with the file's content.
const { LiveStream } = await import(form.dataset.stream);

const CHUNK_MS = 250;
const OVERDUE_MS = 5000;
const PASSING = [429, 502, 503, 504];
const FATAL = ["session_full", "session_stopped", "chunk_conflict"];

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

function showState(text, tone = "") {
  if (part("state").textContent !== text) part("state").textContent = text;
  part("state").className = `badge ${tone}`;
}

function showTrouble(text) {
  Object.assign(part("trouble"), { textContent: text, hidden: !text });
}

function showSegment({ final, start, text }) {
  const isAtEnd = innerHeight + scrollY >= document.body.scrollHeight - 80;
  part("partial").textContent = final ? "" : text;
  if (final) {
    const line = document.createElement("li");
    line.append(
      Object.assign(document.createElement("time"), { textContent: clock(start) }),
      Object.assign(document.createElement("span"), { textContent: text, dir: "auto" }),
    );
    part("captions").append(line);
  }
  if (isAtEnd) scrollTo(0, document.body.scrollHeight);
}

function showLevel(microphone) {
  const context = new AudioContext();
  const analyser = context.createAnalyser();
  context.createMediaStreamSource(microphone).connect(analyser);
  const samples = new Float32Array(analyser.fftSize);
  const began = performance.now();
  const timer = setInterval(() => {
    analyser.getFloatTimeDomainData(samples);
    const decibels = 20 * Math.log10(Math.max(1e-3, ...samples.map(Math.abs)));
    part("level").value = Math.max(1 + decibels / 60, part("level").value - 0.05);
    part("elapsed").textContent = clock((performance.now() - began) / 1000);
  }, 50);
  return () => {
    clearInterval(timer);
    context.close();
    part("level").value = 0;
  };
}

// Null where Earmark did not answer, or not for now.
async function post(url, fields) {
  const headers = { "X-Requested-With": "console", "X-CSRF-Token": form.elements.csrf.value };
  const body = new URLSearchParams(fields);
  const response = await fetch(url, { method: "POST", headers, body }).catch(() => null);
  if (!response || PASSING.includes(response.status)) return null;
  if (!response.ok) throw new Error(await response.text());
  return response.json().catch(() => null);
}

async function openMicrophone() {
  if (!navigator.mediaDevices) throw new Error("A browser records only over HTTPS, or on localhost.");
  return navigator.mediaDevices.getUserMedia({ audio: true }).catch((error) => {
    throw new Error(`The microphone could not be opened: ${error.message}. Check that this site may use it.`);
  });
}

// Resolves once the recorder has stopped, and all its audio is in the stream and in `copy`.
function capture(recorder, stream, copy) {
  let added = Promise.resolve();
  recorder.ondataavailable = ({ data }) => {
    copy.push(data);
    added = added.then(async () => stream.add(new Uint8Array(await data.arrayBuffer())));
  };
  recorder.start(CHUNK_MS);
  return new Promise((resolve) => (recorder.onstop = () => resolve(added)));
}

async function finish(url, stream, isWhole) {
  const isCounted = isWhole && stream.lastSequence >= 0;
  const fields = isCounted ? { last_sequence: stream.lastSequence } : { allow_gaps: true };
  for (;;) {
    const session = await post(`${url}/stop`, { ...fields, cursor: stream.nextSegment });
    for (const segment of session?.items ?? []) stream.takeSegment(segment);
    if (session && session.status !== "composing") return session;
    await pause(1000);
  }
}

let recorder = null;

async function record(microphone, copy) {
  const filename = form.elements.filename.value || `Recording ${new Date().toLocaleString("sv").slice(0, 16)}`;
  const session = await post(form.action, { filename, language: form.elements.language.value });
  if (!session) throw new Error("Earmark does not answer, so nothing is being recorded. Try again.");
  const url = `${form.action}/${session.id}`;
  let refusal = null;
  recorder = new MediaRecorder(microphone);
  const stream = new LiveStream(`${url.replace(/^http/, "ws")}/socket`, {
    onChange() {
      if (stream.isAttached) showState(recorder.state === "recording" ? "Recording" : "Saving", "processing");
      else showState("Reconnecting, and keeping the audio", "warning");
    },
    onSegment: showSegment,
    onNotice({ code, message }) {
      if (FATAL.includes(code)) {
        refusal ??= message;
        recorder.stop();
      } else if (!code.startsWith("backpressure")) {
        showTrouble(code === "transcriber_recovered" ? "" : message);
      }
    },
  });
  try {
    const hideLevel = showLevel(microphone);
    Object.assign(toggle, { textContent: "Stop", disabled: false });
    form.classList.add("on");
    await capture(recorder, stream, copy).finally(hideLevel);
    release(microphone);
    toggle.disabled = true;
    const overdue = setTimeout(() => {
      showTrouble("The last audio is not saved yet, so keep this tab open.");
      offerDownload(copy);
    }, OVERDUE_MS);
    while (!stream.isSettled && !refusal) await pause(100);
    clearTimeout(overdue);
    showTrouble("");
    showState("Saving", "processing");
    const ended = await finish(url, stream, !refusal);
    if (ended.transcription_id) {
      Object.assign(part("result"), { href: `/console/transcriptions/${ended.transcription_id}`, hidden: false });
    }
    if (refusal || ended.error) throw new Error(refusal ?? ended.error.message);
  } finally {
    stream.close();
  }
}

function release(microphone) {
  for (const track of microphone?.getTracks() ?? []) track.stop();
}

// What Earmark would not take is still in this tab.
function offerDownload(copy) {
  const file = new Blob(copy, { type: copy[0].type });
  const link = Object.assign(document.createElement("a"), { textContent: "Download all that was recorded." });
  part("trouble").append(" ", Object.assign(link, { href: URL.createObjectURL(file), download: "recording" }));
}

async function run() {
  toggle.disabled = options.disabled = part("result").hidden = true;
  part("captions").replaceChildren();
  showTrouble("");
  showState("Starting", "processing");
  const copy = [];
  let microphone = null;
  try {
    await record((microphone = await openMicrophone()), copy);
    showState("Saved", "good");
  } catch (error) {
    showState("Stopped", "fault");
    showTrouble(error.message);
    if (copy.some((piece) => piece.size)) offerDownload(copy);
  } finally {
    release(microphone);
    part("partial").textContent = "";
    form.classList.remove("on");
    toggle.textContent = "Start recording";
    toggle.disabled = options.disabled = false;
  }
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (recorder?.state === "recording") recorder.stop();
  else run();
});
addEventListener("beforeunload", (event) => options.disabled && event.preventDefault());
toggle.disabled = false;
