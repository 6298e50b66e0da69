//! Which names are secret. The lists are model-labelled.

use hedgelog_mask::Masker;
use serde_json::json;

use crate::support::*;

const SECRET_VARIABLES: &str = "AWS_SECRET_ACCESS_KEY AWS_SESSION_TOKEN GITHUB_TOKEN GH_TOKEN CI_JOB_TOKEN NPM_TOKEN \
    CARGO_REGISTRY_TOKEN CARGO_REGISTRIES_MYREG_TOKEN HF_TOKEN HF_TOKEN_2 VAULT_TOKEN \
    VAULT_SECRET_ID OPENAI_API_KEY ANTHROPIC_AUTH_TOKEN OPENAI_KEY STRIPE_SECRET_KEY \
    AZURE_CLIENT_SECRET AZURE_STORAGE_KEY AZURE_STORAGE_CONNECTION_STRING \
    AZURE_DEVOPS_EXT_PAT SYSTEM_ACCESSTOKEN PGPASSWORD POSTGRES_PASSWORD MYSQL_PWD DB_PASS \
    SMTP_PASS SSHPASS REDISCLI_AUTH NPM_CONFIG__AUTH DOCKER_AUTH_CONFIG SECRET_KEY \
    SECRET_KEY_BASE RAILS_MASTER_KEY APP_KEY JWT_SECRET SSH_PRIVATE_KEY GPG_PASSPHRASE \
    TS_AUTHKEY SUPABASE_SERVICE_ROLE_KEY NEW_RELIC_LICENSE_KEY SLACK_WEBHOOK_URL \
    GOOGLE_CREDENTIALS AUTHORIZATION GOOGLE_OAUTH TF_VAR_db_password EXAMPLE_CREDS_PSW \
    PASSWORD TOKEN API_KEY TF_TOKEN_app_terraform_io GITHUB_TOKEN_READONLY \
    ENCRYPTION_KEYS STRIPE_KEY_LIVE OPENAI_KEY_BACKUP DB_PASS_RO DB_PWD_REPLICA SMTPPASS WIFI_PSK \
    SEED_PHRASE WALLET_SEED PEPPER DB_CONN_STR";

const PLAIN_VARIABLES: &str = "PWD OLDPWD PATH HOME USER SSH_AUTH_SOCK SSH_ASKPASS GIT_ASKPASS XAUTHORITY \
    GIT_AUTHOR_NAME GIT_AUTHOR_EMAIL TOKENIZERS_PARALLELISM MAX_TOKENS \
    POSTGRES_PASSWORD_FILE AWS_WEB_IDENTITY_TOKEN_FILE AWS_SHARED_CREDENTIALS_FILE \
    PGPASSFILE SSLKEYLOGFILE PASSWORD_STORE_DIR ACTIONS_ID_TOKEN_REQUEST_URL \
    AUTHORIZATION_URL AZURE_AUTHORITY_HOST AUTH0_DOMAIN OAUTH_CLIENT_ID AWS_ACCESS_KEY_ID \
    KMS_KEY_ID SECRET_NAME SECRET_ARN TOKEN_TTL PASSWORD_MIN_LENGTH \
    POSTGRES_HOST_AUTH_METHOD USE_AUTH STRIPE_PUBLISHABLE_KEY SSH_PUBLIC_KEY GPG_KEY \
    BUILDKITE_STEP_KEY CACHE_KEY KEYBOARD_LAYOUT GNOME_KEYRING_CONTROL XDG_SESSION_ID \
    DBUS_SESSION_BUS_ADDRESS CARGO_PKG_AUTHORS CARGO_REGISTRY_CREDENTIAL_PROVIDER \
    COOKIE_SAMESITE SECRETS_BACKEND SECRETS_NAMESPACE SECRETS_API_PORT_443_TCP \
    TOKEN_SERVICE_PORT_80_TCP_ADDR RANDOM_SEED FIRST_PASS_OUTPUT SORT_KEYS";

