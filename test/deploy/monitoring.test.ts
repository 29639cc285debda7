import { once } from "node:events";
import { copyFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { describeWith } from "../support/programs.js";
import { freePort, scratchFolder, spawnServer, startServer } from "../support/server.js";
import { pathOf, readdressed, run, serveUntilFinished, textOf, yamlOf } from "./shipped.js";

const alerts = yamlOf("deploy/prometheus/alerts.yml").groups.flatMap(({ rules }) => rules);
const dashboard = JSON.parse(textOf("deploy/grafana/dashboards/steadyline.json"));
/** As Grafana sends them, with all nodes chosen. */
const panelQueries = dashboard.panels
  .flatMap(({ targets }) => targets)
  .map(({ expr }) => expr.replaceAll("$instance", ".*").replaceAll("$__rate_interval", "1m"));
const manual = textOf("docs/operations.md");

const sorted = (names: Iterable<string>) => [...new Set(names)].sort();
const captured = (text: string, pattern: RegExp) => sorted([...text.matchAll(pattern)].map((m) => m[1]));

/** Settings under which a node has every metric. Its broker hangs up on it. */
async function withMqtt() {
  const broker = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  onTestFinished(() => void broker.close());
  await once(broker, "listening");
  return { mqtt: { url: `mqtt://127.0.0.1:${broker.address().port}`, topics: ["#"], publish: true } };
}

async function startPrometheus(nodes: { port: number }[]) {
  const [folder, port] = [scratchFolder(), await freePort()];
  const config = readdressed("deploy/prometheus/prometheus.yml", {
    "node-1:8080": `127.0.0.1:${nodes[0].port}`,
    "node-2:8080": `127.0.0.1:${nodes[1].port}`,
    "15s": "500ms",
  });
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
    const check = await run("promtool", ["check", "config", pathOf("deploy/prometheus/prometheus.yml")]);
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

describeWith(["prometheus"], "Prometheus scraping two nodes", () => {
  test("finds every series that the rules and the dashboard select, and fills every panel", async () => {
    const nodes = await Promise.all([spawnServer(), spawnServer(await withMqtt())]);
    const { api, values } = await startPrometheus(nodes);
    const busyNodes = async () => {
      for (const node of nodes) await node.call("POST", "/v1/sessions/a/samples", { values: [1, null] });
      return (await values("rate(steadyline_samples_total[1m]) > 0")).length;
    };
    await expect.poll(busyNodes, { interval: 200, timeout: 40_000 }).toBe(2);

    const queries = [...alerts.map(({ expr }) => expr), ...panelQueries].join("\n");
    const selectors = captured(queries, /(\w+\{[^}]*\})/g);
    // A metric named without labels would escape this test, and would take in other jobs' series.
    expect(captured(queries, /\b((?:steadyline_|process_|nodejs_)\w+|up)\b(?!\{)/g)).toEqual([]);
    for (const selector of selectors) {
      expect(await values(selector), selector).not.toEqual([]);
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
  });
});

test("the manual lists every metric and every alert, and no others", async () => {
  const { body } = await (await startServer(await withMqtt())).call("GET", "/metrics");
  const listed = captured(manual, /^\| `(steadyline_\w+)/gm);
  expect(listed).toEqual(captured(body, /^# TYPE (steadyline_\w+)/gm));
  expect(captured(manual, /^\| `(Steadyline\w+)/gm)).toEqual(sorted(alerts.map(({ alert }) => alert)));
});
