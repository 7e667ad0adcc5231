// openid-client as it comes, with no client configured: node extensions.js ISSUER REDIRECT_URI
//
// It prints "visit URL" or "enter USER_CODE" for the browser, and reads where that ended.
import assert from "node:assert/strict";
import { createInterface } from "node:readline";
import * as client from "openid-client";

const [issuer, redirect] = process.argv.slice(2);
const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();

async function ask(line) {
  console.log(line);
  return (await lines.next()).value;
}

// Plain http is allowed only because the server under test is on localhost.
const register = (metadata, authentication) => client.dynamicClientRegistration(new URL(issuer), metadata, authentication, {
  execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks],
});
const scope = "openid email offline_access";

// A web app that signs assertions, pushes its request and binds its tokens.
const { privateKey, publicKey } = await client.randomDPoPKeyPair("PS256");
const { kty, n, e } = await crypto.subtle.exportKey("jwk", publicKey);
const web = await register({
  client_name: "Web", redirect_uris: [redirect], grant_types: ["authorization_code", "refresh_token"],
  token_endpoint_auth_method: "private_key_jwt", jwks: { keys: [{ kty, n, e }] }, dpop_bound_access_tokens: true,
}, client.PrivateKeyJwt(privateKey));
const withKey = { DPoP: client.getDPoPHandle(web, await client.randomDPoPKeyPair()) }, verifier = client.randomPKCECodeVerifier();
const address = await client.buildAuthorizationUrlWithPAR(web, {
  redirect_uri: redirect, scope, code_challenge: await client.calculatePKCECodeChallenge(verifier), code_challenge_method: "S256",
}, withKey);
const first = await client.authorizationCodeGrant(web, new URL(await ask(`visit ${address}`)), { pkceCodeVerifier: verifier }, undefined, withKey);
const { sub, email } = first.claims();
const bound = await client.refreshTokenGrant(web, first.refresh_token, undefined, withKey);
assert.equal(bound.token_type, "dpop");
assert.equal((await client.fetchUserInfo(web, bound.access_token, sub, withKey)).email, email);
await assert.rejects(client.fetchUserInfo(web, bound.access_token, sub), { status: 401 });
assert.equal((await client.tokenIntrospection(web, bound.access_token)).cnf.jkt, await withKey.DPoP.calculateThumbprint());
await client.tokenRevocation(web, bound.refresh_token);
await assert.rejects(client.refreshTokenGrant(web, bound.refresh_token, undefined, withKey), { error: "invalid_grant" });

// A command-line tool, whose refresh token is bound too.
const tool = await register({
  client_name: "Tool", grant_types: ["urn:ietf:params:oauth:grant-type:device_code", "refresh_token"], token_endpoint_auth_method: "none",
}, client.None());
const withToolKey = { DPoP: client.getDPoPHandle(tool, await client.randomDPoPKeyPair("Ed25519")) };
const device = await client.initiateDeviceAuthorization(tool, { scope });
const [tokens] = await Promise.all([client.pollDeviceAuthorizationGrant(tool, device, undefined, withToolKey), ask(`enter ${device.user_code}`)]);
await assert.rejects(client.refreshTokenGrant(tool, tokens.refresh_token), { error: "invalid_grant" });
const renewed = await client.refreshTokenGrant(tool, tokens.refresh_token, undefined, withToolKey);

console.log(`done ${(await client.fetchUserInfo(tool, renewed.access_token, sub, withToolKey)).email}`);
process.exit(0);
