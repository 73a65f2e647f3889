//! Where this machine keeps secrets: the files that are known by their names, and the environment.

use std::env;
use std::path::Path;
use std::sync::OnceLock;

use crate::model::secret::{self, Suspicion};
use crate::sys::paths::{self, PathText};

/// Parts of a name that mark a file as a template, or as encrypted or public and so safe to commit.
const NOT_SECRET_MARKERS: &[&str] = &[
    "example",
    "examples",
    "sample",
    "samples",
    "template",
    "tmpl",
    "tpl",
    "dist",
    "default",
    "defaults",
    "schema",
    "skel",
    "stub",
    "vault",
    "enc",
    "encrypted",
    "gpg",
    "age",
    "sops",
    "j2",
    "pub",
];

/// Extensions that make `.env.ts` or `secrets.md` code or prose about secrets.
const SOURCE_EXTENSIONS: &[&str] =
    &["ts", "js", "mjs", "cjs", "py", "rb", "go", "rs", "php", "md", "rst", "html"];

/// Where programs keep credentials, relative to the home directory.
const CREDENTIAL_STORES: &[&str] = &[
    ".aws/credentials",
    ".aws/sso/cache",
    ".aws/cli/cache",
    ".azure/accessTokens.json",
    ".azure/msal_token_cache.json",
    ".cargo/credentials",
    ".cargo/credentials.toml",
    ".claude/.credentials.json",
    ".codex/auth.json",
    ".config/gcloud/access_tokens.db",
    ".config/gcloud/application_default_credentials.json",
    ".config/gcloud/credentials.db",
    ".config/gcloud/legacy_credentials",
    ".config/gh/hosts.yml",
    ".config/git/credentials",
    ".config/sops/age/keys.txt",
    ".docker/config.json",
    ".gem/credentials",
    ".gemini/oauth_creds.json",
    ".git-credentials",
    ".gnupg/private-keys-v1.d",
    ".gnupg/secring.gpg",
    ".kube/config",
    ".local/share/keyrings",
    ".my.cnf",
    ".netrc",
    ".npmrc",
    ".password-store",
    ".pgpass",
    ".pypirc",
    ".terraform.d/credentials.tfrc.json",
    ".vault-token",
    "Library/Keychains",
];

/// Directories in the home that hold mostly credentials, so that copying one whole exposes them.
const CREDENTIAL_DIRS: &[&str] = &[".ssh", ".aws", ".gnupg", ".kube", ".azure", ".config/gcloud"];

/// How the names start of the files in `.ssh` that are not keys.
const SSH_NON_KEY_PREFIXES: &[&str] =
    &["config", "known_hosts", "authorized_keys", "allowed_signers", "environment"];

/// Credential stores that are also their program's settings, and often hold no credentials at all.
const STORES_WITH_SETTINGS: &[&str] =
    &[".docker/config.json", "gh/hosts.yml", ".kube/config", ".my.cnf", ".npmrc", ".pypirc"];

/// A file with one of these in its name is likely to be there for its secrets.
const SECRET_NAME_PARTS: &[&str] =
    &["secret", "cred", "token", "passw", "apikey", "api_key", "api-key"];
const SECRET_EXTENSIONS: &[&str] = &["pem", "key", "p8", "tfvars", "tfstate", "envrc", "npmrc"];
const SETTINGS_NAME_PARTS: &[&str] =
    &["config", "setting", "mcp", "compose", "application", "auth", "key", "database", "adminsdk"];
/// Formats in which a file is settings if its name or its folder says so.
const DATA_EXTENSIONS: &[&str] =
    &["json", "jsonc", "yml", "yaml", "toml", "xml", "txt", "local", "bak"];
const SETTINGS_EXTENSIONS: &[&str] =
    &["ini", "conf", "cfg", "cnf", "properties", "plist", "service"];
const SETTINGS_IN_CODE: &[&str] =
    &["wp-config.php", "config.php", "config.py", "local_settings.py", "secrets.py", "config.fish"];
const TEST_DATA_WORDS: &[&str] = &[
    "test",
    "tests",
    "testing",
    "testdata",
    "spec",
    "specs",
    "e2e",
    "fixture",
    "fixtures",
    "mock",
    "mocks",
    "snap",
    "snapshots",
    "cassettes",
    "vendor",
];

