% Writes octave-fir1.json in the current folder. Run: octave-cli generate-octave.m
pkg load signal
list = @(v) ["[" strjoin(arrayfun(@(x) sprintf("%.17g", x), v(:)', "UniformOutput", false), ", ") "]"];
designs = {20, 0.3, "low"; 21, 0.55, "low"; 24, 0.4, "high"; 30, [0.2 0.5], "pass"; 17, [0.3 0.7], "pass";
           26, [0.25 0.6], "stop"; 64, 0.02, "low"};
cases = {};
for i = 1:rows(designs)
  [n, W, band] = designs{i, :};
  cases{end + 1} = sprintf('{"name": "%d %s", "n": %d, "W": %s, "band": "%s", "b": %s, "unscaledBlackman": %s}', ...
    n, band, n, list(W), band, list(fir1(n, W, band)), list(fir1(n, W, band, blackman(n + 1), "noscale")));
end
file = fopen("octave-fir1.json", "w");
fprintf(file, '{"source": "GNU Octave %s, signal %s fir1", "cases": [\n%s\n]}\n', ...
  version(), pkg("list", "signal"){1}.version, strjoin(cases, ",\n"));
fclose(file);