const SECRET_FIELDS: &str = "password passwd user.password newPassword password_confirmation password_hash db_pass \
    passphrase secret client_secret clientSecret token token_value access_token refreshToken \
    id_token auth_token private_token api_key apiKey APIKey apikey X-Api-Key x-goog-api-key \
    X-Session-Token X-Amz-Security-Token X-Amz-Signature Authorization Proxy-Authorization \
    Cookie Set-Cookie private_key signing_key credentials jwt user_jwt csrftoken XSRF-TOKEN \
    connection_string otp aes_key tls_key unseal_key preshared_key x-functions-key wifi_psk db_cred \
    seed_phrase recoveryPhrase otp_code auth_code totp_seed pw_hash userpass token_plaintext";

const PLAIN_FIELDS: &str = "max_tokens maxTokens input_tokens total_tokens token_count tokens_used token_type \
    token_budget tokenizer stop_token_ids eos_token next_page_token cancellation_token \
    author authority authenticated auth_method keyboard keycode monkey key keys cache_key \
    partition_key idempotency_key public_key key_id api_key_id secret_name secretary \
    password_length has_password token_expires_at bypass compass passed render_pass session \
    session_id signature hash commit trace_id status_code reason_phrase seed secret_namespace \
    secret_rotation_interval refresh_token_duration authorization_latency";

fn is_secret(masker: &Masker, name: &str) -> bool {
    let as_field = masker.mask_json(&mut json!({ name: "x7" })).is_some();
    assert_eq!(masker.holds_secret(format!("a {name}=x7")), as_field, "{name}");
    as_field
}

#[test]
fn variables_are_judged_by_name() {
    let names = SECRET_VARIABLES.split(' ').chain(PLAIN_VARIABLES.split(' '));
    let variables: Vec<_> = names.zip(0..).map(|(name, seed)| (name, alnum(24, seed))).collect();
    with_env(&variables, || {
        let mut expected: Vec<_> = SECRET_VARIABLES.split(' ').collect();
        expected.sort_unstable();
        assert_eq!(Masker::from_env().report().masked().collect::<Vec<_>>(), expected);
    });
}

#[test]
fn fields_are_judged_by_name() {
    let masker = plain();
    let more =
        "sessiontoken signingkey api_key2 API_KEY_B64 connect.sid JSESSIONID secret_key_base";
    for name in SECRET_FIELDS.split(' ').chain(more.split(' ')) {
        assert!(is_secret(&masker, name), "{name}");
    }
    for name in
        PLAIN_FIELDS.split(' ').chain("path pattern turkey nexttoken password_error".split(' '))
    {
        assert!(!is_secret(&masker, name), "{name}");
    }
}

#[test]
fn pass_and_pwd_hide_only_text() {
    let mut fields = json!([{"pass": "x", "pwd": "y"}, {"pass": 3, "pwd": "/home/ann"}]);
    plain().mask_json(&mut fields);
    assert_eq!(
        fields,
        json!([{"pass": "[REDACTED]", "pwd": "[REDACTED]"}, {"pass": 3, "pwd": "/home/ann"}])
    );
}

#[test]
fn users_extend_the_names_and_exempt_some() {
    let builder = builder().secret_name("session_id").secret_name("*_ssn").secret_name("p?n");
    let masker = builder.exempt_name("lexer*").exempt_name("fake_ssn").build().unwrap();
    for name in
        "session_id sessionId SESSION-ID http.session_id user_ssn userSSN pin PAN token".split(' ')
    {
        assert!(is_secret(&masker, name), "{name}");
    }
    for name in "session lessn ssn_count spin lexer_token fakeSsn".split(' ') {
        assert!(!is_secret(&masker, name), "{name}");
    }
}

#[test]
fn an_exempt_name_does_not_exempt_a_known_value() {
    let masker = builder().exempt_name("token").secret("S", S).build().unwrap();
    assert_masks(&masker, &format!("token={S}"), &format!("token={HIDDEN}"));
}
