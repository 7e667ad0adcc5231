# Every value here is the default, so keep only what you change. Commented lines are examples.
# Copy this file to config.yaml, or name it with --config, and test it with: authflow config check
#
# Any key can come from the environment (smtp.host is AUTHFLOW_SMTP_HOST), and any secret from a
# file (password_file in place of password). docs/reference/configuration.md explains the rest.

# ---- The server ---------------------------------------------------------------------------------

http:
  listen: 127.0.0.1:8080
  # Where browsers reach the server. Plain http is only for localhost.
  # If left out, it is localhost with the port above.
  public_origin: http://localhost:8080
  # Origins that may call the APIs from a browser, besides those of oauth.clients.
  allowed_origins: []
  # Shares the session with sibling hosts, for forward-auth: example.com
  cookie_domain: ""
  # Only these peers are believed when they send X-Forwarded-For, -Proto or -Host.
  trusted_proxies: [127.0.0.0/8, "::1/128"]
  # 0 means 4096, or fewer under a small memory limit.
  max_connections: 0
  tls:                        # not needed behind a proxy that ends TLS
    cert_file: ""
    key_file: ""
    acme:
      enabled: false          # accepts the authority's terms of service
      email: ""
      directory_url: https://acme-v02.api.letsencrypt.org/directory
      ca_file: ""
    redirect_listen: ""       # ":80" sends plain HTTP to HTTPS

data_dir: data                # authflow.db and keys.json, made on first start
database:
  url: ""                     # postgres://user:password@host/name, in place of SQLite
log:
  level: info                 # debug adds a line for each request; warn and error drop the audit log
  format: text                # or json
metrics:
  listen: ""                  # 127.0.0.1:9090 serves /metrics

# ---- Everything below can be overridden for a tenant --------------------------------------------

branding:
  name: authflow
  logo: ""                    # an image file, an https URL or a data: URI
  logo_dark: ""
  accent_color: ""            # "#2563eb", in quotes
  tos_uri: ""                 # linked at the foot of every page, as are the next two
  policy_uri: ""
  help_uri: ""                # may be mailto:; mails link to it too
  dir: ""                     # your own templates, CSS and languages

# With no delivery, codes and links are printed to the terminal. That works only on localhost.
smtp:
  host: ""
  port: 587
  tls: starttls               # or implicit, none
  username: ""
  password: ""
  oauth:                      # in place of the password, as Microsoft 365 needs
    token_endpoint: ""        # https://login.microsoftonline.com/TENANT/oauth2/v2.0/token
    client_id: ""
    client_secret: ""
    scopes: ["https://outlook.office365.com/.default"]
  sender: ""                  # Example <no-reply@example.com>
  ca_file: ""
  timeout: 10s
  max_connections: 16
sms:
  provider: ""                # webhook or twilio
  allowed_country_codes: []   # [GB, "+1"]; empty allows all
  webhook: {url: "", secret: "", timeout: 10s}
  twilio:
    account_sid: ""
    auth_token: ""            # or api_key_sid and api_key_secret
    api_key_sid: ""
    api_key_secret: ""
    from: ""                  # or messaging_service_sid
    messaging_service_sid: ""
    base_url: https://api.twilio.com
    timeout: 10s
whatsapp:
  provider: ""                # twilio or meta; if unset, an SMS webhook serves this channel too
  twilio:
    account_sid: ""
    auth_token: ""
    api_key_sid: ""
    api_key_secret: ""
    from: ""
    messaging_service_sid: ""
    content_sid: ""
    base_url: https://api.twilio.com
    timeout: 10s
  meta:
    phone_number_id: ""
    access_token: ""
    template: ""
    languages: [en]
    api_version: v22.0
    base_url: https://graph.facebook.com
    timeout: 10s

oauth:
  access_token_lifetime: 30m
  claims: by_scope              # or authgear: your own clients get all claims at userinfo
  clients: []
  # clients:
  #   - client_id: web
  #     name: Example
  #     x_application_type: spa   # or traditional_webapp, native, confidential, third_party_app, m2m
  #     redirect_uris: [https://app.example.com/callback]
  #     post_logout_redirect_uris: [https://app.example.com/]
  #     id_token_signed_response_alg: RS256   # or ES256
  #     scopes: [orders:read]     # of your own APIs
  #     audience: orders-api      # aud of access tokens; the issuer if unset
  #     grant_types: [authorization_code, refresh_token]   # also client_credentials, urn:ietf:params:oauth:grant-type:device_code
  #     dpop_bound_access_tokens: false
  #   - client_id: backend
  #     redirect_uris: [https://app.example.com/callback]
  #     jwks_uri: https://app.example.com/jwks.json   # or jwks; for private_key_jwt
  #     backchannel_logout_uri: https://app.example.com/backchannel-logout
  resources: []                 # APIs, such as MCP servers, whose tokens no other takes
  # resources:
  #   - {uri: https://mcp.example.com/mcp, name: Notes, scopes: [notes:read], client_id: backend}   # it introspects as client_id
  registration: {enabled: false, allowed_hosts: []}         # clients may register themselves; hosts of redirects, such as [localhost, "cursor:"]
  metadata_documents: {enabled: false, allowed_hosts: []}   # a client_id may be the URL of its metadata; hosts such as [claude.ai, "*.example.com"]
