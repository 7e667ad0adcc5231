// Each provider gets the answer to a bot check. It returns a function that gives the promise of a live one.

const bytes = (hex) => Uint8Array.from(hex.match(/../g), (pair) => parseInt(pair, 16));
const hex = (buffer) => Array.from(new Uint8Array(buffer), (byte) => byte.toString(16).padStart(2, "0")).join("");

// ALTCHA's protocol 2: find the counter that, after the nonce, derives a key with the given prefix.
async function work(url) {
  const challenge = await (await fetch(url)).json();
  const { nonce, salt, cost, keyLength, keyPrefix } = challenge.parameters;
  const derivation = { name: "PBKDF2", hash: "SHA-256", salt: bytes(salt), iterations: cost };
  const derive = async (counter) => {
    const password = await crypto.subtle.importKey("raw", bytes(nonce + counter.toString(16).padStart(8, "0")), "PBKDF2", false, ["deriveBits"]);
    return { counter, derivedKey: hex(await crypto.subtle.deriveBits(derivation, password, keyLength * 8)) };
  };
  for (let first = 0; ; first += 64) {
    const tries = await Promise.all(Array.from({ length: 64 }, (_, i) => derive(first + i)));
    const solution = tries.find(({ derivedKey }) => derivedKey.startsWith(keyPrefix));
    if (solution) return btoa(JSON.stringify({ challenge, solution }));
  }
}

export function altcha({ url }) {
  let answer, begun;
  const live = () => {
    if (!answer || Date.now() - begun > 15 * 60 * 1000) {
      [answer, begun] = [work(url), Date.now()];
      answer.catch(() => (answer = null));
    }
    return answer;
  };
  return live;
}

function widget(script, api, { siteKey }, form) {
  const box = Object.assign(document.createElement("div"), { className: "bot-check" });
  form.querySelector("button:not([type=button])").before(box);
  let answer, settle, fail;
  const expect = () => (answer = new Promise((...both) => ([settle, fail] = both)));
  const callback = (response) => {
    settle(response);
    answer = Promise.resolve(response);
  };
  expect();
  window.botCheckLoaded = () => window[api].render(box, { sitekey: siteKey, callback, "expired-callback": expect, "error-callback": () => fail() });
  const src = `${script}?render=explicit&onload=botCheckLoaded&hl=${document.documentElement.lang}`;
  document.head.append(Object.assign(document.createElement("script"), { src, onerror: () => fail() }));
  return () => answer;
}

export const cloudflare = (check, form) => widget("https://challenges.cloudflare.com/turnstile/v0/api.js", "turnstile", check, form);
export const recaptchav2 = (check, form) => widget("https://www.google.com/recaptcha/api.js", "grecaptcha", check, form);
