//! How one of Standfast's programs checks that it has reached a node of the right store.

use std::io;
use std::sync::Arc;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName};
use tokio_rustls::rustls::{ClientConfig, RootCertStore};

/// The keys of a Kubernetes TLS Secret, and so the files of a node's `tls-dir`.
pub const CERTIFICATE: &str = "tls.crt";
pub const KEY: &str = "tls.key";
pub const AUTHORITY: &str = "ca.crt";

#[expect(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but is the one provider that kube uses too"
)]
pub fn provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}

#[derive(Clone)]
pub struct Trust {
    connector: TlsConnector,
    /// Every node shows the same certificate, so this name stands for all of them.
    name: ServerName<'static>,
    authority: Vec<u8>,
}

impl Trust {
    pub fn new(authority: &[u8], name: &str) -> Result<Self, String> {
        let name =
            ServerName::try_from(name.to_owned()).map_err(|_| format!("{name:?} is not a DNS name"))?;
        Self::of(authority, &[], name)
    }

    /// Trusts a new authority. The one before it stays good, since nodes get a renewal at different times.
    pub fn renewed(&self, authority: &[u8]) -> Result<Self, String> {
        match authority == self.authority {
            true => Ok(self.clone()),
            false => Self::of(authority, &self.authority, self.name.clone()),
        }
    }

    fn of(authority: &[u8], earlier: &[u8], name: ServerName<'static>) -> Result<Self, String> {
        let mut roots = RootCertStore::empty();
        let mut add = |pem| roots.add_parsable_certificates(CertificateDer::pem_slice_iter(pem).flatten()).0;
        if add(authority) == 0 {
            return Err(format!("{AUTHORITY} holds no certificate"));
        }
        add(earlier);
        let builder = ClientConfig::builder_with_provider(provider());
        let builder = builder.with_safe_default_protocol_versions().map_err(|error| error.to_string())?;
        let config = builder.with_root_certificates(roots).with_no_client_auth();
        Ok(Self { connector: Arc::new(config).into(), name, authority: authority.into() })
    }

    pub async fn connect(&self, socket: TcpStream) -> io::Result<TlsStream<TcpStream>> {
        self.connector.connect(self.name.clone(), socket).await
    }
}

pub trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}

impl<S: AsyncRead + AsyncWrite + Unpin + Send> Stream for S {}

/// Without `trust` the store speaks no TLS, and the socket is used as it is.
pub async fn secure(trust: Option<&Trust>, socket: TcpStream) -> io::Result<Box<dyn Stream>> {
    Ok(match trust {
        Some(trust) => Box::new(trust.connect(socket).await?),
        None => Box::new(socket),
    })
}
