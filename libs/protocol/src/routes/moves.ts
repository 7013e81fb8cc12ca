import * as z from 'zod';
import { AGENT_PATHS } from '../wire.ts';
import { hash, moveNotice, nothing } from './fields.ts';
import type { Route } from './route.ts';

export const announceMove = {
  method: 'POST',
  path: '/v1/move',
  summary: "Leave an admin's notice that the server moves. It replaces the one before.",
  callers: ['member'],
  body: z.strictObject({ notice: moveNotice }),
  maxBodyBytes: 8192,
  reply: nothing,
} as const satisfies Route;

export const whereabouts = {
  method: 'GET',
  path: AGENT_PATHS.whereabouts,
  summary: "Read a hash of the team's id, if there is a team, and whether a restore awaits an admin.",
  callers: 'anyone',
  reply: z.object({ tag: hash.nullable(), restorePending: z.boolean() }),
} as const satisfies Route;
