//! Configuration from text to values and back.

use std::fs;
use std::path::Path;
use std::time::Duration;

use proptest::prelude::*;
use tempfile::{TempDir, tempdir};

use super::directive::{Directive, Rules};
use super::load::Loader;
use super::*;

fn start(args: &[&str]) -> Result<Config, String> {
    match Invocation::parse(args).map_err(|error| error.to_string())? {
        Invocation::Run(config) => Ok(*config),
        other => panic!("expected a configuration, got {other:?}"),
    }
}

fn start_from(path: &Path) -> Result<Config, String> {
    start(&[path.to_str().unwrap()])
}

/// Loads `text` as a file, which lives as long as the returned folder.
fn load(text: impl AsRef<[u8]>) -> (TempDir, Result<Config, String>) {
    let folder = tempdir().unwrap();
    let path = folder.path().join("redis.conf");
    fs::write(&path, text).unwrap();
    (folder, start_from(&path))
}

fn value(config: &Config, name: &str) -> String {
    config.get(name).remove(0).1
}

#[test]
fn values_take_units_quotes_aliases_and_any_case() {
    let text =
        "MaxMemory\t2GB\n  requirepass \"a b\\x41\"\nslaveof ::1 7000\nSLAVE-READ-ONLY No\nlua-time-limit 70";
    let config = load(text).1.unwrap();
    assert_eq!(config.maxmemory, 2 << 30);
    assert_eq!(config.requirepass, "a bA");
    assert_eq!(config.replicaof, Some(("::1".into(), 7000)));
    assert!(!config.replica_read_only);
    assert_eq!(config.busy_reply_threshold, Duration::from_millis(70));
}

#[test]
fn files_load_however_they_were_saved() {
    let text = "port 7000\n# café\nrequirepass né\n";
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
    for saved in [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        [b"# caf\xe9 isn't UTF-8\n", text.as_bytes()].concat(),
    ] {
        let config = load(saved).1.unwrap();
        assert_eq!((config.port, config.requirepass.as_str()), (7000, "né"));
    }
}

#[test]
fn errors_name_the_file_the_line_and_the_cause() {
    for (line, cause) in [
        (&b"maxmemroy 1"[..], "unknown directive; the nearest is 'maxmemory'"),
        (b"port 70000", "between 0 and 65535"),
        (b"port 1 # why", "a comment needs a line of its own"),
        (b"bind 127.0.0.1 # why", "a comment needs a line of its own"),
        (b"port\xC2\xA07000", "a no-break space"),
        (b"requirepass caf\xe9", "not UTF-8"),
        (b"requirepass \"open", "unbalanced quotes"),
        (b"cluster-enabled yes", "cluster mode is not supported"),
        (b"tls-port 6380", "tls-dir"),
        (b"loadmodule x.so", "modules are not supported"),
        (b"include missing.conf", "cannot include"),
    ] {
        let error = load([b"# first\n", line].concat()).1.unwrap_err();
        assert!(error.contains("redis.conf, line 2: ") && error.contains(cause), "{error}");
    }
}

#[test]
fn save_lines_replace_the_default_and_add_up() {
    assert_eq!(value(&load("save 10 1\nsave 20 2 30 3").1.unwrap(), "save"), "10 1 20 2 30 3");
    assert_eq!(load("save 10 1\nsave ''").1.unwrap().save, []);
}

#[test]
fn flags_take_every_form_that_redis_server_does() {
    let args = [
        "--save",
        "--port=1",
        "--timeout 2",
        "--requirepass",
        "--x",
        "--replicaof",
        "h 3",
        "--bind",
        "a",
        "-b",
    ];
    let config = start(&args).unwrap();
    let values =
        ["save", "port", "timeout", "requirepass", "replicaof", "bind"].map(|name| value(&config, name));
    assert_eq!(values, ["", "1", "2", "--x", "h 3", "a -b"]);
    assert_eq!(Invocation::parse(["-v"]), Ok(Invocation::Version));
    assert_eq!(start(&["--port"]).unwrap_err(), "command line: 'port': wrong number of arguments");
}

#[test]
fn includes_load_in_order_and_cannot_loop() {
    let folder = tempdir().unwrap();
    let dir = folder.path().to_str().unwrap();
    fs::write(folder.path().join("b.conf"), "port 2").unwrap();
    fs::write(folder.path().join("a.conf"), "port 1\ntimeout 1").unwrap();
    let config = start(&["--dir", dir, "--include", "*.conf"]).unwrap();
    assert_eq!((config.port, config.timeout.as_secs()), (2, 1));

    fs::write(folder.path().join("a.conf"), "include a.conf").unwrap();
    assert!(start(&["--dir", dir, "--include", "a.conf"]).unwrap_err().contains("include itself"));
}

