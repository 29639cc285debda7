import fc from "fast-check";
import { expect, test } from "vitest";
import * as dsp from "../../../src/dsp/index.js";
import { computations, computeNames } from "../../../src/protocol/compute.js";
import { startServer } from "../../support/server.js";

const asJson = (value: unknown) =>
  JSON.parse(JSON.stringify(value, (_, inner) => (inner instanceof Float64Array ? [...inner] : inner)));
const exampleOf = (name: string) => computations[name].body.meta().example;

const x = [1, 2, null, 40, 5, 6, 9, 8];
const model = dsp.butter(3, 0.3);
const lag = dsp.arma([1], [1, 2]);
const [rate, analog, window] = [{ sampleRateHz: 100 }, { analog: true }, [1, 2, 3, 2, 1]];
const rm = { width: 4, minNonNAs: 3, online: true, extrapolate: false };
const robreg = { ...rm, method: ["MED", "LTS"], h: 4 };
const adaptive = { maxBurst: 1, maxWidth: 5, times: [0, 1, 3, 4, 8, 9, 10, 12] };
const past = { initX: [1, 2], initY: [3, 4] };
const state = { zi: [1, 2, 3, 4], lastX: 7 };
const fir1 = { window, scale: false, sinc: true, ...rate };
const fir2 = { gridN: 64, rampN: 4, window, ...rate };
const arima = { ar: [0.5], ma: [0.2], order: [1, 1, 1] };
const given = { innov: [1, 2, 3], nStart: 2, startInnov: [4, 5] };

/** Every option is given a value other than its default. */
const cases = [
  ["adaptiveFilter", { y: x, ...adaptive }, dsp.adaptiveFilter(x, adaptive)],
  ["rmFilter", { y: x, ...rm }, dsp.rmFilter(x, rm)],
  ["robregFilter", { y: x, ...robreg }, dsp.robregFilter(x, robreg)],
  ["runmed", { x, k: 5, endrule: "constant" }, { y: dsp.runmed(x, 5, { endrule: "constant" }) }],
  ["filter", { model, x, ...past }, dsp.filter(model, x, past)],
  ["filter", { model, x: [null, 1], ...state }, dsp.filter(model, [null, 1], state)],
  ["filterZi", { model }, { zi: dsp.filterZi(model) }],
  ["filtic", { model, pastY: [1, 2], pastX: [3] }, { zi: dsp.filtic(model, [1, 2], [3]) }],
  ["filtfilt", { model, x, pad: "zero" }, { y: dsp.filtfilt(model, x, { pad: "zero" }) }],
  ["fftfilt", { model: dsp.ma(window), x }, { y: dsp.fftfilt(window, x) }],
  ["butter", { n: 2, W: [5, 9], band: "stop", ...rate }, dsp.butter(2, [5, 9], "stop", rate)],
  ["cheby1", { n: 3, rippleDb: 1, W: 4, band: "high", ...analog }, dsp.cheby1(3, 1, 4, "high", analog)],
  ["notch", { frequency: 20, q: 5, ...rate }, dsp.notch(20, 5, rate)],
  ["fir1", { n: 4, W: 20, band: "high", ...fir1 }, dsp.fir1(4, 20, "high", fir1)],
  [
    "fir2",
    { n: 4, f: [0, 9, 9, 50], m: [1, 1, 0, 0], ...fir2 },
    dsp.fir2(4, [0, 9, 9, 50], [1, 1, 0, 0], fir2),
  ],
  ["bilinear", { model: lag, T: 0.5 }, dsp.bilinear(lag, 0.5)],
  ["hamming", { n: 6 }, { window: dsp.hamming(6) }],
  ["hanning", { n: 6 }, { window: dsp.hanning(6) }],
  ["blackman", { n: 6 }, { window: dsp.blackman(6) }],
  ["kaiser", { n: 6, beta: 3 }, { window: dsp.kaiser(6, 3) }],
  ["asArma", { model }, dsp.asArma(model)],
  ["asZpg", { model: lag, ...analog }, dsp.asZpg(lag, analog)],
  ["asSos", { model }, dsp.asSos(model)],
  ["freqz", { model, n: 4, whole: true }, dsp.freqz(model, 4, { whole: true })],
  ["freqz", { model, n: [1, 7], ...rate }, dsp.freqz(model, [1, 7], rate)],
  ["freqs", { model: lag, w: [0, 3] }, dsp.freqs(lag, [0, 3])],
  ["zplane", { model: lag, ...analog }, dsp.zplane(lag, analog)],
  ["arimaSim", { model: arima, n: 9, sd: 2, seed: 1 }, { y: dsp.arimaSim(arima, 9, { sd: 2, seed: 1 }) }],
  ["arimaSim", { model: arima, n: 3, ...given }, { y: dsp.arimaSim(arima, 3, given) }],
];

test("gives the library's own results to the bit, with null for NaN", async () => {
  const { call } = await startServer();
  for (const [name, body, expected] of cases) {
    const answer = await call("POST", `/v1/compute/${name}`, body);
    expect(answer.body, name).toEqual(asJson(expected));
    expect(computations[name].result.safeParse(answer.body).error).toBeUndefined();
  }
  expect(new Set(cases.map(([name]) => name))).toEqual(new Set(computeNames));
});

