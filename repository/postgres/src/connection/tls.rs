//! TLS to the database, with libpq's meaning of each `sslmode`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
};
use x509_cert::der::oid::db::{rfc4519, rfc5280};
use x509_cert::der::{Decode, Encode};
use x509_cert::{Certificate, TbsCertificate};

use crate::url::{Database, SYSTEM_ROOTS, SslMode};

/// Reads the certificate files, so that a new connection sees renewed ones.
pub(super) fn config(database: &Database) -> Result<ClientConfig, String> {
    #[allow(deprecated, reason = "rustls prefers aws-lc, which takes far longer to build")]
    let provider = Arc::new(crypto::ring::default_provider());
    let wanted = database.ssl_mode != SslMode::Disable;
    let verifier = Verifier {
        roots: if wanted { roots(database)? } else { None },
        checks_name: database.ssl_mode == SslMode::VerifyFull,
        algorithms: provider.signature_verification_algorithms,
    };
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|cause| cause.to_string())?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let Some(chain) = file(&database.certificate, "postgresql.crt").filter(|_| wanted) else {
        return Ok(builder.with_no_client_auth());
    };
    let key = file(&database.key, "postgresql.key").ok_or("sslcert needs sslkey")?;
    let key = PrivateKeyDer::from_pem_file(&key)
        .map_err(|cause| format!("{} holds no unencrypted PEM key: {cause}", key.display()))?;
    builder
        .with_client_auth_cert(certificates(&chain)?, key)
        .map_err(|cause| format!("cannot use sslcert with sslkey: {cause}"))
}

/// The file that was named, else libpq's default if it exists.
fn file(named: &Option<PathBuf>, default: &str) -> Option<PathBuf> {
    let default = || Some(std::env::home_dir()?.join(".postgresql").join(default));
    named.clone().or_else(|| default().filter(|file| file.exists()))
}

fn certificates(file: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    match CertificateDer::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => {
            Err(format!("{} holds no PEM certificate", file.display()))
        }
        found => found.map_err(|cause| format!("cannot read {}: {cause}", file.display())),
    }
}

fn roots(database: &Database) -> Result<Option<Roots>, String> {
    let listed = match file(&database.root_certificates, "root.crt") {
        Some(name) if name == Path::new(SYSTEM_ROOTS) => {
            rustls_native_certs::load_native_certs().certs
        }
        Some(file) => certificates(&file)?,
        None if database.ssl_mode < SslMode::VerifyCa => return Ok(None),
        None => {
            return Err("to verify the server, set sslrootcert to a PEM file or to `system`".into());
        }
    };
    let mut authorities = RootCertStore::empty();
    authorities.add_parsable_certificates(listed.iter().cloned());
    Ok(Some(Roots { listed, authorities }))
}

#[derive(Debug)]
struct Roots {
    listed: Vec<CertificateDer<'static>>,
    authorities: RootCertStore,
}

#[derive(Debug)]
struct Verifier {
    /// Without any, the connection is encrypted but the server is not authenticated.
    roots: Option<Roots>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

fn fields(certificate: &CertificateDer<'_>) -> Result<TbsCertificate, CertificateError> {
    let parsed = Certificate::from_der(certificate).map_err(|_| CertificateError::BadEncoding)?;
    Ok(parsed.tbs_certificate)
}

/// libpq goes by the common name where there are no alternative names, and PostgreSQL's own manual
/// makes such certificates.
fn has_only_common_name(fields: &TbsCertificate, host: &str) -> bool {
    let mut extensions = fields.extensions.iter().flatten();
    let mut attributes = fields.subject.0.iter().flat_map(|part| part.0.iter());
    let name = attributes.find(|attribute| attribute.oid == rfc4519::CN);
    !extensions.any(|extension| extension.extn_id == rfc5280::ID_CE_SUBJECT_ALT_NAME)
        && name.is_some_and(|name| name.value.value().eq_ignore_ascii_case(host.as_bytes()))
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let Some(roots) = &self.roots else { return Ok(ServerCertVerified::assertion()) };
        let (fields, parsed) = (fields(certificate)?, || ParsedCertificate::try_from(certificate));
        if roots.listed.iter().any(|root| root == certificate) {
            // A self-signed certificate is its own authority, which path building does not allow.
            if now.as_secs() < fields.validity.not_before.to_unix_duration().as_secs() {
                return Err(CertificateError::NotValidYet.into());
            }
            if now.as_secs() > fields.validity.not_after.to_unix_duration().as_secs() {
                return Err(CertificateError::Expired.into());
            }
        } else {
            verify_server_cert_signed_by_trust_anchor(
                &parsed()?,
                &roots.authorities,
                intermediates,
                now,
                self.algorithms.all,
            )?;
        }
        if self.checks_name && !has_only_common_name(&fields, &host.to_str()) {
            verify_server_name(&parsed()?, host)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    /// Goes by the bare key, so that `require` also works with an X.509 version 1 certificate.
    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        let key = fields(certificate)?.subject_public_key_info.to_der();
        let key = key.map_err(|_| CertificateError::BadEncoding)?.into();
        crypto::verify_tls13_signature_with_raw_key(message, &key, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
