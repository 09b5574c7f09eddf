// Signing in and out.
"use strict";

function accessProblem(text) {
  const output = byId("sign-in")?.querySelector("output");
  if (output) output.value = text;
  else Object.assign(byId("access"), { hidden: false, textContent: text });
}

async function signIn(tokens, name = null) {
  let result;
  for (const token of tokens) {
    result = await post("/api/login", { token, name });
    if (result.status === 204) return location.reload();
  }
  accessProblem(result.problem);
}

// A link may hold its token as it is, "+" and all, or encoded as a form's field is.
function signInByLink() {
  const raw = location.hash.match(/[#&]token=(.+)/)?.[1];
  if (!raw) return;
  const decoded = (text) => new URLSearchParams(`token=${text}`).get("token");
  history.replaceState(null, "", location.pathname + location.search);
  signIn(new Set([decoded(raw.replaceAll("+", "%2B").replaceAll("&", "%26")), decoded(raw), raw]));
}

async function signOut(url) {
  const result = await post(url);
  if (result.status === 204) location.reload();
  else accessProblem(`Not signed out. ${result.problem}`);
}

signInByLink();
byId("sign-in")?.querySelector("button").removeAttribute("disabled"); // sooner, the token would go into the address
addEventListener("hashchange", signInByLink);
byId("sign-in")?.addEventListener("submit", (submission) => {
  submission.preventDefault();
  const fields = submission.target.elements;
  signIn([fields.token.value], fields.name.value);
});
byId("sign-out")?.addEventListener("click", () => signOut("/api/logout"));
addEventListener("click", ({ target }) => target.dataset?.device && signOut(`/api/devices/${target.dataset.device}/logout`));
