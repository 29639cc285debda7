import { StatefulSet } from "kubernetes-models/apps/v1";
import { PodDisruptionBudget } from "kubernetes-models/policy/v1";
import { Service } from "kubernetes-models/v1";
import { expect, test } from "vitest";
import { startServer } from "../support/server.js";
import { yamlOf } from "./shipped.js";

const MODELS = { StatefulSet, Service, PodDisruptionBudget };
const kustomization = yamlOf("deploy/kubernetes/kustomization.yaml");
const manifests = kustomization.resources.map((file) => yamlOf(`deploy/kubernetes/${file}`));
const [statefulSet, service, budget] = manifests;
const pod = statefulSet.spec.template;
const [container] = pod.spec.containers;

/** Throws for a wrong value. The schemas let unknown fields pass, so those that they never read are returned. */
function unknownFields(manifest) {
  const unread = new Set<string>();
  function watched(value, path: string) {
    if (typeof value !== "object") return value;
    const copy = Array.isArray(value) ? [] : {};
    for (const [key, item] of Object.entries(value)) {
      const inner = watched(item, `${path}.${key}`);
      unread.add(`${path}.${key}`);
      const get = () => {
        unread.delete(`${path}.${key}`);
        return inner;
      };
      Object.defineProperty(copy, key, { get, enumerable: true });
    }
    return copy;
  }
  MODELS[manifest.kind].prototype.validate.call(watched(manifest, manifest.kind));
  return [...unread];
}

test.each(manifests)("the $kind fits the schema of the Kubernetes API", (manifest) => {
  expect(unknownFields(manifest)).toEqual([]);
});

test("the schema check catches a wrong value and a misspelt field", () => {
  expect(() => unknownFields({ ...statefulSet, spec: { ...statefulSet.spec, replicas: "2" } })).toThrow();
  expect(unknownFields({ ...statefulSet, spec: { ...statefulSet.spec, replica: 2 } })).toEqual([
    "StatefulSet.spec.replica",
  ]);
});

test("every selector finds the pods, and the Service finds their port", () => {
  const selectors = [statefulSet.spec.selector.matchLabels, budget.spec.selector.matchLabels];
  for (const labels of [...selectors, service.spec.selector]) expect(labels).toEqual(pod.metadata.labels);
  expect(container.ports).toContainEqual({ name: service.spec.ports[0].targetPort, containerPort: 8080 });
});

test("pods keep their host names through a rollout, and start without waiting for each other", () => {
  expect(statefulSet).toMatchObject({
    kind: "StatefulSet",
    spec: { serviceName: service.metadata.name, podManagementPolicy: "Parallel" },
  });
});

test("the Service's name cannot leak into the pods as STEADYLINE_PORT", () => {
  expect(pod.spec.enableServiceLinks).toBe(false);
});

test("probes need no token, and a node that cannot take pushes is taken out but not restarted", async () => {
  const node = await startServer({ tokens: [{ token: "secret", role: "admin" }] });
  const probes = [container.startupProbe, container.livenessProbe, container.readinessProbe];
  const statuses = () =>
    Promise.all(probes.map(async ({ httpGet }) => (await node.call("GET", httpGet.path)).status));
  expect(await statuses()).toEqual([200, 200, 200]);
  node.service.stopping = true;
  expect(await statuses()).toEqual([200, 200, 503]);
});
