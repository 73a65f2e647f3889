//! Recognises files that hold secrets, by their names alone.

use std::path::Path;

/// Parts of a name that mark a file as a pattern to copy, or as safe to publish.
const TEMPLATE_MARKS: &[&str] = &[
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

/// Endings that make `.env.ts` or `secrets.md` code or prose about secrets.
const SOURCE_ENDINGS: &[&str] =
    &["ts", "js", "mjs", "cjs", "py", "rb", "go", "rs", "php", "md", "rst", "html"];

/// Where programs keep credentials, relative to the home folder.
const STORES: &[&str] = &[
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

/// Folders in the home that are mostly credentials, so that copying one whole exposes them.
const STORE_FOLDERS: &[&str] = &[".ssh", ".aws", ".gnupg", ".kube", ".azure", ".config/gcloud"];

/// A file that must stay out of git and cannot be made again: `.env` and its variants, private
/// keys and credential files. Templates such as `.env.example` and direnv's `.envrc` are not.
pub fn is_secrets_file(path: &Path) -> bool {
    let Some(name) = path.file_name().and_then(|name| name.to_str()) else { return false };
    let name = name.to_ascii_lowercase();
    let (stem, ending) = name.rsplit_once('.').unwrap_or((&name, ""));
    let secret = is_env_name(&name)
        || is_ssh_key_name(&name)
        || matches!(&*name, ".netrc" | ".pgpass" | ".git-credentials" | ".pypirc" | ".dev.vars")
        || matches!(&*name, "master.key" | "credentials.json")
        || matches!(ending, "p12" | "pfx" | "ppk")
        || (matches!(ending, "pem" | "key") && names_a_private_key(stem))
        || (ending == "json" && names_a_service_account(stem))
        || (matches!(stem, "secrets" | ".secrets")
            && matches!(ending, "json" | "toml" | "yml" | "yaml"))
        || path.ends_with(".aws/credentials");
    secret
        && !SOURCE_ENDINGS.contains(&ending)
        && !name.split(['.', '-', '_']).any(|part| TEMPLATE_MARKS.contains(&part))
}

/// `.env`, `.env.local`, `prod.env` and the like, templates included.
pub fn is_env_name(name: &str) -> bool {
    name.strip_prefix(".env").is_some_and(|rest| rest.starts_with(['.', '-', '_']))
        || name.rsplit_once('.').is_some_and(|(_, ending)| ending == "env")
}

/// A private key or a program's stored credentials, which no task needs an agent to read. A
/// project's own `.env` is not one. `path` and `home` are absolute.
pub fn is_credential_store(path: &Path, home: Option<&Path>) -> bool {
    let Some(name) = path.file_name().and_then(|name| name.to_str()) else { return false };
    if is_ssh_key_name(name) || matches!(path.to_str(), Some("/etc/shadow" | "/etc/gshadow")) {
        return true;
    }
    if path.parent().is_some_and(|folder| folder.ends_with(".ssh")) {
        let open = ["config", "known_hosts", "authorized_keys", "allowed_signers", "environment"];
        let public = path.extension().is_some_and(|ending| ending == "pub");
        return !public && !open.iter().any(|start| name.starts_with(start));
    }
    if path.starts_with("/etc/ssl/private")
        || (name.starts_with("ssh_host_") && name.ends_with("_key"))
    {
        return true;
    }
    let Some(inside) = home.and_then(|home| path.strip_prefix(home).ok()) else { return false };
    STORES.iter().any(|store| inside.starts_with(store))
        || STORE_FOLDERS.iter().any(|folder| inside == Path::new(folder))
}

fn is_ssh_key_name(name: &str) -> bool {
    ["id_rsa", "id_dsa", "id_ecdsa", "id_ed25519"]
        .iter()
        .any(|key| name.strip_prefix(key).is_some_and(|rest| !rest.contains('.')))
}

/// Certificates and public keys share these endings, so the rest of the name has to tell.
fn names_a_private_key(stem: &str) -> bool {
    !stem.contains("pub")
        && (stem.contains("priv") || stem.ends_with("key") || matches!(stem, "server" | "tls"))
}

fn names_a_service_account(stem: &str) -> bool {
    ["service-account", "service_account", "serviceaccountkey", "client_secret"]
        .iter()
        .any(|start| stem.starts_with(start))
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
