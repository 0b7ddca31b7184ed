//! Reads the password and the certificates, anew for each connection.
//!
//! No message quotes them.

use std::path::{Path, PathBuf};

use rumqttc::Transport;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore};

use crate::domain::text::read_file;
use crate::layout::{MqttRules, Password};

const LIMIT_MB: u64 = 4;
/// Where Debian, Red Hat, SUSE and the BSDs keep their authorities.
const SYSTEM_BUNDLES: [&str; 4] = [
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/ca-bundle.pem",
    "/etc/ssl/cert.pem",
];

pub struct Secrets {
    /// User and password. An empty password is not sent.
    pub login: Option<(String, String)>,
    pub transport: Transport,
}

impl Secrets {
    pub fn load(rules: &MqttRules) -> Result<Self, String> {
        let password = rules.password.as_ref().map(password).transpose()?.unwrap_or_default();
        let transport = if rules.broker.tls { Transport::tls_with_config(tls(rules)?.into()) } else { Transport::Tcp };
        Ok(Self { login: rules.username.clone().zip(Some(password)), transport })
    }
}

fn password(source: &Password) -> Result<String, String> {
    // The variable goes unnamed, in case someone has put the password itself in its place.
    let (text, place) = match source {
        Password::File(file) => (read("password_file", file)?, file.display().to_string()),
        Password::Variable(name) => {
            (std::env::var(name).unwrap_or_default(), "the variable that password_env names".into())
        }
    };
    let password = text.trim_end_matches('\n');
    if !(1..=usize::from(u16::MAX)).contains(&password.len()) || password.contains('\n') {
        return Err(format!("{place} holds no password; put it there, alone on one line"));
    }
    Ok(password.into())
}

fn tls(rules: &MqttRules) -> Result<ClientConfig, String> {
    let bundle = rules.ca_file.clone().or_else(system_bundle);
    let bundle =
        bundle.ok_or("this system has no certificate authorities; install ca-certificates, or give ca_file")?;
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates("ca_file", &bundle)?);
    #[expect(deprecated, reason = "ring lacks post-quantum key exchange, but is the provider that we build with")]
    let provider = rustls::crypto::ring::default_provider();
    let versions = ClientConfig::builder_with_provider(provider.into()).with_safe_default_protocol_versions();
    let builder = versions.map_err(|error| error.to_string())?.with_root_certificates(roots);
    let Some((cert_file, key_file)) = &rules.identity else { return Ok(builder.with_no_client_auth()) };
    let key = PrivateKeyDer::from_pem_slice(read("key_file", key_file)?.as_bytes())
        .map_err(|_| format!("key_file: {} holds no key; give one as PEM, with no passphrase", key_file.display()))?;
    builder.with_client_auth_cert(certificates("cert_file", cert_file)?, key).map_err(|error| {
        format!("cert_file and key_file cannot be used ({error}); give an X.509 v3 certificate and its own key")
    })
}

fn system_bundle() -> Option<PathBuf> {
    let usual = || SYSTEM_BUNDLES.into_iter().map(PathBuf::from).find(|bundle| bundle.exists());
    std::env::var_os("SSL_CERT_FILE").filter(|file| !file.is_empty()).map(PathBuf::from).or_else(usual)
}

fn certificates(key: &str, file: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(read(key, file)?.as_bytes()).collect();
    let found = found.ok().filter(|found| !found.is_empty());
    found.ok_or_else(|| format!("{key}: {} holds no certificate; give one as PEM", file.display()))
}

fn read(key: &str, file: &Path) -> Result<String, String> {
    read_file(file, LIMIT_MB).map_err(|error| format!("{key}: {error}"))
}
