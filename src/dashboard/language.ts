// A kiosk with no locale set gives "C" as its language. uPlot passes that to Intl as it loads, which throws.
try {
  Intl.getCanonicalLocales(navigator.language);
} catch {
  Object.defineProperty(navigator, "language", { value: "en" });
}
