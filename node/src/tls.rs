//! TLS on every port but that of the probes, from files that may be renewed while the node runs.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use arc_swap::{ArcSwap, ArcSwapOption};
use standfast_wire::tls::{AUTHORITY, CERTIFICATE, KEY, Trust, provider};
use tokio::net::TcpStream;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::{TlsAcceptor, TlsStream};

use crate::config::Config;
use crate::socket::Socket;

const HANDSHAKE_LIMIT: Duration = Duration::from_secs(10);
const RECHECK: Duration = Duration::from_secs(1);

/// Without `tls-dir` it hands sockets back as they are.
pub struct Tls(ArcSwapOption<Material>);

struct Material {
    files: [Vec<u8>; 3],
    acceptor: TlsAcceptor,
    trust: Trust,
}

impl Socket for TlsStream<TcpStream> {
    fn set_nodelay(&self, on: bool) {
        Socket::set_nodelay(self.get_ref().0, on);
    }
}

impl Tls {
    pub fn new(config: &Config) -> Result<Self, String> {
        let tls = Self(ArcSwapOption::empty());
        tls.reload(config).map(|_| tls)
    }

    pub async fn accept(&self, socket: TcpStream) -> io::Result<Box<dyn Socket>> {
        let Some(material) = self.0.load_full() else { return Ok(Box::new(socket)) };
        let stream = tokio::time::timeout(HANDSHAKE_LIMIT, material.acceptor.accept(socket)).await??;
        Ok(Box::new(TlsStream::Server(stream)))
    }

    pub async fn connect(&self, socket: TcpStream) -> io::Result<Box<dyn Socket>> {
        let Some(material) = self.0.load_full() else { return Ok(Box::new(socket)) };
        let stream = tokio::time::timeout(HANDSHAKE_LIMIT, material.trust.connect(socket)).await??;
        Ok(Box::new(TlsStream::Client(stream)))
    }

    pub fn is_on(&self) -> bool {
        self.0.load().is_some()
    }

    /// Takes up renewed files, and never returns. Open connections go on as they are.
    pub fn watch(&self, config: &ArcSwap<Config>) {
        let mut last_error = None;
        loop {
            std::thread::sleep(RECHECK);
            let outcome = self.reload(&config.load_full());
            match &outcome {
                Ok(true) => tracing::info!("Loaded a renewed TLS certificate"),
                Err(error) if last_error.as_ref() != Some(error) => {
                    tracing::warn!("Keeping the old certificate: {error}")
                }
                _ => {}
            }
            last_error = outcome.err();
        }
    }

    /// Says whether the files had changed. If they are bad, what was read before stays in use.
    fn reload(&self, config: &Config) -> Result<bool, String> {
        let Some(folder) = config.in_dir(&config.tls_dir) else { return Ok(false) };
        let failed = |cause| format!("tls-dir {}: {cause}", folder.display());
        let (files, before) = (read(&folder).map_err(failed)?, self.0.load());
        if before.as_ref().is_some_and(|before| before.files == files) {
            return Ok(false);
        }
        let [certificate, key, authority] = &files;
        let trust = match before.as_ref() {
            Some(before) => before.trust.renewed(authority),
            None => Trust::new(authority, &config.tls_name),
        };
        let (trust, acceptor) = (trust.map_err(failed)?, acceptor(certificate, key).map_err(failed)?);
        self.0.store(Some(Arc::new(Material { files, acceptor, trust })));
        Ok(true)
    }
}

fn read(folder: &Path) -> Result<[Vec<u8>; 3], String> {
    let read = |name| std::fs::read(folder.join(name)).map_err(|error| format!("{name}: {error}"));
    Ok([read(CERTIFICATE)?, read(KEY)?, read(AUTHORITY)?])
}

fn acceptor(certificate: &[u8], key: &[u8]) -> Result<TlsAcceptor, String> {
    let chain: Result<_, _> = CertificateDer::pem_slice_iter(certificate).collect();
    let chain = chain.map_err(|error| format!("{CERTIFICATE}: {error}"))?;
    let key = PrivateKeyDer::from_pem_slice(key).map_err(|_| format!("{KEY} holds no private key"))?;
    let builder = ServerConfig::builder_with_provider(provider());
    let builder = builder.with_safe_default_protocol_versions().map_err(|error| error.to_string())?;
    let config = builder.with_no_client_auth().with_single_cert(chain, key);
    Ok(Arc::new(config.map_err(|error| format!("{CERTIFICATE} and {KEY}: {error}"))?).into())
}
