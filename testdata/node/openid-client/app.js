// An app that uses openid-client as it comes: node app.js ISSUER CLIENT_ID CLIENT_SECRET ORIGIN
//
// It prints each address that the browser must visit, and reads from standard input the address
// at which the browser came back.
import assert from "node:assert/strict";
import { createInterface } from "node:readline";
import * as client from "openid-client";

const [issuer, clientID, secret, origin] = process.argv.slice(2);
const input = createInterface({ input: process.stdin });
const lines = input[Symbol.asyncIterator]();

async function visit(url) {
  console.log(url.href);
  return new URL((await lines.next()).value);
}

// Plain http is allowed only because the server under test is on localhost.
const config = await client.discovery(new URL(issuer), clientID, secret, undefined, {
  execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks],
});

async function signIn(buildURL) {
  const verifier = client.randomPKCECodeVerifier(), state = client.randomState(), nonce = client.randomNonce();
  const callback = await visit(await buildURL(config, {
    redirect_uri: `${origin}/callback`, scope: "openid email offline_access", state, nonce, max_age: "3600",
    code_challenge: await client.calculatePKCECodeChallenge(verifier), code_challenge_method: "S256",
  }));
  return client.authorizationCodeGrant(config, callback, {
    pkceCodeVerifier: verifier, expectedState: state, expectedNonce: nonce, maxAge: 3600,
  });
}

const first = await signIn(client.buildAuthorizationUrl);
const { sub, sid, email } = first.claims();
assert.equal((await signIn(client.buildAuthorizationUrlWithPAR)).claims().sid, sid);

const tokens = await client.refreshTokenGrant(config, first.refresh_token);
assert.notEqual(tokens.refresh_token, first.refresh_token);
assert.equal((await client.fetchUserInfo(config, tokens.access_token, sub)).email, email);
assert.equal((await client.tokenIntrospection(config, tokens.access_token)).sub, sub);

await client.tokenRevocation(config, first.access_token);
assert.equal((await client.tokenIntrospection(config, first.access_token)).active, false);

const back = await visit(client.buildEndSessionUrl(config, {
  id_token_hint: tokens.id_token, post_logout_redirect_uri: `${origin}/bye`, state: "gone",
}));
assert.equal(back.href, `${origin}/bye?state=gone`);
await assert.rejects(client.refreshTokenGrant(config, tokens.refresh_token), { error: "invalid_grant" });
await assert.rejects(client.fetchUserInfo(config, tokens.access_token, sub), { status: 401 });

console.log(`signed out ${email}`);
input.close();
