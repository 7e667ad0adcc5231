// Comforts on top of pages that work without them. Only passkeys and bot checks need this script.
"use strict";

const each = (selector, run, root = document) => root.querySelectorAll(selector).forEach(run);

// A second click would replace the first one's answer, and with it the session cookie.
let sending = false;
addEventListener("submit", (event) => {
  if (event.defaultPrevented) return;
  if (sending) return event.preventDefault();
  sending = true;
  event.submitter?.classList.add("busy");
  // A download, or a load that was stopped, leaves this page in place.
  setTimeout(release, event.target.dataset.script === "download" ? 1000 : 15000);
});
addEventListener("pageshow", release);

function release() {
  sending = false;
  each(".busy", (button) => button.classList.remove("busy"));
}

each("[aria-invalid]", (input) => {
  const forgive = () => {
    input.removeAttribute("aria-invalid");
    input.closest(".field").querySelector(".error").remove();
  };
  input.addEventListener("input", forgive, { once: true });
});

// A refused code is typed again from the start, and anything else is mended at its end.
each("[autofocus][value]:is([type=text], [type=tel], [type=url])", (input) => {
  input.setSelectionRange(input.matches(".code") ? 0 : input.value.length, input.value.length);
});

each("[autocomplete=one-time-code]", (input) => {
  input.dataset.submitsAt = 6;
  input.addEventListener("input", () => {
    if (/^\p{Nd}{6}$/u.test(input.value.replace(/[\s\p{Pd}\p{Cf}]/gu, ""))) input.form.requestSubmit(input.form.querySelector("button"));
  });
});

each(".reveal", (button) => {
  const input = button.previousElementSibling;
  const show = (shown) => {
    input.type = shown ? "text" : "password";
    button.setAttribute("aria-label", document.body.dataset[shown ? "hidePassword" : "showPassword"]);
  };
  button.addEventListener("click", () => show(input.type === "password"));
  // Browsers remember what is sent from a text field, and offer to save only a password field.
  input.form.addEventListener("submit", () => show(false));
  show(false);
  button.hidden = false;
});

// The server has the last word, and the only one on the rules that are not listed here.
const passwordRules = {
  PasswordTooShort: (text, least) => [...text].length >= Number(least),
  PasswordUppercaseRequired: (text) => /[A-Z]/.test(text),
  PasswordLowercaseRequired: (text) => /[a-z]/.test(text),
  PasswordAlphabetRequired: (text) => /[A-Za-z]/.test(text),
  PasswordDigitRequired: (text) => /[0-9]/.test(text),
  PasswordSymbolRequired: (text) => /[^A-Za-z0-9]/.test(text),
  PasswordContainingExcludedKeywords: (text, words) =>
    text !== "" && !words.toLowerCase().split("\n").some((word) => text.toLowerCase().includes(word)),
};

each(".rules", (list) => {
  const input = list.closest(".field").querySelector("input");
  input.addEventListener("input", () => {
    for (const item of list.children) {
      const met = passwordRules[item.dataset.rule]?.(input.value.normalize("NFC"), item.dataset.argument);
      item.className = met ? "met" : "";
    }
  });
});

each("[data-wait]", (button) => {
  const label = button.querySelector("span");
  const ready = label.textContent;
  const until = Date.now() + button.dataset.wait * 1000;
  const tick = () => {
    const seconds = Math.ceil((until - Date.now()) / 1000);
    button.disabled = seconds > 0;
    label.textContent = seconds > 0 ? button.dataset.waiting.replace("{seconds}", seconds) : ready;
    if (seconds > 0) setTimeout(tick, 250);
  };
  tick();
});

each("[data-copy]", (button) => {
  const label = button.querySelector("span");
  const ready = label.textContent;
  button.addEventListener("click", async () => {
    const source = document.getElementById(button.dataset.copy);
    try {
      await navigator.clipboard.writeText(source.innerText);
      label.textContent = button.dataset.copied;
      setTimeout(() => (label.textContent = ready), 2000);
    } catch {
      getSelection().selectAllChildren(source);
    }
  });
});

