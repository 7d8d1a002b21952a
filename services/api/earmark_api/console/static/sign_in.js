// A link carries its token in the fragment, which reaches no server's log.

function signInFromLink() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!token) return;
  history.replaceState(null, "", location.pathname + location.search);
  const form = document.getElementById("sign-in");
  form.elements.token.value = token;
  form.elements.from_link.value = "true";
  form.submit();
}

addEventListener("hashchange", signInFromLink);
signInFromLink();
