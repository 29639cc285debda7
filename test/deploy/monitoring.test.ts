import { once } from "node:events";
import { copyFileSync, readdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { startAlertmanager } from "../links/alertmanager/alertmanager.js";
import { describeWith } from "../support/programs.js";
import { freePort, scratchFolder, spawnServer, startServer } from "../support/server.js";
import { pathOf, readdressed, run, serveUntilFinished, textOf, yamlOf } from "./shipped.js";

const alerts = yamlOf("deploy/prometheus/alerts.yml").groups.flatMap(({ rules }) => rules);
const variables = { $instance: ".*", $__rate_interval: "1m", $device: "bed-1", $session: "bed-1.hr" };
/** As Grafana sends them, with all nodes and one device chosen. */
const panelQueries = readdirSync(pathOf("deploy/grafana/dashboards"))
  .flatMap((file) => JSON.parse(textOf(`deploy/grafana/dashboards/${file}`)).panels)
  .flatMap(({ targets }) => targets)
  .map(({ expr }) => expr.replace(/\$\w+/g, (name) => variables[name]));
const token = "the-token-of-these-tests";

const sorted = (names: Iterable<string>) => [...new Set(names)].sort();
const captured = (text: string, pattern: RegExp) => sorted([...text.matchAll(pattern)].map((m) => m[1]));

/** Settings under which a node has every metric. Its broker and its Alertmanager hang up on it. */
async function withLinks() {
  const peer = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  onTestFinished(() => void peer.close());
  await once(peer, "listening");
  const address = `127.0.0.1:${peer.address().port}`;
  return {
    mqtt: { url: `mqtt://${address}`, topics: ["#"], publish: true },
    alertmanager: { urls: [`http://${address}`], timeoutMs: 1000 },
    hl7: [{ listen: { port: 0 } }],
  };
}

/** `configFor` gets the file that holds the token. */
async function startPrometheus(configFor: (tokenFile: string) => string) {
  const [folder, port] = [scratchFolder(), await freePort()];
  writeFileSync(join(folder, "token"), `${token}\n`);
  const config = configFor(join(folder, "token"));
  writeFileSync(join(folder, "prometheus.yml"), config);
  copyFileSync(pathOf("deploy/prometheus/alerts.yml"), join(folder, "alerts.yml"));
  const flags = [
    `--config.file=${join(folder, "prometheus.yml")}`,
    `--storage.tsdb.path=${join(folder, "data")}`,
    `--web.listen-address=127.0.0.1:${port}`,
  ];
  await serveUntilFinished("prometheus", flags, `http://127.0.0.1:${port}/-/ready`);
  async function api(path: string) {
    const { data, error } = await (await fetch(`http://127.0.0.1:${port}/api/v1/${path}`)).json();
    if (error) throw new Error(`${decodeURIComponent(path)}: ${error}`);
    return data;
  }
  async function values(query: string) {
    const { result } = await api(`query?query=${encodeURIComponent(query)}`);
    return result.map(({ value }) => Number(value[1]));
  }
  return { api, values };
}

describeWith(["promtool"], "promtool", () => {
  test("accepts the configuration and its rules", async () => {
    const config = pathOf("deploy/prometheus/prometheus.yml");
    expect(await run("promtool", ["check", "config", "--syntax-only", config])).toMatchObject({ code: 0 });
    const check = await run("promtool", ["check", "rules", pathOf("deploy/prometheus/alerts.yml")]);
    expect(check).toMatchObject({ code: 0, stdout: expect.stringContaining(`${alerts.length} rules found`) });
  });

  test("sees each alert fire when it should, and only then", async () => {
    const file = "deploy/prometheus/alerts.test.yml";
    expect(await run("promtool", ["test", "rules", pathOf(file)])).toMatchObject({ code: 0, stderr: "" });
    const checks = yamlOf(file).tests.flatMap((scenario) => scenario.alert_rule_test);
    const fired = checks.filter((check) => check.exp_alerts.length > 0).map((check) => check.alertname);
    expect(sorted(fired)).toEqual(sorted(alerts.map(({ alert }) => alert)));
  });
});

describeWith(["prometheus", "prometheus-alertmanager"], "Prometheus scraping two nodes", () => {
  test("finds every series that the rules and the dashboard select, and fills every panel", async () => {
    const tokens = [{ token, role: "write" }];
    const nodes = await Promise.all([
      spawnServer({ tokens }),
      spawnServer({ tokens, ...(await withLinks()) }),
    ]);
    const manager = await startAlertmanager();
    const { api, values } = await startPrometheus((tokenFile) =>
      readdressed("deploy/prometheus/prometheus.yml", {
        "node-1:8080": `127.0.0.1:${nodes[0].port}`,
        "node-2:8080": `127.0.0.1:${nodes[1].port}`,
        "proxy:8080": `127.0.0.1:${nodes[1].port}`,
        "alertmanager:9093": `127.0.0.1:${manager.port}`,
        "/tmp/steadyline-token": tokenFile,
        "15s": "500ms",
      }),
    );
    const headers = { authorization: `Bearer ${token}` };
    const busyNodes = async () => {
      for (const node of nodes)
        await node.call("POST", "/v1/sessions/bed-1.hr/samples", { values: [null, 1, 2, 3] }, headers);
      return (await values("rate(steadyline_samples_total[1m]) > 0")).length;
    };
    await expect.poll(busyNodes, { interval: 200, timeout: 40_000 }).toBe(2);

    const queries = [...alerts.map(({ expr }) => expr), ...panelQueries].join("\n");
    const selectors = captured(queries, /(\w+\{[^}]*\})/g);
    // A metric named without labels would escape this test, and would take in other jobs' series.
    expect(captured(queries, /\b((?:steadyline_|process_|nodejs_)\w+|up)\b(?!\{)/g)).toEqual([]);
    for (const selector of selectors) {
      await expect.poll(() => values(selector), { message: selector }).not.toEqual([]);
    }
    for (const query of panelQueries) {
      const found = await values(query);
      expect(found.length > 0 && found.every(Number.isFinite), query).toBe(true);
    }
    const health = async () => (await api("rules")).groups[0].rules.map((rule) => rule.health);
    await expect.poll(health).toEqual(alerts.map(() => "ok"));

    await nodes[0].stop();
    const raised = async () =>
      (await api("alerts")).alerts.map(({ labels }) => `${labels.alertname} ${labels.instance}`);
    await expect.poll(raised).toContain(`SteadylineNodeDown 127.0.0.1:${nodes[0].port}`);
    expect(await raised()).toContain(`SteadylineMqttAway 127.0.0.1:${nodes[1].port}`);
    await expect.poll(raised).toContain(`SteadylineAlertmanagerAway 127.0.0.1:${nodes[1].port}`);
    expect((await api("alertmanagers")).activeAlertmanagers).toEqual([
      { url: `${manager.url}/api/v2/alerts` },
    ]);
  });

  test("on Kubernetes, scrapes the pods and their Service under the job names that the rules select", async () => {
    const node = await startServer({ tokens: [{ token, role: "read" }] });
    const address = `127.0.0.1:${node.port}`;
    const { metadata, spec } = yamlOf("deploy/kubernetes/stateful-set.yaml").spec.template;
    /** A target as the discovery of pods describes it. Debian's Prometheus is built without that. */
    const pod = (name: string, app: string) => ({
      targets: [address],
      labels: {
        __meta_kubernetes_namespace: "ward",
        __meta_kubernetes_pod_name: name,
        __meta_kubernetes_pod_label_app_kubernetes_io_name: app,
        __meta_kubernetes_pod_container_port_name: spec.containers[0].ports[0].name,
      },
    });
    const pods = [pod("steadyline-0", metadata.labels["app.kubernetes.io/name"]), pod("other-0", "other")];
    const { api } = await startPrometheus((tokenFile) => {
      const jobs = readdressed("deploy/kubernetes/prometheus-scrape.yaml", {
        "kubernetes_sd_configs:\n      - role: pod": `static_configs: ${JSON.stringify(pods)}`,
        "steadyline.default.svc:8080": address,
        "/etc/prometheus/steadyline-token": tokenFile,
      });
      return `global: { scrape_interval: 500ms }\n${jobs}`;
    });
    const healthy = async () =>
      sorted((await api("query?query=up==1")).result.map(({ metric }) => `${metric.job} ${metric.instance}`));
    await expect
      .poll(healthy, { timeout: 40_000 })
      .toEqual(["steadyline ward/steadyline-0", `steadyline-levels ${address}`]);
    expect(captured(alerts.map(({ expr }) => expr).join(), /job="(.*?)"/g)).toEqual([
      "steadyline",
      "steadyline-levels",
    ]);
  });
});

describeWith(["prometheus-alertmanager"], "the shipped Alertmanager", () => {
  test("pages for a node's alert once its webhook is filled in", async () => {
    const manager = await startAlertmanager((webhook) =>
      readdressed("deploy/alertmanager/alertmanager.yml", {
        "#webhook_configs:\n    #  - url: https://pager.example.org/steadyline": `webhook_configs: [url: "${webhook}"]`,
      }),
    );
    const { alertmanager } = parse(
      readdressed("deploy/docker/node.yaml", { "http://alertmanager:9093": manager.url }),
    );
    const rules = [{ match: "*", filter: { type: "none" }, alerts: [{ name: "fast", above: 120 }] }];
    const node = await startServer({ alertmanager, rules });
    await node.call("POST", "/v1/sessions/bed-1.hr/samples", { values: [130] });
    await expect.poll(manager.pages).toEqual(["firing bed-1.hr fast"]);
  });
});

test("every metric says what it measures", async () => {
  const { body } = await (await startServer(await withLinks())).call("GET", "/metrics");
  const names = captured(body, /^# TYPE (steadyline_\w+)/gm);
  expect(names).toContain("steadyline_samples_total");
  expect(captured(body, /^# HELP (steadyline_\w+) \S.*\.$/gm)).toEqual(names);
});

test("every alert says what happened, and what to do", () => {
  const unexplained = alerts.filter(({ annotations }) => !annotations.summary || !annotations.description);
  expect(unexplained).toEqual([]);
});