/// Why a file may hold secrets, to judge by its path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileClass {
    /// See `is_credential_store`.
    CredentialStore,
    /// See `is_secrets_file`.
    Secrets,
    /// Its name suggests secrets, as `token.txt` does, but such a file is often harmless.
    NamedLikeSecrets,
    /// Settings, a shell's profile or its history, where a secret may be among the rest.
    Settings,
}

/// `None` for a file that is not worth searching for secrets, such as source code.
pub fn classify(path: &Path, home: Option<&Path>) -> Option<FileClass> {
    if is_credential_store(path, home) {
        return Some(FileClass::CredentialStore);
    }
    let name = path.file_name()?.to_str()?.to_ascii_lowercase();
    if is_secrets_file(path) {
        let is_for_tests = name.split('.').any(|part| matches!(part, "test" | "testing" | "ci"));
        return Some(if is_for_tests { FileClass::NamedLikeSecrets } else { FileClass::Secrets });
    }
    if SETTINGS_IN_CODE.contains(&name.as_str()) {
        return Some(FileClass::Settings);
    }
    let extension = name.rsplit_once('.').map(|(_, extension)| extension);
    let has_extension =
        |list: &[&str]| extension.is_some_and(|extension| list.contains(&extension));
    let has_part = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
    let is_data = name.rfind('.').is_none_or(|dot| dot == 0) || has_extension(DATA_EXTENSIONS);
    let class = if has_extension(SECRET_EXTENSIONS)
        || (is_data && (has_part(SECRET_NAME_PARTS) || is_in_secrets_folder(path)))
    {
        FileClass::NamedLikeSecrets
    } else if has_extension(SETTINGS_EXTENSIONS)
        || (is_data && (has_part(SETTINGS_NAME_PARTS) || is_dotfile_of_home(path, home)))
    {
        FileClass::Settings
    } else {
        return None;
    };
    (!is_source_or_template(&name)).then_some(class)
}

fn is_in_secrets_folder(path: &Path) -> bool {
    path.parent().is_some_and(|folder| folder.ends_with("secrets") || folder.ends_with(".secrets"))
}

/// `~/.zshrc`, or a file in a folder such as `~/.config/tool`.
fn is_dotfile_of_home(path: &Path, home: Option<&Path>) -> bool {
    const MAX_DEPTH: usize = 3;
    let Some(relative) = home.and_then(|home| path.strip_prefix(home).ok()) else { return false };
    relative.to_text().starts_with('.') && relative.iter().count() <= MAX_DEPTH
}

/// Whether a credential store is one that may hold only settings.
pub fn also_holds_settings(store: &Path) -> bool {
    STORES_WITH_SETTINGS.iter().any(|name| store.ends_with(name))
}

/// Whether a file of `project` is a test or a test's data, where made-up secrets are at home.
pub fn is_test_data(path: &Path, project: &Path) -> bool {
    let Ok(relative) = path.strip_prefix(project) else { return false };
    let relative = relative.to_text();
    // The file's own name counts only if it is code: `.env.test` is no test.
    let is_env = is_env_name(paths::file_name(&relative));
    let searched = if is_env { relative.rsplit_once('/').unwrap_or_default().0 } else { &relative };
    let mut words = searched.split(['/', '.', '_', '-']);
    words.any(|word| {
        TEST_DATA_WORDS.contains(&word.to_lowercase().as_str())
            || word.ends_with("Test")
            || word.ends_with("Tests")
    })
}

/// A variable whose value is or holds a live secret.
pub struct SecretVariable {
    pub name: String,
    pub value: String,
}

/// The secrets in Patrol's environment, which it inherits from the agent as the agent's shell does.
pub fn in_environment() -> &'static [SecretVariable] {
    static FOUND: OnceLock<Vec<SecretVariable>> = OnceLock::new();
    FOUND.get_or_init(|| {
        let mut found = Vec::new();
        for (name, value) in env::vars_os() {
            if let (Ok(name), Ok(value)) = (name.into_string(), value.into_string())
                && !secret::find(&format!("{name}=\"{value}\""), Suspicion::None).is_empty()
            {
                found.push(SecretVariable { name, value });
            }
        }
        found
    })
}

/// Whether `path` must stay out of git and cannot be made again: `.env` and its variants, private
/// keys and credential files. Templates such as `.env.example` and direnv's `.envrc` do not count.
pub fn is_secrets_file(path: &Path) -> bool {
    let Some(name) = path.file_name().and_then(|name| name.to_str()) else { return false };
    let name = name.to_ascii_lowercase();
    let looks_secret = is_secret_name(&name) || path.ends_with(".aws/credentials");
    looks_secret && !is_source_or_template(&name)
}

