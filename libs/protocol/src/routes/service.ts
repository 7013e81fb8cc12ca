import * as z from 'zod';
import { AGENT_PATHS } from '../wire.ts';
import { nothing } from './fields.ts';
import type { Route } from './route.ts';

export const nonce = {
  method: 'GET',
  path: AGENT_PATHS.nonce,
  summary: 'Get a first nonce, in the Sealpost-Nonce header.',
  callers: 'anyone',
  reply: nothing,
} as const satisfies Route;

export const health = {
  method: 'GET',
  path: '/healthz',
  summary: 'Answers while the process runs.',
  callers: 'anyone',
  reply: z.object({ status: z.literal('ok'), version: z.string() }),
} as const satisfies Route;

export const readiness = {
  method: 'GET',
  path: '/readyz',
  summary:
    'Answers 200 only if a delivery could succeed now, else 503 with the cause. There, waitsFor is init or accept-restore if an admin has yet to take that step.',
  callers: 'anyone',
  reply: z.object({ status: z.literal('ready') }),
} as const satisfies Route;

export const openApi = {
  method: 'GET',
  path: '/v1/openapi.json',
  summary: 'This document.',
  callers: 'anyone',
  reply: z.looseObject({ openapi: z.string() }),
} as const satisfies Route;

export const metrics = {
  method: 'GET',
  path: '/metrics',
  summary:
    'Prometheus text, for the bearer of SEALPOST_METRICS_TOKEN. Without that setting it is not served.',
  callers: 'scraper',
  reply: z.string(),
} as const satisfies Route;
