# Copy secret.env.example to secret.env, fill it in, name your image below, and run `kubectl apply -k .`
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - stateful-set.yaml
  - service.yaml
  - disruption-budget.yaml

images:
  - name: steadyline
    newName: registry.example.org/steadyline
    newTag: 0.3.0

# A generated name ends in a hash of the content, so a change of settings or tokens rolls the pods.
configMapGenerator:
  - name: steadyline
    files: [config.yaml]
secretGenerator:
  - name: steadyline
    envs: [secret.env]