session:
  lifetime: 364d
  idle_timeout: 30d
  cookie_name: session        # rename it if an app on this host or under cookie_domain has a "session" too
  cache_for: 0s               # lets forward-auth answer from memory for this long, such as 30s; at most 1h

# These settings generate the flows named "default".
authentication:
  identities: [oauth, login_id]             # also passkey
  primary_authenticators: [password]        # also oob_otp_email, oob_otp_sms, passkey
  secondary_authenticators: [totp]          # also password, oob_otp_email, oob_otp_sms
  secondary_authentication_mode: if_exists  # or disabled, required
  secondary_authentication_grace_period:    # may a login enrol a second factor that it insists on?
    enabled:                                # unset: always, under "required"
    end_at:                                 # such as 2027-03-01T00:00:00Z
  enrollment_action_type: create_authenticator  # or authenticate, as Authgear shows it
  public_signup_disabled: false
  device_token: {disabled: false, expire_in_days: 30}
  recovery_code: {disabled: false, count: 16}
  lockout:
    max_attempts: 0                         # 0 is off
    history_duration: 0s
    minimum_duration: 0s
    maximum_duration: 0s
    backoff_factor: 1
    lockout_type: per_user                  # or per_user_per_ip
    password: {enabled: false}
    totp: {enabled: false}
    oob_otp: {enabled: false}
    recovery_code: {enabled: false}
  # A limit allows `burst` events in each `period`. `enabled: false` turns one off.
  rate_limits:
    general:                                # wrong answers; password, totp and recovery_code can have their own
      per_ip: {burst: 60, period: 1m}
      per_user_per_ip: {burst: 10, period: 1m}
    signup:
      per_ip: {burst: 10, period: 1m}
    account_enumeration:
      per_ip: {burst: 10, period: 1m}
    oob_otp:
      email: {trigger_cooldown: 1m, max_failed_attempts_revoke_otp: 5, validate_per_ip: {burst: 60, period: 1m}}
      sms: {trigger_cooldown: 1m, max_failed_attempts_revoke_otp: 5, validate_per_ip: {burst: 60, period: 1m}}

identity:
  login_id:
    keys: [{type: email}]                   # also phone, username; each may have a max_length
    types:
      email:
        case_sensitive: false
        block_plus_sign: false
        ignore_dot_sign: false
        domain_allowlist: []
        domain_blocklist: []
      username:
        case_sensitive: false
        ascii_only: true
        block_reserved_usernames: true
        excluded_keywords: []
  oauth:
    providers: []
    # providers:
    #   - {type: google, client_id: 1234.apps.googleusercontent.com, client_secret: from-the-console}

authenticator:
  password:
    force_change: true                      # at login, if the password no longer meets the policy
    policy:
      min_length: 8
      uppercase_required: false
      lowercase_required: false
      alphabet_required: false
      digit_required: false
      symbol_required: false
      excluded_keywords: []
      minimum_guessable_level: 0            # 1 to 5 asks zxcvbn
      block_common: pages                   # or always (the APIs too), never
      history_size: 0
      history_days: 0
    expiry:
      force_change: {enabled: false, duration_since_last_update: 0s}
    pwned_passwords: {enabled: false, url: "", fail_open: false}  # refuse new passwords that have leaked
    argon2: {memory_kib: 19456, iterations: 2, parallelism: 1}
  oob_otp:
    email:
      email_otp_mode: code                  # or login_link
      valid_periods: {code: 5m, link: 20m}
    sms:
      phone_otp_mode: whatsapp_sms          # or sms, whatsapp
      valid_periods: {code: 5m, link: 20m}
  passkey:
    origins: []                             # besides the public origin, such as android:apk-key-hash:…

