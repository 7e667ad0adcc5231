# A made-up project, model-written from Authgear's documented keys.
id: sample
http:
  public_origin: http://localhost:3100
  allowed_origins: ["https://app.example.com", "*.example.com"]
authentication:
  identities: [login_id, oauth, anonymous, biometric]
  primary_authenticators: [password, oob_otp_email]
  secondary_authenticators: []
  secondary_authentication_mode: disabled
authenticator:
  password:
    policy: {min_length: 12, digit_required: true}
  oob_otp:
    email: {maximum: 99, code_valid_period: 10m}
identity:
  login_id:
    keys:
      - {key: email, type: email}
    types:
      email: {domain_allowlist_enabled: true}
  oauth:
    providers:
      - {type: google, alias: google, client_id: 007}
      - {type: github, alias: old, client_id: gone, disabled: true}
forgot_password:
  reset_code_expiry_seconds: 600
session:
  lifetime_seconds: 86400
  idle_timeout_enabled: false
oauth:
  clients:
    - &web
      client_id: web
      name: Portal label
      client_name: Café Zoë
      x_application_type: spa
      redirect_uris: ["https://app.example.com/cb"]
      grant_types: [authorization_code, refresh_token, "urn:authgear:params:oauth:grant-type:id-token"]
      issue_jwt_access_token: true
    - <<: *web
      client_id: site
      x_application_type: traditional_webapp
authentication_flow:
  login_flows:
    - name: default
      steps:
        - type: identify
          one_of:
            - identification: ldap
            - identification: email
              bot_protection: {mode: never}
              steps:
                - {type: authenticate, one_of: [{authentication: primary_password}]}
                - {type: terminate_other_sessions}
        - type: check_account_status
hook:
  blocking_handlers: [{event: user.pre_create, url: "authgeardeno:///deno/screen.ts"}]
ui:
  dark_theme_disabled: true
  phone_input:
    allowlist: [HK, "NO"]
    pinned_list: [HK]
    preselect_by_ip_disabled: true
    validation: {implementation: libphonenumber, libphonenumber: {validation_method: isPossibleNumber}}