fn is_secret_name(name: &str) -> bool {
    if is_env_name(name)
        || is_ssh_key_name(name)
        || matches!(name, ".netrc" | ".pgpass" | ".git-credentials" | ".pypirc" | ".dev.vars")
        || matches!(name, "master.key" | "credentials.json")
    {
        return true;
    }
    match name.rsplit_once('.') {
        Some(
            (_, "p12" | "pfx" | "ppk") | ("secrets" | ".secrets", "json" | "toml" | "yml" | "yaml"),
        ) => true,
        Some((stem, "pem" | "key")) => is_private_key_stem(stem),
        Some((stem, "json")) => is_service_account_stem(stem),
        _ => false,
    }
}

fn is_source_or_template(name: &str) -> bool {
    name.rsplit_once('.').is_some_and(|(_, extension)| SOURCE_EXTENSIONS.contains(&extension))
        || name.split(['.', '-', '_']).any(|part| NOT_SECRET_MARKERS.contains(&part))
}

/// `.env`, `.env.local`, `prod.env` and the like, templates included.
fn is_env_name(name: &str) -> bool {
    name.strip_prefix(".env").is_some_and(|rest| rest.starts_with(['.', '-', '_']))
        || name.rsplit_once('.').is_some_and(|(_, extension)| extension == "env")
}

/// Whether `path` is a private key or a program's stored credentials, which no task needs an agent
/// to read. A project's own `.env` is not one. `path` and `home` are absolute.
pub fn is_credential_store(path: &Path, home: Option<&Path>) -> bool {
    let Some(name) = path.file_name().and_then(|name| name.to_str()) else { return false };
    if is_ssh_key_name(name) || matches!(path.to_str(), Some("/etc/shadow" | "/etc/gshadow")) {
        return true;
    }
    // A key in `.ssh` can have any name, so every file counts unless it is known not to be one.
    if path.parent().is_some_and(|dir| dir.ends_with(".ssh")) {
        let is_public_key = path.extension().is_some_and(|extension| extension == "pub");
        return !is_public_key
            && !SSH_NON_KEY_PREFIXES.iter().any(|prefix| name.starts_with(prefix));
    }
    let is_ssh_host_key = name.starts_with("ssh_host_") && name.ends_with("_key");
    if is_ssh_host_key || path.starts_with("/etc/ssl/private") {
        return true;
    }
    let Some(relative) = home.and_then(|home| path.strip_prefix(home).ok()) else { return false };
    CREDENTIAL_STORES.iter().any(|store| relative.starts_with(store))
        || CREDENTIAL_DIRS.iter().any(|dir| relative == Path::new(dir))
}

/// `id_rsa` and `id_ed25519_work`, but not `id_rsa.pub`.
fn is_ssh_key_name(name: &str) -> bool {
    ["id_rsa", "id_dsa", "id_ecdsa", "id_ed25519"]
        .iter()
        .any(|prefix| name.strip_prefix(prefix).is_some_and(|rest| !rest.contains('.')))
}

/// Certificates and public keys also end in `.pem` or `.key`, so the rest of the name decides.
fn is_private_key_stem(stem: &str) -> bool {
    !stem.contains("pub")
        && (stem.contains("priv") || stem.ends_with("key") || matches!(stem, "server" | "tls"))
}

fn is_service_account_stem(stem: &str) -> bool {
    ["service-account", "service_account", "serviceaccountkey", "client_secret"]
        .iter()
        .any(|prefix| stem.starts_with(prefix))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_files_are_told_from_templates() {
        for name in [".env", "api/.env.production.local", "prod.env", "id_ed25519", "privkey.pem"] {
            assert!(is_secrets_file(Path::new(name)), "{name}");
        }
        for name in [".env.example", ".envrc", "sample.env", ".env.d.ts", "id_rsa.pub", "ca.pem"] {
            assert!(!is_secrets_file(Path::new(name)), "{name}");
        }
    }

    #[test]
    fn credential_stores_are_told_from_their_neighbours() {
        let is_store = |path| is_credential_store(&Path::new("/h").join(path), Some("/h".as_ref()));
        for path in [".ssh/id_rsa", ".ssh/deploy", ".ssh", ".aws/credentials", ".npmrc"] {
            assert!(is_store(path), "{path}");
        }
        for path in [".ssh/id_rsa.pub", ".ssh/config", ".aws/config", "app/.npmrc", "app/.env"] {
            assert!(!is_store(path), "{path}");
        }
    }
}
