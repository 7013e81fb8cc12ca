import { McpServer } from '@modelcontextprotocol/server';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import type { MemberSession } from '@sealpost/client';
import type { Host } from './host.ts';
import { addReadingTools } from './reading-tools.ts';
import { addRequestTool } from './request-tool.ts';
import { addWritingTools } from './writing-tools.ts';

/** Serves on stdin and stdout. */
export function serveMcp(session: MemberSession, host: Host): void {
  const instructions =
    'No tool returns a secret value. Never ask for one in the chat: use ask_secret. To use one, call https_request.';
  // The client's first message decides the protocol's version.
  serveStdio(() => {
    const server = new McpServer({ name: 'sealpost', version: host.version }, { instructions });
    addReadingTools(server, session);
    addWritingTools(server, session, host);
    addRequestTool(server, session, host);
    return server;
  });
}
