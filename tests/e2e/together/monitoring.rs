//! The chart's monitoring, on a real Prometheus.

use serde_json::{Value, json};

use crate::support::{Background, Cluster, Store, Writer, eventually, get, peer, run, try_run_with};

const ADDRESS: &str = "127.0.0.1:9090";

/// The pods that a PodMonitor selects, as targets. Debian builds Prometheus without Kubernetes discovery.
fn scrape_config(monitor: &Value, pods_matching: impl Fn(&str) -> Value) -> Value {
    let (spec, endpoint) = (&monitor["spec"], &monitor["spec"]["podMetricsEndpoints"][0]);
    let labels = spec["selector"]["matchLabels"].as_object().unwrap();
    let selector: Vec<_> =
        labels.iter().map(|(name, value)| format!("{name}={}", value.as_str().unwrap())).collect();
    let target = |pod: &Value| {
        let (meta, ip) = (&pod["metadata"], pod["status"]["podIP"].as_str().unwrap());
        let ports = pod["spec"]["containers"][0]["ports"].as_array().unwrap();
        let port = &ports.iter().find(|port| port["name"] == endpoint["port"]).unwrap()["containerPort"];
        let mut labels = json!({"namespace": meta["namespace"], "pod": meta["name"]});
        for (name, value) in meta["labels"].as_object().unwrap() {
            labels[format!("__meta_kubernetes_pod_label_{}", name.replace(['.', '/', '-'], "_"))] =
                value.clone();
        }
        json!({"targets": [format!("{ip}:{port}")], "labels": labels})
    };
    let pods = pods_matching(&format!("pod ?labelSelector={}", selector.join(",")));
    let targets: Vec<_> = pods["items"].as_array().unwrap().iter().map(target).collect();
    let rule =
        |rule: &Value| json!({"source_labels": rule["sourceLabels"], "target_label": rule["targetLabel"]});
    let rules: Vec<_> = endpoint["relabelings"].as_array().into_iter().flatten().map(rule).collect();
    json!({"job_name": monitor["metadata"]["name"], "static_configs": targets, "relabel_configs": rules})
}

#[test]
fn prometheus_scrapes_both_programs_and_answers_the_dashboard_and_the_alerts() {
    let (cluster, folder) = (Cluster::shared(), tempfile::tempdir().unwrap());
    let store = Store::ready(&cluster, json!({"replicas": 2, "replication": {"minAcks": 1}}));
    let writer = Writer::start(&store);
    let rendered = run(
        "helm template standfast charts/standfast -s templates/monitoring.yaml -f examples/chart/monitoring.yaml",
    );
    let mut objects: Vec<Value> =
        rendered.split("---\n").skip(1).map(|it| serde_saphyr::from_str(it).unwrap()).collect();
    objects.sort_by_key(|object| object["kind"].to_string());
    let [dashboard, operator, nodes, rules] = &objects[..] else { panic!("{rendered}") };

    let jobs = [scrape_config(operator, get), scrape_config(nodes, |what| store.get(what))];
    let global = json!({"scrape_interval": "1s", "evaluation_interval": "1s"});
    let config = json!({"global": global, "rule_files": ["rules.json"], "scrape_configs": jobs});
    std::fs::write(folder.path().join("rules.json"), rules["spec"].to_string()).unwrap();
    std::fs::write(folder.path().join("prometheus.json"), config.to_string()).unwrap();
    let (folder, promtool) = (folder.path().display(), peer("prometheus/usr/bin/promtool"));
    run(&format!("{promtool} check config {folder}/prometheus.json"));
    let flags = format!(
        "--config.file {folder}/prometheus.json --storage.tsdb.path {folder}/data --web.listen-address {ADDRESS}"
    );
    let _prometheus = Background::start(&format!("exec {} {flags}", peer("prometheus/usr/bin/prometheus")));

    let has_answer = |query: &str| {
        let query = query
            .replace("$namespace", &store.namespace)
            .replace("$store", "cache")
            .replace("$__rate_interval", "1m");
        let line = format!("{promtool} query instant http://{ADDRESS} \"$(cat)\"");
        try_run_with(&line, &query).is_ok_and(|answer| answer.contains("=>"))
    };
    let dashboard: Value =
        serde_json::from_str(dashboard["data"]["standfast.json"].as_str().unwrap()).unwrap();
    for panel in dashboard["panels"].as_array().unwrap() {
        eventually(&format!("{} has data", panel["title"]), || {
            has_answer(panel["targets"][0]["expr"].as_str().unwrap())
        });
    }
    let alerts = rules["spec"].to_string();
    let words = alerts.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    words
        .filter(|word| word.starts_with("standfast_"))
        .for_each(|metric| assert!(has_answer(metric), "there is no {metric}"));

    store.signal("cache-1", "STOP");
    eventually("the store's alerts are raised", || {
        has_answer(r#"ALERTS{alertname="StandfastStoreDown", namespace="$namespace"}"#)
            && has_answer(r#"ALERTS{alertname="StandfastStoreDegraded", store_namespace="$namespace"}"#)
    });
    store.signal("cache-1", "CONT");
    eventually("they end", || !has_answer(r#"ALERTS{alertname=~"Standfast(Store|Operator)Down"}"#));
    writer.await_progress();
    Writer::verify(&store, [writer]);
}
