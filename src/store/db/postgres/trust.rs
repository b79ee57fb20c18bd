//! Whether to believe a server's certificate.
//!
//! webpki decides wherever it can. It refuses two kinds that PostgreSQL's manual tells people to make,
//! and that libpq takes: a self-signed one that calls itself an authority, and one of X.509 version 1.

use std::fs;
use std::sync::Arc;

use anyhow::{Context, ensure};
use sea_orm::sqlx::postgres::PgSslMode;
use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use tokio_rustls::rustls::crypto::{
    WebPkiSupportedAlgorithms, ring, verify_tls13_signature_with_raw_key,
};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{
    CertificateDer, PrivateKeyDer, ServerName, SignatureVerificationAlgorithm,
    SubjectPublicKeyInfoDer, UnixTime,
};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};
use webpki::RawPublicKeyEntity;
use x509_cert::der::{Decode, Encode};
use x509_cert::ext::pkix::{BasicConstraints, NameConstraints, SubjectAltName};
use x509_cert::{Certificate, Version};

use super::address::Tls;

/// Reads the files anew, so that a renewed certificate needs no restart.
pub fn client(tls: &Tls) -> anyhow::Result<ClientConfig> {
    #[expect(deprecated, reason = "the driver and the HTTP client use ring too")]
    let provider = ring::default_provider();
    let verifier = Verifier {
        roots: tls.roots.as_deref().map(Roots::load).transpose().context("`sslrootcert`")?,
        checks_name: matches!(tls.mode, PgSslMode::VerifyFull),
        algorithms: provider.signature_verification_algorithms,
    };
    let client = ClientConfig::builder_with_provider(Arc::new(provider))
        .with_safe_default_protocol_versions()?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier));
    let Some(certificate) = &tls.certificate else { return Ok(client.with_no_client_auth()) };
    let key = pem(tls.key.as_deref().context("`sslcert` needs `sslkey`")?).context("`sslkey`")?;
    let key = PrivateKeyDer::from_pem_slice(&key).context("`sslkey`")?;
    Ok(client.with_client_auth_cert(certificates(certificate).context("`sslcert`")?, key)?)
}

fn pem(file_or_content: &str) -> anyhow::Result<Vec<u8>> {
    if file_or_content.trim_start().starts_with("-----BEGIN") {
        return Ok(file_or_content.into());
    }
    Ok(fs::read(file_or_content)?)
}

fn certificates(source: &str) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let found: Vec<_> = CertificateDer::pem_slice_iter(&pem(source)?).collect::<Result<_, _>>()?;
    ensure!(!found.is_empty(), "it holds no certificate");
    Ok(found)
}

#[derive(Debug)]
struct Roots {
    /// A server may present any of these as its own.
    pinned: Vec<CertificateDer<'static>>,
    /// Those that may sign others now, which webpki does not ask of a root.
    authorities: Vec<Certificate>,
    anchors: RootCertStore,
}

impl Roots {
    fn load(source: &str) -> anyhow::Result<Self> {
        let pinned = match source {
            "system" => rustls_native_certs::load_native_certs().certs,
            source => certificates(source)?,
        };
        let parsed = pinned.iter().filter_map(|root| Some((parse(root).ok()?, root.clone())));
        let (authorities, encoded): (_, Vec<_>) = parsed.filter(|(root, _)| may_sign(root)).unzip();
        let mut anchors = RootCertStore::empty();
        anchors.add_parsable_certificates(encoded);
        Ok(Self { pinned, authorities, anchors })
    }

    fn have_signed(&self, leaf: &Certificate, algorithms: &WebPkiSupportedAlgorithms) -> bool {
        let Ok(signed) = leaf.tbs_certificate().to_der() else { return false };
        (self.authorities.iter())
            .filter(|root| root.tbs_certificate().subject() == leaf.tbs_certificate().issuer())
            .any(|root| is_signed_by(root, algorithms.all, &signed, leaf.signature().raw_bytes()))
    }

