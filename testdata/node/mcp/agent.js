// A small MCP server, and a client of it that knows only its address. Both use the official SDK as it comes.
//
//   node agent.js ISSUER [CLIENT_METADATA_URL]
//
// It prints "resource URI" and waits for a line. Then it prints "visit URL" for the browser, and reads where that came back.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { InvalidTokenError } from "@modelcontextprotocol/sdk/server/auth/errors.js";
import { requireBearerAuth } from "@modelcontextprotocol/sdk/server/auth/middleware/bearerAuth.js";
import { createMcpExpressApp } from "@modelcontextprotocol/sdk/server/express.js";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StreamableHTTPServerTransport } from "@modelcontextprotocol/sdk/server/streamableHttp.js";
import { createRemoteJWKSet, jwtVerify } from "jose";

const [issuer, clientMetadataUrl] = process.argv.slice(2);
const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();

async function ask(line) {
  console.log(line);
  return (await lines.next()).value;
}

const app = createMcpExpressApp(), listener = app.listen(0, "127.0.0.1");
await once(listener, "listening");
const origin = `http://127.0.0.1:${listener.address().port}`, resource = `${origin}/mcp`;
const metadataPath = "/.well-known/oauth-protected-resource/mcp";
const keys = createRemoteJWKSet(new URL(`${issuer}/oauth2/jwks`));
// Refusing a token stands in for its expiry, and has the client refresh.
const refusedTokens = new Set();

async function verifyAccessToken(token) {
  try {
    assert(!refusedTokens.has(token));
    const { payload } = await jwtVerify(token, keys, { issuer, audience: resource, typ: "at+jwt" });
    assert(!payload.cnf);
    return { token, clientId: payload.client_id, scopes: payload.scope?.split(" ") ?? [], expiresAt: payload.exp, extra: { sub: payload.sub } };
  } catch {
    throw new InvalidTokenError("the token is refused");
  }
}

app.get(metadataPath, (_, response) => response.json({ resource, authorization_servers: [issuer], scopes_supported: ["notes:read"] }));
app.use("/mcp", requireBearerAuth({ verifier: { verifyAccessToken }, requiredScopes: ["notes:read"], resourceMetadataUrl: origin + metadataPath }));
app.get("/mcp", (_, response) => response.sendStatus(405));
app.post("/mcp", async (request, response) => {
  const server = new McpServer({ name: "notes", version: "1" }), transport = new StreamableHTTPServerTransport({});
  server.registerTool("whoami", {}, ({ authInfo }) => ({ content: [{ type: "text", text: `${authInfo.extra.sub} ${authInfo.clientId}` }] }));
  await server.connect(transport);
  await transport.handleRequest(request, response, request.body);
});
await ask(`resource ${resource}`);

const kept = {}, redirectUrl = "http://localhost:49152/callback";
const authProvider = {
  redirectUrl,
  clientMetadataUrl,
  clientMetadata: {
    client_name: "Agent", redirect_uris: [redirectUrl], token_endpoint_auth_method: "none",
    grant_types: ["authorization_code", "refresh_token"], response_types: ["code"],
  },
  clientInformation: () => kept.client,
  saveClientInformation: (client) => void (kept.client = client),
  tokens: () => kept.tokens,
  saveTokens: (tokens) => void (kept.tokens = tokens),
  codeVerifier: () => kept.verifier,
  saveCodeVerifier: (verifier) => void (kept.verifier = verifier),
  async redirectToAuthorization(url) {
    assert.equal(kept.callback, undefined, "the user is asked to sign in twice");
    kept.callback = new URL(await ask(`visit ${url}`));
  },
};
const newTransport = () => new StreamableHTTPClientTransport(new URL(resource), { authProvider });

const first = newTransport();
await assert.rejects(new Client({ name: "agent", version: "1" }).connect(first), UnauthorizedError);
assert.equal(kept.callback.searchParams.get("iss"), issuer);
await first.finishAuth(kept.callback.searchParams.get("code"));

const client = new Client({ name: "agent", version: "1" });
await client.connect(newTransport());
const whoami = async () => (await client.callTool({ name: "whoami" })).content[0].text;
const answer = await whoami(), before = kept.tokens;

refusedTokens.add(before.access_token);
assert.equal(await whoami(), answer);
assert.notEqual(kept.tokens.refresh_token, before.refresh_token);

console.log(`done ${answer}`);
process.exit(0);