test("offers all of the library but its constructors and the streaming filter", () => {
  const others = ["ArgumentError", "arma", "ma", "zpg", "sos", "createFilter"];
  expect([...computeNames, ...others].sort()).toEqual(Object.keys(dsp).sort());
});

test("describes each function in OpenAPI, with an example that works", async () => {
  const { call } = await startServer();
  const { paths } = (await call("GET", "/docs/json")).body;
  for (const name of computeNames) {
    const { schema, example = schema.example } =
      paths[`/v1/compute/${name}`].post.requestBody.content["application/json"];
    expect(Object.keys(schema.properties)).toEqual(Object.keys(computations[name].body.shape));
    expect((await call("POST", `/v1/compute/${name}`, example)).status, name).toBe(200);
  }
});

test("names the argument that is wrong", async () => {
  const { call } = await startServer();
  for (const [name, body, message] of [
    ["rmFilter", { y: x, width: 6 }, /^width is 6, but/],
    ["rmFilter", { y: [1, "2"], width: 5 }, /^y\[1\]: expected a number or null/],
    ["rmFilter", { y: x, widht: 5 }, /^widht: unknown field/],
    ["butter", { n: 2, W: 3 }, /^W is 3, but/],
    ["butter", { W: 0.3 }, /^n: required/],
    ["filter", { model: { type: "butter" }, x }, /^model.type: expected one of/],
    ["asArma", { model: { type: "zpg", zeros: [], poles: [1e200, 1e200], gain: 1 } }, /overflow/],
    ["hamming", "{", /^body: not valid JSON/],
    ["hamming", undefined, /^body: required/],
  ]) {
    const refusal = { code: "invalid", message: expect.stringMatching(message), retryable: false };
    expect(await call("POST", `/v1/compute/${name}`, body)).toMatchObject({ status: 400, body: refusal });
  }
  const unknown = await call("POST", "/v1/compute/constructor", {});
  expect(unknown).toMatchObject({
    status: 404,
    body: { message: expect.stringContaining("rmFilter, runmed") },
  });
});

test("needs a token, of any role", async () => {
  const { call } = await startServer({ tokens: [{ token: "t", role: "read", sessions: ["a"] }] });
  expect((await call("POST", "/v1/compute/hamming", { n: 3 })).status).toBe(401);
  expect((await call("POST", "/v1/compute/hamming", { n: 3 }, { authorization: "Bearer t" })).status).toBe(
    200,
  );
});

test("answers any body with a result of the promised shape or a refusal", async () => {
  const { app } = await startServer({ limits: { maxComputeLength: 2000, maxComputeOrder: 64 } });
  const extremes = [
    0,
    -1,
    0.5,
    0.999999,
    1e-9,
    5e-324,
    1e-160,
    1e160,
    1.7e308,
    -1.7e308,
    2 ** 31,
    2 ** 53 - 1,
  ];
  const number = fc.oneof(
    fc.constantFrom(...extremes),
    fc.integer({ min: 0, max: 9 }),
    fc.double({ min: 0, max: 1 }),
  );
  const list = fc.array(number, { maxLength: 7 });
  const roots = fc.array(
    number.chain((re) =>
      number.map((im) =>
        im
          ? [
              { re, im },
              { re, im: -im },
            ]
          : [re],
      ),
    ),
    { maxLength: 3 },
  );
  const anyModel = fc.oneof(
    fc.record({ type: fc.constant("arma"), b: list, a: list }),
    fc.record({ type: fc.constant("ma"), b: list }),
    fc.record({
      type: fc.constant("zpg"),
      zeros: roots.map((r) => r.flat()),
      poles: roots.map((r) => r.flat()),
      gain: number,
    }),
    fc.record({
      type: fc.constant("sos"),
      sections: fc.array(fc.array(number, { minLength: 6, maxLength: 6 }), { maxLength: 3 }),
    }),
  );
  const request = fc.constantFrom(...computeNames).chain((name) => {
    const models = name === "arimaSim" ? fc.record({ ar: list, ma: list }) : anyModel;
    const change = fc.constantFrom(...Object.keys(computations[name].body.shape)).chain((field) => {
      const fitting = field === "model" ? models : fc.oneof(number, list);
      return fc.tuple(
        fc.constant(field),
        fc.oneof({ arbitrary: fitting, weight: 6 }, fc.jsonValue({ maxDepth: 2 })),
      );
    });
    const body = fc
      .array(change, { minLength: 1, maxLength: 2 })
      .map((changes) => ({ ...exampleOf(name), ...Object.fromEntries(changes) }));
    return fc.tuple(fc.constant(name), body);
  });
  const seen = new Set();
  await fc.assert(
    fc.asyncProperty(request, async ([name, payload]) => {
      const reply = await app.inject({ method: "POST", url: `/v1/compute/${name}`, payload });
      expect([200, 400, 413]).toContain(reply.statusCode);
      expect(reply.body).not.toContain("maxComputeMs");
      if (reply.statusCode === 200)
        expect(computations[name].result.safeParse(reply.json()).error).toBeUndefined();
      seen.add(reply.statusCode);
    }),
    { numRuns: 1500 },
  );
  expect(seen.size).toBe(3);
});