#[test]
fn a_password_from_a_file_is_not_copied_by_a_rewrite() {
    let secret = tempfile::NamedTempFile::new().unwrap();
    let text = format!("requirepass-file {}\n", secret.path().display());
    assert!(load(&text).1.unwrap_err().contains("the file is empty"));

    fs::write(&secret, b"\xFF\xFEo\0k\0\r\0\n\0").unwrap();
    assert_eq!(load(&text).1.unwrap().requirepass, "ok");

    fs::write(&secret, "hunter2\n").unwrap();
    let (_folder, config) = load(&text);
    let config = config.unwrap();
    assert_eq!(config.requirepass, "hunter2");
    config.rewrite().unwrap();
    assert_eq!(fs::read_to_string(config.source_file.unwrap()).unwrap(), text);
}

#[test]
fn every_default_reads_back_from_how_it_is_shown() {
    let defaults = Config::default();
    for directive in Directive::all().filter(|directive| !directive.is(Rules::REPEATED)) {
        let mut config = defaults.clone();
        directive.read(&mut config, &[&directive.show(&defaults)]).unwrap();
        config.ignored.clear();
        assert_eq!(config, defaults, "{}", directive.name());
    }
}

#[test]
fn changes_are_refused_in_the_words_of_redis() {
    let error =
        |pairs: &[(&str, &str)]| Config::default().with(pairs.iter().copied()).unwrap_err().to_string();
    assert_eq!(
        error(&[("port", "x"), ("foo", "1")]),
        "Unknown option or number of arguments for CONFIG SET - 'foo'"
    );
    assert_eq!(
        error(&[("maxmemory", "x")]),
        "CONFIG SET failed (possibly related to argument 'maxmemory') - argument must be a memory value"
    );
    assert!(error(&[("daemonize", "yes")]).ends_with("can't set immutable config"));
    assert!(error(&[("slave-priority", "1"), ("replica-priority", "2")]).ends_with("duplicate parameter"));
    assert!(error(&[("replica-announce-ip", "a\r\nrole:master")]).ends_with("a host name or an IP address"));
}

#[test]
fn a_managed_node_keeps_its_role_from_clients() {
    let managed = Config { store_uid: "uid".into(), ..Config::default() };
    for pair in [("slaveof", "host 1"), ("replica-read-only", "no"), ("port", "1")] {
        assert!(managed.with([pair]).unwrap_err().to_string().contains("operator"));
        assert_eq!(value(&Config::default().with([pair]).unwrap(), pair.0), pair.1);
    }
}

#[test]
fn ignored_directives_are_given_back_under_each_name() {
    let config = Config::default().with([("hash-max-ziplist-value", "7")]).unwrap();
    assert_eq!(value(&config, "hash-max-listpack-value"), "7");
}

#[test]
fn a_rewrite_keeps_comments_and_overrides_includes() {
    let included = tempfile::NamedTempFile::new().unwrap();
    fs::write(&included, "timeout 9\nsave 5 5\nreplicaof host 1\nrename-command KEYS k").unwrap();
    let include = format!("include {}\n", included.path().display());
    let (_folder, config) = load(format!("# why\nport 1\n\nport 2\n{include}"));
    let changes = [("port", "3"), ("timeout", "0"), ("save", "7 7"), ("replicaof", "no one")];
    let config = config.unwrap().with(changes).unwrap();
    let path = config.source_file.clone().unwrap();

    config.rewrite().unwrap();
    assert!(fs::read_to_string(&path).unwrap().starts_with(&format!("# why\nport 3\n\n{include}")));
    assert_eq!(start_from(&path).unwrap(), config);

    config.rewrite().unwrap();
    assert_eq!(start_from(&path).unwrap(), config);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn no_value_adds_a_directive_to_a_rewritten_file(password in "([\"'\\\\\n\r #é]|port 1)*") {
        let (_folder, config) = load("");
        let config = config.unwrap().with([("requirepass", &password), ("syslog-ident", &password)]).unwrap();
        config.rewrite().unwrap();
        prop_assert_eq!(start_from(config.source_file.as_ref().unwrap()).unwrap(), config);
    }

    #[test]
    fn any_arguments_load_or_name_their_line(arguments in "( (-?[0-9]{1,22}[kmg]?b?|yes|normal|\"|\\PC)){0,5}") {
        for directive in Directive::all().filter(|directive| matches!(directive, Directive::Used(_))) {
            if let Err(error) = Loader::default().text("file", format!("{}{arguments}", directive.name()).as_bytes()) {
                prop_assert_eq!(error.place, "file, line 1");
            }
        }
    }
}
