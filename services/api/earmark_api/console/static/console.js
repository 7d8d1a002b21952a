// What every page does: keep itself fresh, load its slow parts, and take shortcuts.

const SCRIPTED = { "X-Requested-With": "console" };

const parse = (html) => new DOMParser().parseFromString(html, "text/html");

async function get(url) {
  const response = await fetch(url, { headers: SCRIPTED });
  if (response.status === 401) location.reload();
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  return parse(text);
}

// An element with data-load is replaced by what that URL gives.
function loadParts() {
  for (const part of document.querySelectorAll("[data-load]:not([aria-busy])")) {
    part.ariaBusy = "true";
    get(part.dataset.load).then(
      (loaded) => {
        part.replaceWith(...loaded.body.children);
        document.dispatchEvent(new Event("partloaded"));
      },
      (error) => (part.textContent = `This could not be loaded. ${error.message}`),
    );
  }
}

// An element with data-live follows the server, for as long as the page has data-refresh.
const served = new Map();
const CONTROLS = "a, button, summary, input";

function swap(region, fresh) {
  const html = fresh.innerHTML;
  if (served.get(region.id) === html || region.contains(selectedNode())) return;
  served.set(region.id, html);
  const focused = region.contains(document.activeElement) && identity(document.activeElement);
  for (const open of region.querySelectorAll("details[id][open]")) {
    fresh.querySelector(`#${open.id}`)?.setAttribute("open", "");
  }
  region.replaceChildren(...fresh.childNodes);
  const again = [...region.querySelectorAll(CONTROLS)].find((each) => identity(each) === focused);
  again?.focus({ preventScroll: true });
}

function identity(control) {
  const form = control.form && `${control.form.action} ${new URLSearchParams(new FormData(control.form))}`;
  return control.href ?? form ?? control.closest("[id]").id;
}

function selectedNode() {
  const selection = getSelection();
  return selection.isCollapsed ? null : selection.anchorNode;
}

// Nothing may move between the press of a button and its release.
let isPressing = false;
addEventListener("pointerdown", () => (isPressing = true));
for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => (isPressing = false));

async function refresh() {
  const page = await get(location.href);
  if (isPressing) return;
  for (const region of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(region.id);
    if (fresh) swap(region, fresh);
  }
  document.body.dataset.refresh = page.body.dataset.refresh;
  loadParts();
}

async function keepFresh() {
  for (const region of document.querySelectorAll("[data-live]")) {
    served.set(region.id, region.innerHTML);
  }
  const offline = document.getElementById("offline");
  while (Number(document.body.dataset.refresh)) {
    const wait = document.body.dataset.refresh * (offline.hidden ? 1000 : 3000);
    await new Promise((resolve) => setTimeout(resolve, wait));
    if (document.hidden) continue;
    offline.hidden = await refresh().then(() => true, () => false);
  }
}

addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

addEventListener("keydown", (event) => {
  if (event.key === "Escape") document.querySelector(".menu[open]")?.removeAttribute("open");
  if (event.key === "/" && !event.target.matches("input, textarea, select")) {
    event.preventDefault();
    document.getElementById("find")?.select();
  }
});

addEventListener("click", (event) => {
  for (const menu of document.querySelectorAll(".menu[open]")) menu.open = menu.contains(event.target);
});

// A reload is not to send the form again, which would create a second key.
if (document.getElementById("new-key")) history.replaceState(null, "", location.href);

keepFresh();
loadParts();
