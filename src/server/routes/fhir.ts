import { STATUS_CODES } from "node:http";
import type { FastifyError, FastifyRequest } from "fastify";
import { z } from "zod";
import type { Context } from "../../inputs/fhir/observation.js";
import { bundleSteps, type FhirRequest, readSingle } from "../../inputs/fhir/request.js";
import { loadPatientKey } from "../../links/patient-key.js";
import { type ErrorCode, Refusal } from "../../protocol/errors.js";
import { type EntryResult, FhirIntake } from "../fhir-intake.js";
import { refusalFor, type Service } from "../service.js";
import { type App, callerOf } from "./conventions.js";
import { capabilityStatement } from "./fhir-capabilities.js";
import { sendError, statusOf } from "./http-errors.js";

const FHIR_JSON = "application/fhir+json; charset=utf-8";

/** FHIR's IssueType for each refusal. */
const ISSUE_TYPES: Record<ErrorCode, string> = {
  invalid: "invalid",
  unauthorized: "login",
  forbidden: "forbidden",
  not_found: "not-supported",
  conflict: "conflict",
  offset_gap: "conflict",
  limit: "too-costly",
  unavailable: "transient",
};

const SUMMARIES: Partial<Record<EntryResult["outcome"], string>> = {
  stored: "stored",
  duplicate: "already stored",
};

const operationOutcome = (issue: object[]) => ({ resourceType: "OperationOutcome", issue });

function outcomeOfRefusal({ code, retryable, message }: Refusal) {
  const type = code === "limit" && retryable ? "throttled" : ISSUE_TYPES[code];
  return operationOutcome([{ severity: "error", code: type, diagnostics: message }]);
}

function outcomeOfEntry({ outcome, notes }: EntryResult) {
  const severity = outcome === "no_rule" ? "warning" : "information";
  const texts = [SUMMARIES[outcome] ?? "no sample", ...notes.map((note) => `left out: ${note}`)];
  return operationOutcome(texts.map((diagnostics) => ({ severity, code: "informational", diagnostics })));
}

const statusOfEntry = ({ outcome }: EntryResult) => (outcome === "stored" ? 201 : 200);

function schemaFor(summary: string, resourceType: string) {
  const body = z.unknown().meta({ type: "object", example: { resourceType } });
  const answer = z
    .unknown()
    .meta({ type: "object", description: "An OperationOutcome, or a Bundle of them." });
  return {
    tags: ["Samples"],
    summary,
    consumes: ["application/fhir+json"],
    produces: ["application/fhir+json"],
    body,
    response: { default: answer },
  };
}

const metadataSchema = {
  tags: ["Samples"],
  summary: "Say what the FHIR intake takes",
  produces: ["application/fhir+json"],
  response: { default: z.unknown().meta({ type: "object", description: "A CapabilityStatement." }) },
};

/** An intake for FHIR R4 Observations, under /v1/fhir. It keeps their samples, and not the resources. */
export function fhirRoutes(parent: App, service: Service): void {
  const { engine, settings } = service;
  const intake = new FhirIntake(service);
  const capabilities = capabilityStatement(service.now());
  /** Loaded by the first request, so that a server which takes no patients' data makes no secret. */
  let patientKey: Promise<string | undefined> | undefined;

  async function take(
    request: FastifyRequest,
    read: (context: Context) => FhirRequest | Promise<FhirRequest>,
  ) {
    const caller = callerOf(request);
    caller.grant.require("write");
    const ruleUnits = (session: string) => engine.sessions.ruleFor(session)?.unit;
    patientKey ??= loadPatientKey(settings, service.log).catch((error) => {
      patientKey = undefined;
      throw error;
    });
    const context = { ...settings.fhir, ruleUnits, patientKey: await patientKey, arrivalMs: service.now() };
    const sent = await read(context);
    return { type: sent.type, results: await intake.take(caller, sent, context) };
  }

  function responseOf(result: EntryResult) {
    const refusal = result.error && refusalFor(service, result.error);
    const status = refusal ? statusOf(refusal) : statusOfEntry(result);
    const outcome = refusal ? outcomeOfRefusal(refusal) : outcomeOfEntry(result);
    return { response: { status: `${status} ${STATUS_CODES[status]}`, outcome } };
  }

  const routes = async (app: App) => {
    app.setErrorHandler<FastifyError>((error, _request, reply) =>
      sendError(service, error, reply, (refusal) => ({ type: FHIR_JSON, body: outcomeOfRefusal(refusal) })),
    );
    app.setNotFoundHandler(async () => {
      throw new Refusal(
        "not_found",
        "this is an intake, not a FHIR server: POST to /v1/fhir/Observation, or a Bundle to /v1/fhir",
      );
    });
    app.get("/metadata", { schema: metadataSchema }, async (_request, reply) =>
      reply.type(FHIR_JSON).send(capabilities),
    );
    app.post(
      "/Observation",
      { schema: schemaFor("Push a FHIR R4 Observation", "Observation") },
      async (request, reply) => {
        const [result] = (await take(request, (context) => readSingle(request.body, engine.limits, context)))
          .results;
        reply.code(statusOfEntry(result)).type(FHIR_JSON);
        return outcomeOfEntry(result);
      },
    );
    app.post(
      "/",
      { schema: schemaFor("Push a FHIR R4 transaction or batch", "Bundle") },
      async (request, reply) => {
        const { type, results } = await take(request, (context) =>
          engine.sessions.slicer.run(bundleSteps(request.body, engine.limits, context)),
        );
        reply.type(FHIR_JSON);
        // FHIR's JSON has no empty lists.
        return {
          resourceType: "Bundle",
          type: `${type}-response`,
          entry: results.length > 0 ? results.map(responseOf) : undefined,
        };
      },
    );
  };
  void parent.register(routes, { prefix: "/v1/fhir" });
}
