# Debian rather than Alpine: LevelDB comes prebuilt for glibc on both amd64 and arm64.
FROM node:24-slim AS base
WORKDIR /app
COPY package.json package-lock.json ./

# Without install scripts the packages are a layer of their own, which a change of source leaves cached.
FROM base AS build
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig*.json vite.config.ts ./
COPY scripts scripts
COPY src src
RUN npm run build && chmod +x dist/cli/main.js

FROM base AS packages
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24-slim
LABEL org.opencontainers.image.title="Steadyline" org.opencontainers.image.licenses="MIT"
WORKDIR /app
COPY --from=packages /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY examples/ward.yaml examples/sensors.yaml examples/
COPY package.json LICENSE deploy/docker/healthcheck.js ./
RUN ln -s /app/dist/cli/main.js /usr/local/bin/steadyline && install -d -o 1000 -g 1000 /data

# On this address the server starts only with tokens, or with allowAnonymous.
ENV NODE_ENV=production STEADYLINE_HOST=0.0.0.0 STEADYLINE_DATA_DIR=/data
# The base image's user "node", by number so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /data
EXPOSE 8080
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s CMD ["node", "/app/healthcheck.js"]
# No shell and no npm in between, so the server itself gets SIGTERM.
ENTRYPOINT ["steadyline"]
CMD ["serve"]
