http: {public_origin: "https://auth.example.com"}
identity: {login_id: {keys: [{type: email}, {type: phone}]}}
authentication:
  identities: [login_id, passkey, oauth]
  primary_authenticators: [password, passkey, oob_otp_email, oob_otp_sms]
  secondary_authenticators: [totp, password, oob_otp_email, oob_otp_sms]
authenticator: {oob_otp: {email: {email_otp_mode: login_link}, sms: {phone_otp_mode: sms}}}
apis: {challenge: {enabled: true}}
admin: {operator_keys: [a-public-key-for-tests-0123456789abcdef]}
oauth:
  registration: {enabled: true}
  clients:
  - {client_id: shop, redirect_uris: ["https://app.example.com/callback"]}
  - {client_id: tv, grant_types: ["urn:ietf:params:oauth:grant-type:device_code"]}