    /// webpki holds only alternative names to such limits, so a common name would get round them.
    fn limit_names(&self, intermediates: &[CertificateDer<'_>]) -> bool {
        let limits = |it: &Certificate| {
            !matches!(it.tbs_certificate().get_extension::<NameConstraints>(), Ok(None))
        };
        self.authorities.iter().any(limits)
            || intermediates.iter().any(|it| parse(it).ok().is_none_or(|it| limits(&it)))
    }
}

fn may_sign(root: &Certificate) -> bool {
    let fields = root.tbs_certificate();
    let is_authority = match fields.get_extension::<BasicConstraints>() {
        Ok(None) => fields.subject() == fields.issuer(),
        stated => matches!(stated, Ok(Some((_, BasicConstraints { ca: true, .. })))),
    };
    is_authority && check_dates(root, UnixTime::now()).is_ok()
}

#[derive(Debug)]
struct Verifier {
    /// Without them any certificate will do, as long as the server has its key.
    roots: Option<Roots>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(roots) = &self.roots else { return Ok(ServerCertVerified::assertion()) };
        let certificate = parse(leaf)?;
        if roots.pinned.contains(leaf) {
            check_dates(&certificate, now)?;
        } else if certificate.tbs_certificate().version() == Version::V1 {
            if !roots.have_signed(&certificate, &self.algorithms) {
                return Err(CertificateError::UnknownIssuer.into());
            }
            check_dates(&certificate, now)?;
        } else {
            let (leaf, all) = (ParsedCertificate::try_from(leaf)?, self.algorithms.all);
            verify_server_cert_signed_by_trust_anchor(
                &leaf,
                &roots.anchors,
                intermediates,
                now,
                all,
            )?;
        }
        if self.checks_name {
            match certificate.tbs_certificate().get_extension::<SubjectAltName>() {
                Ok(None) if !roots.limit_names(intermediates) => {
                    check_common_name(&certificate, &host.to_str())?
                }
                _ => verify_server_name(&ParsedCertificate::try_from(leaf)?, host)?,
            }
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let mapped = self.algorithms.mapping.iter().find(|(scheme, _)| *scheme == signed.scheme);
        let algorithms = mapped.map_or(&[][..], |(_, algorithms)| algorithms);
        is_signed_by(&parse(leaf)?, algorithms, message, signed.signature())
            .then(HandshakeSignatureValid::assertion)
            .ok_or(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        leaf: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = public_key(&parse(leaf)?).ok_or(CertificateError::BadEncoding)?;
        verify_tls13_signature_with_raw_key(message, &key, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

fn parse(certificate: &CertificateDer<'_>) -> Result<Certificate, CertificateError> {
    Certificate::from_der(certificate).map_err(|_| CertificateError::BadEncoding)
}

fn public_key(certificate: &Certificate) -> Option<SubjectPublicKeyInfoDer<'static>> {
    certificate.tbs_certificate().subject_public_key_info().to_der().ok().map(Into::into)
}

fn is_signed_by(
    signer: &Certificate,
    algorithms: &[&dyn SignatureVerificationAlgorithm],
    message: &[u8],
    signature: &[u8],
) -> bool {
    let Some(key) = public_key(signer) else { return false };
    RawPublicKeyEntity::try_from(&key).is_ok_and(|key| {
        algorithms.iter().any(|&it| key.verify_signature(it, message, signature).is_ok())
    })
}

fn check_dates(certificate: &Certificate, now: UnixTime) -> Result<(), CertificateError> {
    let validity = certificate.tbs_certificate().validity();
    match now.as_secs() {
        now if now < validity.not_before.to_unix_duration().as_secs() => {
            Err(CertificateError::NotValidYet)
        }
        now if now > validity.not_after.to_unix_duration().as_secs() => {
            Err(CertificateError::Expired)
        }
        _ => Ok(()),
    }
}

/// A leading `*` stands for one label.
fn check_common_name(certificate: &Certificate, host: &str) -> Result<(), CertificateError> {
    let wildcard = host.split_once('.').map(|(_, domain)| format!("*.{domain}"));
    let name = certificate.tbs_certificate().subject().common_name().ok().flatten();
    let fits = name.is_some_and(|name| {
        wildcard
            .as_deref()
            .into_iter()
            .chain([host])
            .any(|it| it.eq_ignore_ascii_case(&name.value()))
    });
    fits.then_some(()).ok_or(CertificateError::NotValidForName)
}
