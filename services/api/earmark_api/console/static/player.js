// Plays the recording, lights the word being spoken, and seeks to a word that is clicked.

const player = document.getElementById("player");
const audio = player.querySelector("audio");
const [toggle, place, speed, now, trouble] = ["toggle", "place", "speed", "now", "trouble"].map(
  (id) => document.getElementById(id),
);
const SPEEDS = [1, 1.25, 1.5, 2, 0.75];
// Audio lands a hair before the time that it is sent to, and a word stays lit over a short gap.
const EARLY_SECONDS = 0.01;
const LINGER_SECONDS = 0.6;

let words = [];
let lit = null;

function clock(seconds) {
  const text = new Date(seconds * 1000).toISOString().slice(14, 19);
  return seconds < 3600 ? text.replace(/^0/, "") : `${Math.floor(seconds / 3600)}:${text}`;
}

function wordAt(seconds) {
  let [low, high] = [0, words.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (words[middle].start <= seconds + EARLY_SECONDS) low = middle + 1;
    else high = middle;
  }
  const word = words[low - 1];
  return word && seconds <= word.end + LINGER_SECONDS ? word.element : null;
}

function isInView(element) {
  const { top, bottom } = element.getBoundingClientRect();
  return top >= player.getBoundingClientRect().bottom && bottom <= innerHeight;
}

// It follows the speech only while the reader does: one who has scrolled away is left there.
function show(seconds, mustFollow = false) {
  place.value = seconds;
  place.ariaValueText = now.textContent = clock(seconds);
  player.style.setProperty("--played", `${(100 * seconds) / place.max}%`);
  const word = wordAt(seconds);
  if (word === lit) return;
  const follows = mustFollow || (lit && isInView(lit));
  lit?.classList.remove("spoken");
  word?.classList.add("spoken");
  if (word && follows && !isInView(word)) word.scrollIntoView({ block: "center" });
  lit = word;
}

function seek(seconds) {
  const within = Math.max(0, Math.min(seconds, place.max));
  audio.currentTime = within;
  show(within, true);
}

function showEachFrame() {
  show(audio.currentTime);
  if (!audio.paused) requestAnimationFrame(showEachFrame);
}

const playOrPause = () => (audio.paused ? audio.play().catch(() => {}) : audio.pause());

for (const change of ["play", "pause", "emptied"]) {
  audio.addEventListener(change, () => {
    player.classList.toggle("playing", !audio.paused);
    toggle.ariaLabel = audio.paused ? "Play" : "Pause";
    if (!audio.paused) showEachFrame();
  });
}
audio.addEventListener("durationchange", () => {
  if (Number.isFinite(audio.duration)) place.max = audio.duration;
});

// A signed URL lasts an hour, and loading again signs a fresh one.
let loadedAt = Date.now();
audio.addEventListener("error", () => {
  if (Date.now() - loadedAt < 60_000) return (trouble.hidden = false);
  const wasPlaying = player.classList.contains("playing");
  loadedAt = Date.now();
  audio.load();
  seek(Number(place.value));
  if (wasPlaying) playOrPause();
});
trouble.hidden = !audio.error;

toggle.addEventListener("click", playOrPause);
place.addEventListener("input", () => seek(Number(place.value)));
speed.addEventListener("click", () => {
  const next = SPEEDS[(SPEEDS.indexOf(audio.playbackRate) + 1) % SPEEDS.length];
  audio.playbackRate = audio.defaultPlaybackRate = next;
  speed.textContent = `${next}×`;
});

document.getElementById("transcript").addEventListener("click", (event) => {
  const times = event.target.dataset.t;
  if (times && getSelection().isCollapsed) seek(parseFloat(times));
});

addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input:not(#place)");
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  const arrows = event.target === place ? { ArrowLeft: -5, ArrowRight: 5 } : {};
  const jump = { j: -10, l: 10, ...arrows }[event.key];
  if (jump) seek(audio.currentTime + jump);
  else if (event.key === "k") playOrPause();
  else return;
  event.preventDefault();
});

function takeTranscript() {
  const bars = document.querySelector("#transcript .bars");
  if (!bars) return;
  player.querySelector(".bars").replaceWith(bars);
  words = Array.from(document.querySelectorAll("#transcript span[data-t]"), (element) => {
    const [start, end] = element.dataset.t.split(" ").map(Number);
    return { element, start, end };
  });
  // Channels overlap, so the order of reading is not quite that of time.
  words.sort((one, other) => one.start - other.start);
  const linked = parseFloat(new URLSearchParams(location.hash.slice(1)).get("t"));
  if (Number.isFinite(linked)) seek(linked);
}

document.addEventListener("partloaded", takeTranscript);
takeTranscript();
