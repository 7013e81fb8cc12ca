import type { CallToolResult } from '@modelcontextprotocol/server';
import { asJson, type MemberSession, openSet } from '@sealpost/client';
import { parseSetName, type SetContent, toSealpostError } from '@sealpost/protocol';
import * as z from 'zod';

export const setField = z.string().describe('The set, as label/env');
export const keyField = z.string().describe("The variable's name");

/** Only our own errors reach the model: a foreign one may quote what it choked on. */
export async function answer(work: () => Promise<unknown>): Promise<CallToolResult> {
  try {
    return { content: [{ type: 'text', text: asJson(await work()) }] };
  } catch (failure) {
    const { code, message, hint } = toSealpostError(failure);
    return { isError: true, content: [{ type: 'text', text: asJson({ code, message, hint }) }] };
  }
}

export async function contentOf(session: MemberSession, set: string, version?: number): Promise<SetContent> {
  return (await openSet(session, parseSetName(set), version)).content;
}