each("[data-script=submit]", (form) => form.requestSubmit());

// The socket only says when to look. Looking now and then as well gets past proxies that drop sockets.
each("[data-script=await-link], [data-script=approved]", (form) => {
  const look = async () => {
    const response = await fetch(location.href).catch(() => null);
    if (!response || response.status === 429 || response.status >= 500 || sending) return;
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (page.querySelector("[data-script=approved]")) form.requestSubmit();
    else if (!page.querySelector("[data-script=await-link]")) location.reload();
  };
  const lookIfSeen = () => document.hidden || look();
  setInterval(lookIfSeen, 5000);
  document.addEventListener("visibilitychange", lookIfSeen);
  const socket = new WebSocket(form.dataset.argument);
  socket.onopen = socket.onmessage = look;
});

const toBytes = (text) => Uint8Array.from(atob(text.replace(/-/g, "+").replace(/_/g, "/")), (c) => c.charCodeAt(0));
const toText = (bytes) =>
  btoa(String.fromCharCode(...new Uint8Array(bytes))).replace(/\+/g, "-").replace(/\//g, "_").replace(/=/g, "");

function passkeyOptions(form) {
  const { publicKey } = JSON.parse(form.dataset.argument);
  publicKey.challenge = toBytes(publicKey.challenge);
  if (publicKey.user) publicKey.user.id = toBytes(publicKey.user.id);
  for (const known of publicKey.allowCredentials ?? publicKey.excludeCredentials ?? []) known.id = toBytes(known.id);
  return publicKey;
}

function passkeyJSON({ id, rawId, type, response }) {
  const parts = { transports: response.getTransports?.() };
  for (const name of ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"]) {
    if (response[name]) parts[name] = toText(response[name]);
  }
  return JSON.stringify({ id, rawId: toText(rawId), type, response: parts });
}

function complain(text) {
  each(".message", (message) => message.remove());
  const message = Object.assign(document.createElement("p"), { className: "message alert", textContent: text });
  message.setAttribute("role", "alert");
  document.querySelector(".heading").after(message);
}

// The work begins at once, and a form that is sent before it is done waits for it.
let botCheck;
each("[name=bot_check]", ({ form, value }) => {
  const check = JSON.parse(value);
  botCheck ??= import(check.script).then((providers) => providers[check.type](check, form));
  const fill = async () => (form.elements.bot_response.value = await (await botCheck)());
  fill().catch(() => {});
  let state = "idle";
  form.addEventListener("submit", async (event) => {
    if (state === "answered") return;
    event.preventDefault();
    event.stopImmediatePropagation();
    if (state === "waiting") return;
    state = "waiting";
    event.submitter?.classList.add("busy");
    try {
      await fill();
      await new Promise(setTimeout); // A form cannot be sent again from within its own event.
      state = "answered";
      form.requestSubmit(event.submitter);
    } catch {
      release();
      complain(check.failure);
    }
    state = "idle";
  });
});

each("[data-script^=passkey]", async (form) => {
  const creates = form.dataset.script === "passkey-create";
  const answer = form.elements[creates ? "creation_response" : "assertion_response"];
  let pending;
  const ask = async (mediation) => {
    pending?.abort();
    pending = new AbortController();
    const request = { publicKey: passkeyOptions(form), signal: pending.signal, mediation };
    answer.value = passkeyJSON(await navigator.credentials[creates ? "create" : "get"](request));
    sending = true;
    form.submit();
  };
  // Autofill is an offer: nobody is told when it comes to nothing.
  const offerAutofill = async () => {
    const field = document.querySelector("[autocomplete~=webauthn]");
    if (field && (await window.PublicKeyCredential?.isConditionalMediationAvailable?.())) ask("conditional").catch(() => {});
  };
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (sending) return;
    ask().catch((error) => {
      if (error.name === "AbortError") return;
      complain((error.name === "InvalidStateError" && form.dataset.duplicate) || form.dataset.failure);
      offerAutofill();
    });
  });
  offerAutofill();
});
