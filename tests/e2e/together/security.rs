//! Passwords, users, TLS, and what an application may not do.

use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Cluster, Store, Writer, eventually, example, run, try_run};

const PODS: [&str; 3] = ["cache-0", "cache-1", "cache-2"];

/// Whether that many pods let these credentials run the command.
fn admitted(store: &Store, login: &str, command: &str) -> usize {
    let line = |pod| {
        format!(
            "redis-cli -e --no-auth-warning {} {login} -h {} {command}",
            store.client_flags,
            store.ip_of(pod)
        )
    };
    PODS.into_iter().filter(|pod| try_run(&line(pod)).is_ok()).count()
}

#[test]
fn a_password_changes_without_a_restart_although_the_primary_dies_midway() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({}));
    let (writer, old) = (Writer::start(&store), store.secret("cache-auth", "password"));
    store.put_secret("cache-auth", json!({"password": "n3w/pass"}));
    store.kubectl("delete pod cache-0 --force");
    store.await_successor("cache-0");
    store.await_rejoined("cache-0");
    let lives = store.lives();
    eventually("both passwords serve", || {
        admitted(&store, "-a n3w/pass", "ping") + admitted(&store, &format!("-a {old}"), "ping") == 6
    });
    assert_eq!(
        run(&format!("redis-cli --no-auth-warning -u {} get greeting", store.secret("cache-auth", "uri"))),
        "hello"
    );
    writer.await_progress();
    Writer::verify(&store, [writer]);

    store.patch(json!({"auth": {"overlap": "0s"}}));
    eventually("the old one is refused", || admitted(&store, &format!("-a {old}"), "ping") == 0);
    assert_eq!((admitted(&store, "-a n3w/pass", "ping"), store.lives()), (3, lives));

    let shown = store.kubectl("get rstore,pods,statefulsets,configmaps,events -o yaml")
        + &store.kubectl("logs -l standfast.dev/store --tail -1")
        + &run("kubectl logs -l app.kubernetes.io/name=standfast --tail -1");
    for secret in [&old, "n3w/pass", &store.secret("cache-control", "token")] {
        assert!(!shown.contains(secret));
    }
}

#[test]
fn an_applications_password_changes_no_role_and_no_setting_of_the_operator() {
    let cluster = Cluster::shared();
    let store = Store::ready(&cluster, json!({"replicas": 2}));
    let writer = Writer::start(&store);
    let attempts = [
        "replicaof 10.240.0.10 1",
        "failover",
        "shutdown nosave",
        "config set requirepass mine",
        "config set appendonly yes",
        "config set replica-announce-ip elsewhere",
        "acl setuser default nopass",
        "standfast.restore",
    ];
    for attempt in attempts {
        let refusal = store.redis(&store.ip_of("cache-0"), attempt).unwrap_err();
        assert!(refusal.contains("operator") || refusal.contains("control token"), "{attempt}: {refusal}");
    }
    assert_eq!((store.read("greeting"), store.status()["epoch"].take()), ("hello".into(), json!(1)));
    writer.await_progress();
    Writer::verify(&store, [writer]);
}

/// The entries of a TLS Secret from a new authority, which is added to the folder's `trusted.crt`.
fn issue(store: &Store, folder: &Path, name: &str) -> Value {
    let make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1";
    run(&format!(
        "cd {} && {make} -keyout ca.key -out ca.crt -subj /CN=authority-{name} && cat ca.crt >>trusted.crt && \
         {make} -keyout tls.key -out tls.crt -subj /CN={name} -CA ca.crt -CAkey ca.key \
         -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:cache.{}.svc",
        folder.display(),
        store.namespace
    ));
    let entry = |key: &str| (key.to_owned(), json!(std::fs::read_to_string(folder.join(key)).unwrap()));
    Value::Object(["ca.crt", "tls.crt", "tls.key"].map(entry).into_iter().collect())
}

#[test]
fn a_secure_store_speaks_only_tls_and_takes_up_new_users_and_certificates_live() {
    let (cluster, folder) = (Cluster::shared(), tempfile::tempdir().unwrap());
    let mut store = Store::planned(&cluster);
    store.put_secret("cache-tls", issue(&store, folder.path(), "first"));
    store.put_secret("cache-users", json!({"users.acl": "user shop on >cart ~shop:* +get\n"}));
    store.client_flags = format!("--tls --cacert {}/trusted.crt", folder.path().display());
    store.apply("cache", example("secure")).unwrap();
    store.await_ready();
    store.write("greeting", "hello");
    let (writer, lives) = (Writer::start(&store), store.lives());
    for port in [6379, 6380, 6381, 26379] {
        let address = store.ip_of("cache-0");
        assert!(try_run(&format!("timeout 5 redis-cli -e -h {address} -p {port} ping")).is_err());
        run(&format!(
            "openssl s_client -verify_return_error -CAfile {}/ca.crt -connect {address}:{port} </dev/null",
            folder.path().display()
        ));
    }
    let clients = &store.get("networkpolicy cache")["spec"]["ingress"][0]["from"];
    assert_eq!(clients[0]["podSelector"]["matchLabels"]["app"], "shop");

    let shop = "--user shop --pass cart";
    assert_eq!([admitted(&store, shop, "get shop:a"), admitted(&store, shop, "get greeting")], [3, 0]);
    store
        .put_secret("cache-users", json!({"users.acl": "user shop on >cart ~* +get\nuser broken hunter2\n"}));
    let message = store.await_condition("Degraded", "SpecNotApplied");
    assert!(message.contains("line 2") && !message.contains("hunter2"), "{message}");
    store.put_secret("cache-users", json!({"users.acl": "user shop on >cart ~* +get\n"}));
    eventually("the new rules hold", || admitted(&store, shop, "get greeting") == 3);

    store.put_secret("cache-tls", issue(&store, folder.path(), "second"));
    for pod in PODS {
        eventually("the new certificate is shown", || {
            // A change to a pod has its kubelet renew the mounted Secret now.
            store.kubectl(&format!("annotate pod {pod} --overwrite touched=$(date +%s)"));
            run(&format!("openssl s_client -connect {}:6379 </dev/null 2>&1", store.ip_of(pod)))
                .contains("CN = second")
        });
    }
    assert_eq!(store.lives(), lives);
    store.signal("cache-0", "KILL");
    store.await_successor("cache-0");
    store.await_rejoined("cache-0");
    writer.await_progress();
    Writer::verify(&store, [writer]);
    let plugin = format!("{} -n {}", env!("CARGO_BIN_EXE_kubectl-standfast"), store.namespace);
    assert_eq!(run(&format!("{plugin} cli cache -- get greeting")), "hello");
    run(&format!("{plugin} backup cache {}/dump.rdb", folder.path().display()));
}