verification:
  claims:
    email: {enabled: true, required: true}
    phone_number: {enabled: true, required: true}
  otp_form: code                            # or link
  code_valid_period: 5m
  link_valid_period: 20m
  rate_limits:
    email: {trigger_cooldown: 1m, max_failed_attempts_revoke_otp: 5, validate_per_ip: {burst: 60, period: 1m}}
    sms: {trigger_cooldown: 1m, max_failed_attempts_revoke_otp: 5, validate_per_ip: {burst: 60, period: 1m}}

forgot_password:
  enabled: true
  valid_periods: {code: 5m, link: 20m}
  rate_limits:
    email: {trigger_cooldown: 1m, max_failed_attempts_revoke_otp: 5, validate_per_ip: {burst: 60, period: 1m}}
    sms: {trigger_cooldown: 1m, max_failed_attempts_revoke_otp: 5, validate_per_ip: {burst: 60, period: 1m}}
ui:
  forgot_password:
    email: [{channel: email, otp_form: link}]
    phone: [{channel: sms, otp_form: code}]
  authentication_flow:
    groups: []
    # groups:
    #   - {name: staff, flows: [{type: login, name: default}]}
  phone_input:
    default_region: ""                   # such as GB: where a number with no country code is dialled
    allowlist: []                        # countries of new numbers, such as [GB, IE]; empty allows all
    pinned_list: []                      # countries that a picker shows first
    preselect_by_ip_disabled: false      # no effect: nobody is located by IP address
    validation:                          # unset, only a number's length is checked
      implementation: ""                 # libphonenumber
      libphonenumber: {validation_method: ""}  # isValidNumber or isPossibleNumber

# Flows of your own. One named "default" replaces the generated one.
authentication_flow:
  signup_flows: []
  signup_login_flows: []
  reauth_flows: []
  account_recovery_flows: []
  login_flows: []
  # login_flows:
  #   - name: password_only
  #     steps:
  #       - {type: identify, one_of: [{identification: email}]}
  #       - {type: authenticate, one_of: [{authentication: primary_password}]}

account_linking:              # what a signup does when another user has the same address
  oauth: []                   # like login_id, with alias and oauth_claim in place of key
  login_id: []
  # login_id:
  #   - {key: email, user_profile: {pointer: /email}, action: login_and_link}

hook:                         # your server is asked before a user, profile, token or sign-in goes through
  secret: ""
  sync_hook_timeout_seconds: 5
  sync_hook_total_timeout_seconds: 10
  blocking_handlers: []
  # blocking_handlers:
  #   - {event: user.pre_create, url: "https://app.example.com/hooks"}

bot_protection:
  enabled: false
  provider:
    type: ""                  # altcha, which needs no keys; cloudflare; recaptchav2
    site_key: ""
    secret_key: ""
    verify_url: ""            # in place of the provider's own
  requirements:               # each always or never
    signup_or_login: {mode: ""}
    account_recovery: {mode: ""}
    password: {mode: ""}
    oob_otp_email: {mode: ""}
    oob_otp_sms: {mode: ""}

rate_limits:
  disabled: false             # for load tests: lifts per-IP limits, cooldowns and send quotas, never guess limits
  api_per_ip: {burst: 1200, period: 1m}
  email_per_ip: {burst: 200, period: 1m}
  email_per_address: {burst: 50, period: 1d}
  sms_per_ip: {burst: 60, period: 1m}
  sms_per_number: {burst: 10, period: 1h}
  guesses_per_hour: {password: 100, code: 20, second_factor: 20}   # for one user or address, from anywhere

activity:
  retention: 90d   # how long events can be looked up; 0 stores none

webhooks: []
# webhooks:
#   - url: https://app.example.com/hooks/auth
#     secret: whsec_cmVwbGFjZSB0aGlzIHdpdGggMzIgcmFuZG9tIGJ5dGVz
#     events: [user.created, "password.*"]

# Who may see what behind a proxy; see docs/guides/forward-auth.md. The first rule that matches counts.
forward_auth:
  rules: []
  # - {host: wiki.example.com, path: /static, methods: [GET], public: true}
  # - {host: wiki.example.com, path: /admin, groups: [admins], level: 3}

admin:
  api_keys: []                # the admin API is off until there is one; tenants do not inherit them
  operator_keys: []           # top level only: these manage tenants, and reach all of them
  keys: []                    # keys of either kind by their hash, as an export writes them

apis:                         # each is off unless enabled
  challenge: {enabled: false, login_url: "", consent_url: "", home_url: ""}
  token: {enabled: false, client_id: ""}
  factors: {enabled: false}

tenants: []
# tenants:
#   - id: acme                # served under /acme
#     branding: {name: Acme}
#   - id: globex              # served on its own origin
#     http: {public_origin: "http://globex.localhost:8080"}
