import { defineConfig } from "vite";

export default defineConfig({
  root: "src/dashboard",
  // Relative, so that the page works under any path prefix of a proxy.
  base: "./",
  logLevel: "warn",
  build: {
    outDir: "../../dist/dashboard",
    emptyOutDir: true,
    // The Content-Security-Policy allows no data: URL.
    assetsInlineLimit: 0,
    modulePreload: false,
    license: { fileName: "licenses.md" },
  },
});
