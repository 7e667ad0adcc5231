openapi: 3.0.3
info:
  title: authflow
  version: "1"
  description: >-
    The flow API signs users up and in; the admin API manages them. Answers may gain members in later
    releases. The OpenID endpoints are described by /.well-known/openid-configuration.
tags:
  - {name: flow, description: "Create a flow, then answer each action until it is finished."}
  - {name: admin, description: "Off until admin.api_keys is set. Unknown fields and parameters are refused."}

paths:
  /api/v1/authentication_flows:
    post:
      tags: [flow]
      operationId: createFlow
      summary: Create a flow
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [type, name]
              properties:
                type: {$ref: "#/components/schemas/FlowType"}
                name: {type: string, example: default}
                url_query: {type: string, description: The query with which an authorization request opened your page.}
                input: {$ref: "#/components/schemas/Input"}
                batch_input: {$ref: "#/components/schemas/Batch"}
      responses: &state
        "200": {$ref: "#/components/responses/State"}
        default: {$ref: "#/components/responses/Refusal"}
  /api/v1/authentication_flows/states/input:
    post:
      tags: [flow]
      operationId: submitInput
      summary: Answer a state's action
      description: Give either input or batch_input. Earlier states stay usable until the flow finishes.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                state_token: {type: string, description: Left out only with the account_recovery_code of a recovery link.}
                input: {$ref: "#/components/schemas/Input"}
                batch_input: {$ref: "#/components/schemas/Batch"}
      responses: *state
  /api/v1/authentication_flows/states:
    post:
      tags: [flow]
      operationId: retrieveState
      summary: Read a state again, with its live details
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [state_token]
              properties:
                state_token: {type: string}
      responses: *state
  /api/v1/authentication_flows/altcha:
    get:
      tags: [flow]
      operationId: getBotChallenge
      summary: Get a proof-of-work puzzle for ALTCHA's widget
      responses:
        "200":
          description: A signed puzzle, good for 20 minutes.
          content:
            application/json:
              schema: {type: object, required: [parameters, signature], properties: {parameters: {type: object, additionalProperties: true}, signature: {type: string}}}
  /api/v1/authentication_flows/ws:
    get:
      tags: [flow]
      operationId: watchFlow
      summary: Wait for a link to be approved
      description: 'A WebSocket that sends {"kind":"refresh","type":"refresh"} on approval, and closes when the flow is over.'
      parameters:
        - {name: flow_id, in: query, required: true, schema: {type: string}}
      responses:
        "101": {description: The socket is open.}
        default: {$ref: "#/components/responses/Refusal"}

  /admin/v1/users:
    get:
      <<: &admin {tags: [admin], security: [{adminKey: []}]}
      operationId: listUsers
      summary: Search and page through users, in the order of their IDs
      parameters:
        - {name: search, in: query, schema: {type: string}, description: "Part of a login ID or name, or a whole ID. Case and accents do not matter."}
        - {name: group, in: query, schema: {type: string}, description: Only the members of this group.}
        - {name: state, in: query, schema: {type: string, enum: [enabled, disabled, unverified]}}
        - &after {name: after, in: query, schema: {type: string}, description: The next of the page before.}
        - &limit {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000}, description: 100 if left out.}
        - {name: login_id, in: query, schema: {type: string}, description: Finds the one user with this login ID. It stands alone.}
      responses:
        "200":
          description: A page.
          content:
            application/json:
              schema:
                type: object
                required: [users]
                properties:
                  users: {type: array, items: {$ref: "#/components/schemas/User"}}
                  next: {type: string, description: Absent on the last page.}
        default: {$ref: "#/components/responses/Refusal"}
    post:
      <<: *admin
      operationId: createUser
      summary: Create a user
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/NewUser"}}}
      responses:
        "201": {$ref: "#/components/responses/User"}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/users/{user}:
    parameters: &userID [{$ref: "#/components/parameters/user"}]
    get:
      <<: *admin
      operationId: getUser
      summary: Read a user
      responses: &user
        "200": {$ref: "#/components/responses/User"}
        default: {$ref: "#/components/responses/Refusal"}
    patch:
      <<: *admin
      operationId: updateUser
      summary: Change login IDs, profile or groups
      description: Replacing or removing a login ID ends the user's sessions.
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/UserPatch"}}}
      responses: *user
    delete:
      <<: *admin
      operationId: deleteUser
      summary: Delete a user for good
      responses:
        "204": {description: The user is gone.}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/users/{user}/data:
    parameters: *userID
    get:
      <<: *admin
      operationId: getUserData
      summary: Read all that is kept about a user, secrets apart
      responses:
        "200":
          description: The user, with the records that apps have stored.
          content: {application/json: {schema: {$ref: "#/components/schemas/UserData"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/users/{user}/disable:
    parameters: *userID
    post:
      <<: *admin
      operationId: disableUser
      summary: End a user's sessions and refuse new ones
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                reason: {type: string, maxLength: 1024, description: The user sees it.}
      responses: *user
  /admin/v1/users/{user}/enable:
    parameters: *userID
    post: {<<: *admin, operationId: enableUser, summary: Let a disabled user sign in again, responses: *user}
  /admin/v1/users/{user}/unlock:
    parameters: *userID
    post: {<<: *admin, operationId: unlockUser, summary: Forget a user's wrong guesses, responses: *user}
  /admin/v1/users/{user}/password:
    parameters: *userID
    put:
      <<: *admin
      operationId: setPassword
      summary: Replace the password, end the user's sessions and unlock them
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              description: Give either password or password_hash.
              properties: &password
                password: {type: string, format: password, description: It must meet the password policy.}
                password_hash: {type: string, description: "bcrypt, Argon2, PBKDF2 or scrypt."}
                must_change_password: {type: boolean, description: The user must choose another at the next login.}
      responses: *user
  /admin/v1/users/{user}/second_factors:
    parameters: *userID
    delete: {<<: *admin, operationId: resetSecondFactors, summary: Remove all second factors and recovery codes, responses: *user}
  /admin/v1/users/{user}/events:
    parameters: *userID
    get:
      <<: *admin
      operationId: listUserEvents
      summary: Page through a user's activity, newest first
      parameters:
        - &eventType {name: type, in: query, schema: {type: string}, description: "A type, or a prefix such as user.*."}
        - &eventClient {name: client_id, in: query, schema: {type: string}}
        - &eventIP {name: ip, in: query, schema: {type: string}}
        - &since {name: since, in: query, schema: {type: string}, description: "An RFC 3339 time or a date, included."}
        - &until {name: until, in: query, schema: {type: string}, description: "An RFC 3339 time or a date, not included."}
        - *after
        - *limit
      responses: &events
        "200":
          description: A page. It can be short though another follows.
          content:
            application/json:
              schema:
                type: object
                required: [events]
                properties:
                  events: {type: array, items: {$ref: "#/components/schemas/Event"}}
                  next: {type: string, description: Absent on the last page.}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/events:
    get:
      <<: *admin
      operationId: searchEvents
      summary: Search the tenant's events, newest first
      parameters: [{name: user_id, in: query, schema: {type: string}}, *eventType, *eventClient, *eventIP, *since, *until, *after, *limit]
      responses: *events
  /admin/v1/overview:
    get:
      <<: *admin
      operationId: getOverview
      summary: Count users, and sign-ins, signups and failures by day
      parameters: [{name: days, in: query, schema: {type: integer, minimum: 1, maximum: 366}, description: 30 if left out.}]
      responses:
        "200":
          description: The counts. Days are in UTC, oldest first.
          content: {application/json: {schema: {$ref: "#/components/schemas/Overview"}}}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/deliveries:
    get:
      <<: *admin
      operationId: listDeliveries
      summary: Page through webhook deliveries, newest first
      parameters: [{name: state, in: query, schema: {type: string, enum: [pending, delivered, failed]}}, *after, *limit]
      responses:
        "200":
          description: A page.
          content:
            application/json:
              schema:
                type: object
                required: [deliveries]
                properties:
                  deliveries: {type: array, items: {$ref: "#/components/schemas/Delivery"}}
                  next: {type: string, description: Absent on the last page.}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/deliveries/{delivery}/retry:
    parameters: [{name: delivery, in: path, required: true, schema: {type: string}}]
    post:
      <<: *admin
      operationId: retryDelivery
      summary: Send a delivery again under the same webhook-id, whatever its state
      responses:
        "202": {description: It is pending.}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/users/{user}/sessions/{session}:
    parameters:
      - {$ref: "#/components/parameters/user"}
      - {name: session, in: path, required: true, schema: {type: string}}
    delete:
      <<: *admin
      operationId: endSession
      summary: End one session and its tokens
      responses:
        "204": {description: The session has ended.}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/users/{user}/sessions:
    parameters: *userID
    get:
      <<: *admin
      operationId: listSessions
      summary: List a user's live sessions, the last used first
      responses:
        "200":
          description: Up to 100 sessions.
          content:
            application/json:
              schema:
                type: object
                required: [sessions]
                properties: {sessions: {type: array, items: {$ref: "#/components/schemas/Session"}}}
        default: {$ref: "#/components/responses/Refusal"}
    delete: {<<: *admin, operationId: endSessions, summary: Sign a user out everywhere, responses: *user}
  /admin/v1/users/{user}/identities/{identity}:
    parameters:
      - {$ref: "#/components/parameters/user"}
      - {name: identity, in: path, required: true, schema: {type: string}}
    delete: {<<: *admin, operationId: removeIdentity, summary: Remove a login ID or provider account, responses: *user}
  /admin/v1/users/{user}/authenticators/{authenticator}:
    parameters:
      - {$ref: "#/components/parameters/user"}
      - {name: authenticator, in: path, required: true, schema: {type: string}}
    delete: {<<: *admin, operationId: removeAuthenticator, summary: "Remove a password, passkey or second factor", responses: *user}
  /admin/v1/invitations:
    post:
      <<: *admin
      operationId: invite
      summary: Make a link with which one person can sign up, even while signup is closed
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                email: {type: string, description: The address that the person must sign up with.}
                send: {type: boolean, description: "Mail the link to that address, which then counts as verified."}
                language: {type: string, description: The language of the mail.}
                groups: {type: array, items: {type: string}}
                expires_in: {type: integer, maximum: 2592000, description: In seconds. The default is 7 days.}
      responses:
        "201":
          description: The invitation. Its URL cannot be shown again.
          content:
            application/json:
              schema:
                type: object
                required: [id, url, groups, expires_at, sent]
                properties:
                  id: {type: string}
                  url: {type: string}
                  email: {type: string}
                  groups: {type: array, items: {type: string}}
                  expires_at: {type: string, format: date-time}
                  sent: {type: boolean}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/invitations/{invitation}:
    parameters: [{name: invitation, in: path, required: true, schema: {type: string}}]
    delete:
      <<: *admin
      operationId: revokeInvitation
      summary: End an invitation that has not been used
      responses:
        "204": {description: It is ended.}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/settings:
    get:
      <<: *admin
      operationId: showSettings
      summary: Show the tenant's settings, and which are locked
      responses:
        "200": {$ref: "#/components/responses/Settings"}
        default: {$ref: "#/components/responses/Refusal"}
    patch:
      <<: *admin
      operationId: changeSettings
      summary: Merge keys into the managed settings; null removes one
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
      responses:
        "200": {$ref: "#/components/responses/Settings"}
        default: {$ref: "#/components/responses/Refusal"}
    put:
      <<: *admin
      operationId: replaceSettings
      summary: Replace the managed settings, but for clients and keys that are not mentioned
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
      responses:
        "200": {$ref: "#/components/responses/Settings"}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/settings/export:
    get:
      <<: *admin
      operationId: exportSettings
      summary: Export the tenant's managed settings, without secrets
      responses:
        "200": {$ref: "#/components/responses/Export"}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/clients:
    get:
      <<: *admin
      operationId: listClients
      summary: List the clients, without secrets
      responses:
        "200": {description: All of them., content: {application/json: {schema: {type: object, required: [clients], properties: {clients: {type: array, items: {$ref: "#/components/schemas/Entry"}}}}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/clients/{client_id}:
    parameters: [{name: client_id, in: path, required: true, schema: {type: string}}]
    get:
      <<: *admin
      operationId: showClient
      summary: Show an app
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    put:
      <<: *admin
      operationId: putClient
      summary: Add or replace an app; a new one that can keep a secret gets client_secret, once
      parameters: [{$ref: "#/components/parameters/ifMatch"}, {$ref: "#/components/parameters/ifNoneMatch"}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        "201": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    patch:
      <<: *admin
      operationId: changeClient
      summary: Merge keys into an app
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      <<: *admin
      operationId: deleteClient
      summary: Remove an app
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      responses:
        "204": {description: It is gone.}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/clients/{client_id}/secret:
    parameters: [{name: client_id, in: path, required: true, schema: {type: string}}]
    post:
      <<: *admin
      operationId: renewClientSecret
      summary: Replace an app's secret, and show the new one once
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/resources:
    get:
      <<: *admin
      operationId: listResources
      summary: List the resources
      responses:
        "200": {description: All of them., content: {application/json: {schema: {type: object, required: [resources], properties: {resources: {type: array, items: {$ref: "#/components/schemas/Entry"}}}}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/resources/{uri}:
    parameters: [{name: uri, in: path, description: "The resource's URI, percent-encoded.", required: true, schema: {type: string}}]
    get:
      <<: *admin
      operationId: showResource
      summary: Show a resource
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    put:
      <<: *admin
      operationId: putResource
      summary: Add or replace a resource
      parameters: [{$ref: "#/components/parameters/ifMatch"}, {$ref: "#/components/parameters/ifNoneMatch"}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        "201": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    patch:
      <<: *admin
      operationId: changeResource
      summary: Merge keys into a resource
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      <<: *admin
      operationId: deleteResource
      summary: Remove a resource
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      responses:
        "204": {description: It is gone.}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/providers:
    get:
      <<: *admin
      operationId: listProviders
      summary: List the providers, without secrets
      responses:
        "200": {description: All of them., content: {application/json: {schema: {type: object, required: [providers], properties: {providers: {type: array, items: {$ref: "#/components/schemas/Entry"}}}}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/providers/{alias}:
    parameters: [{name: alias, in: path, required: true, schema: {type: string}}]
    get:
      <<: *admin
      operationId: showProvider
      summary: Show a sign-in provider
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    put:
      <<: *admin
      operationId: putProvider
      summary: Add or replace a sign-in provider
      parameters: [{$ref: "#/components/parameters/ifMatch"}, {$ref: "#/components/parameters/ifNoneMatch"}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        "201": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    patch:
      <<: *admin
      operationId: changeProvider
      summary: Merge keys into a sign-in provider
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      <<: *admin
      operationId: deleteProvider
      summary: Remove a sign-in provider
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      responses:
        "204": {description: It is gone.}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/keys:
    get:
      <<: *admin
      operationId: listKeys
      summary: List the keys, without secrets
      responses:
        "200": {description: All of them., content: {application/json: {schema: {type: object, required: [keys], properties: {keys: {type: array, items: {$ref: "#/components/schemas/Entry"}}}}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/keys/{name}:
    parameters: [{name: name, in: path, required: true, schema: {type: string}}]
    get:
      <<: *admin
      operationId: showKey
      summary: Show an admin key
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    put:
      <<: *admin
      operationId: putKey
      summary: Add or replace an admin key; a new one comes as key, once
      parameters: [{$ref: "#/components/parameters/ifMatch"}, {$ref: "#/components/parameters/ifNoneMatch"}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        "201": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    patch:
      <<: *admin
      operationId: changeKey
      summary: Merge keys into an admin key
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      <<: *admin
      operationId: deleteKey
      summary: Remove an admin key
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      responses:
        "204": {description: It is gone.}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/tenants:
    get:
      <<: *admin
      security: [{operatorKey: []}]
      operationId: listTenants
      summary: List the tenants, the top level first
      responses:
        "200": {description: All of them., content: {application/json: {schema: {type: object, required: [tenants], properties: {tenants: {type: array, items: {$ref: "#/components/schemas/TenantSummary"}}}}}}}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/tenants/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      <<: *admin
      security: [{operatorKey: []}]
      operationId: showTenant
      summary: Show what a tenant sets for itself
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    put:
      <<: *admin
      security: [{operatorKey: []}]
      operationId: putTenant
      summary: Make a tenant, or replace its managed settings
      parameters: [{$ref: "#/components/parameters/ifMatch"}, {$ref: "#/components/parameters/ifNoneMatch"}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        "201": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    patch:
      <<: *admin
      security: [{operatorKey: []}]
      operationId: changeTenant
      summary: Merge keys into a tenant's managed settings
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}}
      responses:
        "200": {$ref: "#/components/responses/Entry"}
        default: {$ref: "#/components/responses/Refusal"}
    delete:
      <<: *admin
      security: [{operatorKey: []}]
      operationId: deleteTenant
      summary: Delete a tenant, and erase all its users for good
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      responses:
        "204": {description: It is gone.}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/export:
    get:
      <<: *admin
      security: [{operatorKey: []}]
      operationId: exportAll
      summary: Export the managed settings of all tenants, without secrets
      responses:
        "200": {$ref: "#/components/responses/Export"}
        default: {$ref: "#/components/responses/Refusal"}
  /admin/v1/imports:
    post:
      <<: *admin
      operationId: importUsers
      summary: Import a file of users, of up to 256 MiB
      parameters:
        - {name: dry_run, in: query, schema: {type: boolean}}
        - {name: format, in: query, schema: {$ref: "#/components/schemas/ImportFormat"}, description: Detected if left out.}
        - {name: encoding, in: query, schema: {type: string}, description: "The file's code page, such as windows-1250."}
        - {name: region, in: query, schema: {type: string}, description: "The country of phone numbers that lack its code, such as US."}
        - {name: date_order, in: query, schema: {type: string, enum: [dmy, mdy]}, description: For dates such as 03/04/2024.}
        - {name: sheet, in: query, schema: {type: string}, description: The sheet of a workbook.}
      requestBody:
        required: true
        content: {application/octet-stream: {schema: {type: string, format: binary}}}
      responses:
        "200":
          description: The file was read to its end. Some rows may have failed.
          content: {application/json: {schema: {$ref: "#/components/schemas/ImportSummary"}}}
        default: {$ref: "#/components/responses/Refusal"}

components:
  securitySchemes:
    adminKey: {type: http, scheme: bearer, description: One of the tenant's admin.api_keys or an operator's key.}
    operatorKey: {type: http, scheme: bearer, description: One of admin.operator_keys.}
  parameters:
    ifMatch: {name: If-Match, in: header, schema: {type: string}, description: "An ETag. If the tenant's settings have changed since, the answer is 412."}
    ifNoneMatch: {name: If-None-Match, in: header, schema: {type: string, enum: ["*"]}, description: Refuses an ID that is taken.}
    user: {name: user, in: path, required: true, schema: {type: string}, description: The user's ID.}
  responses:
    State:
      description: A state of the flow. A finished one also sets the session cookie.
      content:
        application/json:
          schema:
            type: object
            required: [result]
            properties:
              result: {$ref: "#/components/schemas/State"}
    User:
      description: The user as they now are.
      content: {application/json: {schema: {$ref: "#/components/schemas/User"}}}
    Entry:
      description: The entry, without secrets other than those just generated. That of a list has its source (managed, file or inherited).
      headers: &revision {ETag: {schema: {type: string}, description: The revision of the tenant's managed settings.}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Entry"}}}
    Settings:
      description: The tenant's settings, without secrets other than those just generated.
      headers: *revision
      content:
        application/json:
          schema:
            type: object
            required: [revision, effective, managed, locked, faults, warnings]
            properties:
              revision: {type: string}
              effective: {$ref: "#/components/schemas/Entry"}
              managed: {$ref: "#/components/schemas/Entry"}
              locked: {type: object, additionalProperties: {type: string}, description: Why the caller cannot change each of these dotted keys.}
              faults: {$ref: "#/components/schemas/Problems"}
              warnings: {$ref: "#/components/schemas/Problems"}
              generated:
                type: array
                items: {type: object, properties: {list: {type: string}, id: {type: string}, secret: {type: string}}}
    Export:
      description: YAML in the form of the configuration file.
      content: {application/yaml: {schema: {$ref: "#/components/schemas/Entry"}}}
    Refusal:
      description: A refusal. In the flow API, result is the state before the request, if that is still usable.
      headers:
        Retry-After: {schema: {type: integer}, description: "Seconds to wait, with 429 and 503."}
      content:
        application/json:
          schema:
            type: object
            required: [error]
            properties:
              error: {$ref: "#/components/schemas/Error"}
              result: {$ref: "#/components/schemas/State"}

  schemas:
    Error:
      type: object
      required: [name, reason, message, code, tracking_id]
      properties:
        name: {type: string, example: Unauthorized}
        reason: {type: string, example: InvalidCredentials, description: The stable name to branch on.}
        message: {type: string}
        code: {type: integer, description: The HTTP status.}
        tracking_id: {type: string, description: Finds the request in the server's log.}
        info: {type: object, additionalProperties: true, description: "Details, such as cause.kind or causes."}

    Entry: {type: object, additionalProperties: true, description: Keys and values as the configuration file has them.}
    Problems:
      type: array
      items: {type: object, required: [key, problem], properties: {key: {type: string}, problem: {type: string}}}
    TenantSummary:
      type: object
      required: [id, name, in_file, faulty]
      properties:
        id: {type: string}
        name: {type: string}
        url: {type: string, description: Missing for a tenant whose ID the file or a route has taken.}
        in_file: {type: boolean}
        faulty: {type: boolean, description: Some of its managed settings are set aside.}

    FlowType: {type: string, enum: [signup, login, signup_login, reauth, account_recovery]}
    Identification: {type: string, enum: [email, phone, username, oauth, passkey, id_token]}
    Authentication:
      type: string
      enum:
        [primary_password, primary_passkey, primary_oob_otp_email, primary_oob_otp_sms, secondary_password, secondary_totp,
         secondary_oob_otp_email, secondary_oob_otp_sms, recovery_code, device_token]
    Channel: {type: string, enum: [email, sms, whatsapp]}
    Channels: {type: array, items: {$ref: "#/components/schemas/Channel"}}
    OTPForm: {type: string, enum: [code, link]}
    WebAuthnOptions:
      type: object
      description: The argument of navigator.credentials.get or create, with binary values in base64url.
      required: [publicKey]
      properties:
        publicKey: {type: object, additionalProperties: true}
    PasswordPolicy:
      type: object
      required: [minimum_length, history]
      properties:
        minimum_length: {type: integer}
        uppercase_required: {type: boolean}
        lowercase_required: {type: boolean}
        alphabet_required: {type: boolean}
        digit_required: {type: boolean}
        symbol_required: {type: boolean}
        minimum_zxcvbn_score: {type: integer}
        excluded_keywords: {type: array, items: {type: string}}
        history:
          type: object
          required: [enabled]
          properties: {enabled: {type: boolean}, size: {type: integer}, days: {type: integer}}

    Batch: {type: array, maxItems: 16, items: {$ref: "#/components/schemas/Input"}, description: Inputs in order. One refusal undoes all.}
    Input:
      type: object
      description: Which members apply depends on the action. One input may answer several steps in a row.
      properties:
        identification: {$ref: "#/components/schemas/Identification"}
        login_id: {type: string}
        id_token: {type: string}
        bot_protection:
          type: object
          description: The answer to the bot check of a guarded option.
          required: [type, response]
          properties: {type: &botProvider {type: string, enum: [altcha, cloudflare, recaptchav2]}, response: {type: string}}
        alias: {type: string, description: The provider to sign in with.}
        redirect_uri: {type: string, description: Where the provider returns to.}
        response_mode: {type: string, enum: [query, form_post]}
        query: {type: string, description: The query with which the provider returned.}
        error: {type: string, description: "The provider's error, in place of query."}
        error_description: {type: string}
        error_uri: {type: string}
        authentication: {$ref: "#/components/schemas/Authentication"}
        index: {type: integer, description: The position of an option.}
        channel: {$ref: "#/components/schemas/Channel"}
        target: {type: string, description: The address for a new second factor of codes.}
        password: {type: string, format: password}
        new_password: {type: string, format: password}
        code: {type: string, description: "A one-time code, a link's code, or a provider's authorization code."}
        recovery_code: {type: string}
        account_recovery_code: {type: string}
        request_device_token: {type: boolean}
        assertion_response: {type: object, additionalProperties: true}
        creation_response: {type: object, additionalProperties: true}
        attributes:
          type: array
          items:
            type: object
            required: [pointer]
            properties: {pointer: {type: string, example: /given_name}, value: {nullable: true}}
        resend: {type: boolean}
        check: {type: boolean}
        skip: {type: boolean}
        confirm_recovery_code: {type: boolean}

    State:
      type: object
      required: [id, state_token, type, name, action]
      properties:
        id: {type: string, description: The same in every state of a flow.}
        state_token: {type: string}
        type: {$ref: "#/components/schemas/FlowType"}
        name: {type: string}
        action: {$ref: "#/components/schemas/Action"}
    Action:
      type: object
      required: [type, data]
      properties:
        type:
          type: string
          enum:
            [identify, verify, authenticate, create_authenticator, view_recovery_code, prompt_create_passkey, change_password,
             fill_in_user_profile, select_destination, verify_account_recovery_code, reset_password, finished]
        identification: {$ref: "#/components/schemas/Identification"}
        authentication: {$ref: "#/components/schemas/Authentication"}
        data:
          oneOf:
            - {$ref: "#/components/schemas/IdentificationData"}
            - {$ref: "#/components/schemas/OAuthData"}
            - {$ref: "#/components/schemas/AuthenticationData"}
            - {$ref: "#/components/schemas/CreateAuthenticatorData"}
            - {$ref: "#/components/schemas/SelectChannelData"}
            - {$ref: "#/components/schemas/VerifyCodeData"}
            - {$ref: "#/components/schemas/CreateTOTPData"}
            - {$ref: "#/components/schemas/RecoveryCodesData"}
            - {$ref: "#/components/schemas/CreatePasskeyData"}
            - {$ref: "#/components/schemas/NewPasswordData"}
            - {$ref: "#/components/schemas/SelectDestinationData"}
            - {$ref: "#/components/schemas/VerifyRecoveryData"}
            - {$ref: "#/components/schemas/UntypedData"}
    OAuthData:
      type: object
      description: Send the user to the URL, then answer with query.
      required: [type, oauth_authorization_url, alias, oauth_provider_type]
      properties:
        type: {type: string, enum: [oauth_data]}
        oauth_authorization_url: {type: string}
        <<: &provider
          alias: {type: string}
          oauth_provider_alias: {type: string}
          provider_type: {type: string}
          oauth_provider_type: {type: string}
          provider_status: {type: string}
          wechat_app_type: {type: string}
    IdentificationData:
      type: object
      description: Answer with identification and what it needs, or with index when linking accounts.
      required: [type, options]
      properties:
        type: {type: string, enum: [identification_data, account_recovery_identification_data, account_linking_identification_data]}
        options:
          type: array
          items:
            type: object
            required: [identification]
            properties:
              <<: *provider
              identification: {$ref: "#/components/schemas/Identification"}
              request_options: {$ref: "#/components/schemas/WebAuthnOptions"}
              masked_display_name: {type: string}
              action: {type: string, enum: [login_and_link]}
              bot_protection: {$ref: "#/components/schemas/BotProtection"}
    BotProtection:
      type: object
      description: The input that picks this option must answer a bot check.
      required: [enabled, provider]
      properties:
        enabled: {type: boolean}
        provider: {type: object, required: [type], properties: {type: *botProvider, challenge_url: {type: string}}}
    AuthenticationOption:
      type: object
      required: [authentication]
      properties:
        authentication: {$ref: "#/components/schemas/Authentication"}
        otp_form: {$ref: "#/components/schemas/OTPForm"}
        masked_display_name: {type: string}
        channels: {$ref: "#/components/schemas/Channels"}
        request_options: {$ref: "#/components/schemas/WebAuthnOptions"}
        password_policy: {$ref: "#/components/schemas/PasswordPolicy"}
        target:
          type: object
          required: [masked_display_name, verification_required]
          properties: {masked_display_name: {type: string}, verification_required: {type: boolean}}
        bot_protection: {$ref: "#/components/schemas/BotProtection"}
    AuthenticationData:
      type: object
      description: Answer with authentication and its proof, or with index and channel to have a code sent.
      required: [type, options, device_token_enabled, device_token_enable]
      properties:
        type: {type: string, enum: [authentication_data]}
        options: {type: array, items: {$ref: "#/components/schemas/AuthenticationOption"}}
        device_token_enabled: {type: boolean}
        device_token_enable: {type: boolean, description: The same as device_token_enabled.}
    CreateAuthenticatorData:
      type: object
      description: Answer with authentication, and new_password, channel or target as it needs.
      required: [type, options]
      properties:
        type: {type: string, enum: [create_authenticator_data]}
        options: {type: array, items: {$ref: "#/components/schemas/AuthenticationOption"}}
    SelectChannelData:
      type: object
      description: Answer with channel.
      required: [type, channels, masked_claim_value]
      properties:
        type: {type: string, enum: [select_oob_otp_channels_data]}
        channels: {$ref: "#/components/schemas/Channels"}
        masked_claim_value: {type: string}
    VerifyCodeData:
      type: object
      description: Answer with code or resend, or with check once can_check is true.
      required: [type, channel, otp_form, code_length, can_resend_at, failed_attempt_rate_limit_exceeded, masked_claim_value, can_check]
      properties:
        type: {type: string, enum: [verify_oob_otp_data]}
        masked_claim_value: {type: string}
        can_check: {type: boolean}
        delivery_status: {type: string}
        websocket_url: {type: string}
        <<: &code
          channel: {$ref: "#/components/schemas/Channel"}
          otp_form: {$ref: "#/components/schemas/OTPForm"}
          code_length: {type: integer}
          can_resend_at: {type: string, format: date-time}
          failed_attempt_rate_limit_exceeded: {type: boolean, description: "Wrong guesses have voided the code, so only resend helps."}
    CreateTOTPData:
      type: object
      description: Answer with code.
      required: [type, secret, otpauth_uri]
      properties:
        type: {type: string, enum: [create_totp_data]}
        secret: {type: string}
        otpauth_uri: {type: string}
    RecoveryCodesData:
      type: object
      description: Answer with confirm_recovery_code.
      required: [type, recovery_codes]
      properties:
        type: {type: string, enum: [view_recovery_code_data]}
        recovery_codes: {type: array, items: {type: string}}
    CreatePasskeyData:
      type: object
      description: Answer with creation_response or skip.
      required: [type, creation_options]
      properties:
        type: {type: string, enum: [create_passkey_data]}
        creation_options: {$ref: "#/components/schemas/WebAuthnOptions"}
    NewPasswordData:
      type: object
      description: Answer with new_password.
      required: [type, password_policy]
      properties:
        type: {type: string, enum: [new_password_data]}
        password_policy: {$ref: "#/components/schemas/PasswordPolicy"}
        force_change_reason: {type: string, enum: [policy, expiry]}
        masked_target: {type: string}
    SelectDestinationData:
      type: object
      description: Answer with index.
      required: [type, options]
      properties:
        type: {type: string, enum: [account_recovery_select_destination_data]}
        options:
          type: array
          items:
            type: object
            required: [masked_display_name, channel, otp_form]
            properties:
              masked_display_name: {type: string}
              channel: {$ref: "#/components/schemas/Channel"}
              otp_form: {$ref: "#/components/schemas/OTPForm"}
    VerifyRecoveryData:
      type: object
      description: Answer with account_recovery_code or resend.
      required: [type, channel, otp_form, code_length, can_resend_at, failed_attempt_rate_limit_exceeded, masked_display_name]
      properties:
        <<: *code
        type: {type: string, enum: [account_recovery_verify_code_data]}
        masked_display_name: {type: string}
    UntypedData:
      type: object
      description: The data of finished, and of fill_in_user_profile, which is answered with attributes.
      additionalProperties: false
      properties:
        finish_redirect_uri: {type: string, description: Send the browser here to return to the app.}

    Profile:
      type: object
      description: OpenID's standard claims. In a request, null removes one.
      properties:
        name: &text {type: string, nullable: true}
        given_name: *text
        family_name: *text
        middle_name: *text
        nickname: *text
        profile: *text
        picture: *text
        website: *text
        gender: *text
        birthdate: *text
        zoneinfo: *text
        locale: *text
        address:
          type: object
          nullable: true
          properties: {formatted: *text, street_address: *text, locality: *text, region: *text, postal_code: *text, country: *text}
    Groups: {type: array, items: {type: string}}
    CustomAttributes: {type: object, additionalProperties: true, description: "Any JSON, up to 32 KiB. In a request, null removes a member."}
    UserPatch:
      type: object
      description: What is left out stays as it is. A login ID replaces the first of its type, and null removes it.
      properties: &patch
        email: *text
        email_verified: {type: boolean}
        phone_number: *text
        phone_number_verified: {type: boolean}
        username: *text
        profile: {$ref: "#/components/schemas/Profile"}
        custom_attributes: {$ref: "#/components/schemas/CustomAttributes"}
        groups: {$ref: "#/components/schemas/Groups"}
        mfa_grace_period_end_at: {<<: *text, format: date-time, description: Until when the user may enrol a missing second factor at login.}
        add_groups: {$ref: "#/components/schemas/Groups"}
        remove_groups: {$ref: "#/components/schemas/Groups"}
    NewUser:
      type: object
      description: It needs a login ID of a type that the tenant enables.
      properties: {<<: [*patch, *password]}
    User:
      type: object
      required: &userRequired
        [id, created_at, disabled, email_verified, phone_number_verified, profile, custom_attributes, groups, identities,
         authenticators, recovery_codes_left, consents]
      properties: &userProperties
        id: {type: string}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        disabled: {type: boolean}
        disabled_reason: {type: string}
        mfa_grace_period_end_at: {type: string, format: date-time}
        last_sign_in_at: {type: string, format: date-time, description: Absent if none has been recorded.}
        email: {type: string}
        email_verified: {type: boolean}
        phone_number: {type: string}
        phone_number_verified: {type: boolean}
        username: {type: string}
        profile: {$ref: "#/components/schemas/Profile"}
        custom_attributes: {$ref: "#/components/schemas/CustomAttributes"}
        groups: {$ref: "#/components/schemas/Groups"}
        identities: {type: array, items: {$ref: "#/components/schemas/Identity"}}
        authenticators: {type: array, items: {$ref: "#/components/schemas/Authenticator"}}
        recovery_codes_left: {type: integer}
        consents: {type: array, items: {$ref: "#/components/schemas/Consent"}}
    UserData:
      type: object
      required: *userRequired
      properties:
        <<: *userProperties
        sessions: {type: array, items: {$ref: "#/components/schemas/Session"}}
        activity: {type: array, items: {$ref: "#/components/schemas/Event"}}
        records:
          type: array
          items:
            type: object
            required: [name, data]
            properties: {name: {type: string}, data: {type: string, format: byte}, expires_at: {type: string, format: date-time}}
    Device:
      type: object
      description: What the User-Agent header claimed.
      properties: {browser: {type: string, example: Firefox}, system: {type: string, example: Windows}}
    Session:
      type: object
      required: [id, created_at, last_seen_at, expires_at]
      properties:
        id: {type: string, description: The sid of its tokens.}
        created_at: {type: string, format: date-time}
        last_seen_at: {type: string, format: date-time, description: Lags by up to a thirtieth of session.idle_timeout.}
        expires_at: {type: string, format: date-time, description: "When it is over at the latest, unless it is used again."}
        client_id: {type: string, description: The app for which the user first signed in.}
        ip: {type: string}
        user_agent: {type: string}
        device: {$ref: "#/components/schemas/Device"}
    Event:
      type: object
      required: [id, time, type]
      properties:
        id: {type: string}
        time: {type: string, format: date-time}
        type: {type: string, example: user.signed_in}
        user_id: {type: string}
        client_id: {type: string}
        ip: {type: string}
        method: {type: string}
        detail: {type: string}
        by_operator: {type: boolean, description: "An administrator, an admin key or a command did it."}
        actor: {type: string, description: The administrator's user ID.}
        device: {$ref: "#/components/schemas/Device"}
    Overview:
      type: object
      required: [users, disabled, sign_ins, signups, failures, days]
      properties:
        users: {type: integer}
        disabled: {type: integer}
        <<: &tally {sign_ins: {type: integer}, signups: {type: integer}, failures: {type: integer}}
        days:
          type: array
          items:
            type: object
            required: [date, sign_ins, signups, failures]
            properties: {<<: *tally, date: {type: string, format: date}}
    Delivery:
      type: object
      required: [id, webhook_id, type, host, state, attempts, created_at]
      properties:
        id: {type: string}
        webhook_id: {type: string}
        type: {type: string}
        host: {type: string}
        state: {type: string, enum: [pending, delivered, failed]}
        attempts: {type: integer}
        created_at: {type: string, format: date-time}
        last_attempt_at: {type: string, format: date-time}
        next_attempt_at: {type: string, format: date-time}
        outcome: {type: string, description: How the last attempt ended.}
    Identity:
      type: object
      required: [id, type, verified]
      properties:
        id: {type: string}
        type: {type: string, enum: [email, phone, username, oauth]}
        value: {type: string, description: "The login ID, or the address that a provider gave."}
        verified: {type: boolean}
        provider: {type: string, description: The provider's alias.}
        provider_type: {type: string}
        subject: {type: string, description: The user's ID at the provider.}
    Authenticator:
      type: object
      required: [id, method]
      properties:
        id: {type: string}
        method: {type: string, example: primary_password}
        name: {type: string}
        created_at: {type: string, format: date-time}
        target: {type: string, description: Where a second factor's codes go.}
        must_change: {type: boolean}
    Consent:
      type: object
      required: [client_id, scopes, granted_at]
      properties:
        client_id: {type: string}
        scopes: {type: array, nullable: true, items: {type: string}}
        granted_at: {type: string, format: date-time}
        resources:
          description: The scopes that count at one resource only.
          type: array
          items: {type: object, required: [uri, scopes], properties: {uri: {type: string}, scopes: {type: array, nullable: true, items: {type: string}}}}
        unverified:
          description: What the user was shown of a client that registered itself.
          type: object
          required: [name]
          properties: {name: {type: string}, destination: {type: string}}
    ImportFormat: {type: string, enum: [authflow, authgear, auth0, firebase, keycloak, supabase, django, csv, json, xlsx]}
    ImportSummary:
      type: object
      required: [rows, imported, completed, skipped, failed, warnings]
      properties:
        format: {$ref: "#/components/schemas/ImportFormat"}
        rows: {type: integer}
        imported: {type: integer}
        completed: {type: integer, description: Rows that added to a user from the other of Auth0's two files.}
        skipped: {type: integer, description: "Users who exist, and rows that are no user."}
        failed: {type: integer}
        warnings: {type: integer}
        notes: {type: array, items: {type: string}, description: Remarks on the whole file.}
        reports:
          type: array
          description: The first 1,000 failures and warnings.
          items:
            type: object
            required: [line, message]
            properties: {line: {type: integer}, message: {type: string}}
        causes:
          type: array
          description: All failures and warnings, counted by cause, each with its first report.
          items:
            type: object
            required: [line, message, count]
            properties: {line: {type: integer}, message: {type: string}, count: {type: integer}}
